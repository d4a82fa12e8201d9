//! The reserved words of Verilog and of SystemVerilog.
//!
//! There are two lists, because older netlists use words such as `logic` and `bit` as names. The
//! reader accepts those names, and the writer escapes them so that every tool reads its output.

use std::sync::LazyLock;

use bistro_ir::Direction;
use rustc_hash::FxHashSet;

/// The words that every Verilog tool reserves.
const VERILOG: &str = "always and assign begin buf bufif0 bufif1 case casex casez cmos deassign \
    default defparam disable edge else end endcase endfunction endgenerate endmodule endprimitive \
    endspecify endtable endtask event for force forever fork function generate genvar highz0 \
    highz1 if ifnone initial inout input integer join large localparam macromodule medium module \
    nand negedge nmos nor not notif0 notif1 or output parameter pmos posedge primitive pull0 \
    pull1 pulldown pullup rcmos real realtime reg release repeat rnmos rpmos rtran rtranif0 \
    rtranif1 scalared signed small specify specparam strong0 strong1 supply0 supply1 table task \
    time tran tranif0 tranif1 tri tri0 tri1 triand trior trireg vectored wait wand weak0 weak1 \
    while wire wor xnor xor";

/// The words that SystemVerilog, Verilog's configurations and Icarus Verilog reserve besides.
const LATER: &str = "accept_on alias always_comb always_ff always_latch assert assume automatic \
    before bind bins binsof bit bool break byte cell chandle checker class clocking config const \
    constraint context continue cover covergroup coverpoint cross design dist do endchecker \
    endclass endclocking endconfig endgroup endinterface endpackage endprogram endproperty \
    endsequence enum eventually expect export extends extern final first_match foreach forkjoin \
    global iff ignore_bins illegal_bins implements implies import incdir include inside instance \
    int interconnect interface intersect join_any join_none let liblist library local logic \
    longint matches modport nettype new nexttime noshowcancelled null package packed priority \
    program property protected pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase \
    randsequence ref reject_on restrict return s_always s_eventually s_nexttime s_until \
    s_until_with sequence shortint shortreal showcancelled soft solve static string strong struct \
    super sync_accept_on sync_reject_on tagged this throughout timeprecision timeunit type \
    typedef union unique unique0 unsigned until until_with untyped use uwire var virtual void \
    wait_order weak wildcard with within wone wreal";

type WordSet = LazyLock<FxHashSet<&'static str>>;
static VERILOG_WORDS: WordSet = LazyLock::new(|| VERILOG.split(' ').collect());
static LATER_WORDS: WordSet = LazyLock::new(|| LATER.split(' ').collect());

/// Every keyword starts with a small letter. Testing that first spares most names a hash.
fn may_be_keyword(word: &str) -> bool {
    word.as_bytes().first().is_some_and(u8::is_ascii_lowercase)
}

/// Whether no Verilog file can use this word as a name without escaping it.
pub(super) fn is_keyword(word: &str) -> bool {
    may_be_keyword(word) && VERILOG_WORDS.contains(word)
}

/// Whether only some tools and later standards reserve this word.
pub(super) fn is_later_keyword(word: &str) -> bool {
    may_be_keyword(word) && LATER_WORDS.contains(word)
}

/// Whether a keyword declares a kind of net that Bistro reads.
pub(super) fn is_net_type(word: &str) -> bool {
    matches!(word, "wire" | "tri" | "reg" | "supply0" | "supply1")
}

/// The direction that a keyword declares, if it declares one.
pub(super) fn port_direction(word: &str) -> Option<Direction> {
    match word {
        "input" => Some(Direction::Input),
        "output" => Some(Direction::Output),
        "inout" => Some(Direction::Inout),
        _ => None,
    }
}

/// The keyword that declares a direction.
pub(super) fn direction_keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout => "inout",
    }
}
