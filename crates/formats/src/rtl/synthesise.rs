//! Has Yosys make gates of an elaborated design.
//!
//! ABC, within Yosys, maps the gates, and is shown only the library cells that may be used.
//! Flip-flops, latches and tri-state drivers come back as generic cells. Bistro's mapper handles
//! those, as it needs no list of which cell is which.

use bistro_ir::Result;
use bistro_ir::library::{Library, LibraryCell};

use super::yosys::{Yosys, log_warnings, script_word};
use crate::liberty;
use crate::options::ReadOptions;
use crate::text::emit;

/// What the name of each flip-flop and latch starts with in the netlist. A number follows.
pub(super) const REGISTER_PREFIX: &str = "bistro_register_";

/// The Yosys commands that keep whatever has the attribute `dont_touch`, in any spelling.
const PROTECT: &str = r#"
attrmap -tocase dont_touch -imap dont_touch="false" dont_touch=0 -imap dont_touch="no" dont_touch=0
attrmap -modattr -tocase dont_touch -imap dont_touch="false" dont_touch=0 -imap dont_touch="no" dont_touch=0
select -set protected a:dont_touch a:dont_touch=0 %d
setattr -set keep 1 -set keep_hierarchy 1 @protected
setattr -mod -set keep_hierarchy 1 A:dont_touch A:dont_touch=0 %d
# No protected register may be merged with another that has the same inputs.
setattr -set keep 1 @protected w:* %i %ci1:+[Q]"#;

/// The Yosys commands that make a netlist of generic gates, which is flat but for what is protected.
const SYNTHESISE: &str = "
flatten
# A macro can hide an assertion or a $display from the preprocessor.
chformal -remove
delete t:$print
# An instance of a black box or of a library cell stays, even if nothing reads its outputs.
setattr -set keep 1 t:* t:$* %d
tribuf
deminout
# With -nordff, a register beside a memory stays a register, and keeps its name.
synth -flatten -noabc -nordff -run coarse:check";

/// The Yosys command that leaves only latches and flip-flops with no enable and no synchronous
/// reset. Enables and synchronous resets become gates, so that ABC optimises them too.
const LEGALISE: &str =
    "dfflegalize -cell $_DFF_?_ 01 -cell $_DFF_???_ 01 -cell $_DFFSR_???_ 01 -cell $_DLATCH_?_ 01";

/// The Yosys selection of all flip-flops and latches.
const REGISTERS: &str = "t:$_DFF* t:$_DLATCH* %u";

/// ABC is told that each output of the design drives this many of the smallest buffer.
const OUTPUT_FANOUT: f32 = 4.0;
const FEMTOFARADS_PER_PICOFARAD: f32 = 1e3;

/// What synthesis leaves.
pub(super) struct Gates {
    /// The Verilog of the design, and of the ports of its black boxes.
    pub(super) netlist: String,
    /// The RTLIL of the flip-flops and latches, each still on the wire of its own variable.
    pub(super) registers: String,
}

/// Synthesises the design that the commands `reading` elaborate.
pub(super) fn run(yosys: &Yosys, reading: &str, options: &ReadOptions) -> Result<Gates> {
    let mut script = format!("{reading}proc{PROTECT}\n");
    for level in options.dont_touch.iter().flat_map(|pattern| instance_levels(pattern)) {
        // An instance in a `generate` block has the block's name in front of its own.
        emit!(script, "setattr -set keep_hierarchy 1 c:{level} c:*.{level}");
    }
    emit!(script, "{SYNTHESISE}");
    emit!(script, "{LEGALISE}");
    emit!(script, "opt_clean");
    emit!(script, "rename -enumerate -pattern {REGISTER_PREFIX}% {REGISTERS}");
    emit!(script, "dump -m -o {} {REGISTERS} %co1:+[Q]", yosys.path("registers.il"));
    emit!(script, "{}", abc_command(yosys, &options.library)?);
    emit!(script, "opt_clean -purge");
    emit!(script, "write_verilog -noexpr -simple-lhs {}", yosys.path("netlist.v"));
    emit!(script, "write_verilog -blackboxes {}", yosys.path("boxes.v"));
    log_warnings(&yosys.run(&script)?);

    let netlist = with_plain_parameters(&yosys.read("netlist.v")?) + &yosys.read("boxes.v")?;
    Ok(Gates { netlist, registers: yosys.read("registers.il")? })
}

/// The patterns of the instances along a path that `--dont-touch` gives. Their boundaries are kept,
/// so that each cell within them still has their name in front of its own.
fn instance_levels(path: &str) -> impl Iterator<Item = &str> {
    // A bare `*` stands for all that is within an instance, whose own boundary is enough.
    path.split(['/', '.']).filter(|&level| level != "*" && script_word(level).is_ok())
}

/// The command that maps the gates.
///
/// ABC cannot use a library that has no buffer, so it then maps to generic gates.
fn abc_command(yosys: &Yosys, library: &Library) -> Result<String> {
    let gates = liberty::mappable_gates(library);
    let buffers = gates.iter().filter(|gate| is_buffer(gate));
    let Some(smallest_buffer) = buffers.min_by(|a, b| a.area.total_cmp(&b.area)) else {
        return Ok("abc -g AND,NAND,OR,NOR,XOR,XNOR,MUX".into());
    };

    // Told what drives the inputs and what loads the outputs, ABC also buffers and sizes.
    let picofarads: f32 = smallest_buffer.pins.iter().map(|pin| pin.capacitance.rise).sum();
    let load = OUTPUT_FANOUT * (FEMTOFARADS_PER_PICOFARAD * picofarads);
    let constraints = format!("set_driving_cell {}\nset_load {load}\n", smallest_buffer.name);

    let library_path = yosys.write("gates.lib", &liberty::write_gates(&gates))?;
    let constraints_path = yosys.write("abc.constr", &constraints)?;
    Ok(format!("abc -liberty {library_path} -constr {constraints_path}"))
}

/// Whether a gate has one input and one output that repeats it.
fn is_buffer(gate: &LibraryCell) -> bool {
    let mut literals = gate.pins.iter().filter_map(|pin| pin.function.as_ref()?.as_literal());
    gate.pins.len() == 2 && literals.any(|(_, positive)| positive)
}

/// Rewrites the parameters of each instance as a person would write them: on one line, and with `4`
/// for `32'sd4`. Yosys gives each a line of its own, as in `.WIDTH(32'sd4),`.
fn with_plain_parameters(netlist: &str) -> String {
    let mut text = String::with_capacity(netlist.len());
    let mut lines = netlist.lines();
    while let Some(line) = lines.next() {
        text += line;
        if line.ends_with(" #(") {
            let mut parameters = Vec::new();
            for line in lines.by_ref().map(str::trim_start) {
                if line.starts_with(')') {
                    text += &(parameters.join(" ") + line);
                    break;
                }
                let is_string = line.contains('"');
                parameters.push(if is_string { line.into() } else { plain_integer(line) });
            }
        }
        text.push('\n');
    }
    text
}

/// A parameter without the width of its value, if the value is a signed integer of 32 bits.
fn plain_integer(parameter: &str) -> String {
    parameter.replace("(32'sd", "(").replace("(-32'sd", "(-")
}
