//! Which processes on a clock are behaviour, and descriptions that span several files.

use bistro_formats::Source;
use bistro_hls_core::{Options, Stats, synthesise_with_sources};
use bistro_ir::{ErrorKind, Result};

fn synthesise(files: &[(&str, &str)]) -> Result<Stats> {
    let mut sources = Vec::new();
    for &(name, text) in files {
        sources.push(Source::new(Some(name.as_ref()), text.into())?);
    }
    let mut options = Options::default();
    options.effort = 0;
    Ok(synthesise_with_sources(&sources[0], &sources[1..], &options)?.1)
}

/// Synthesises a process whose body is on line 4.
fn process(body: &str) -> Result<Stats> {
    let text = format!(
        "entity e is port (clk, ck, tick, start, go : in bit; ack : out bit;
           q : out integer range 0 to 7); end;
         architecture a of e is begin process variable n : integer range 0 to 7 := 0; begin
           {body}
         end process; end;"
    );
    synthesise(&[("e.vhd", &text.replace("COUNT", "n := (n + 1) mod 8; q <= n;"))])
}

#[test]
fn a_process_that_counts_on_every_clock_edge_is_refused_as_rtl() {
    let bodies = [
        "wait until rising_edge(clk); COUNT",
        "COUNT wait until clk'event and clk = '1';",
        "wait until clk = '1'; COUNT",
        "wait on clk until clk = '1'; COUNT",
        "wait until falling_edge(clk); COUNT",
        "wait until rising_edge(clk) and go = '1'; COUNT",
        "wait until rising_edge(clk); if start = '1' then COUNT end if;",
        "wait until rising_edge(clk) and go = '1'; COUNT wait until rising_edge(clk) and go = '1';",
        "wait until rising_edge(clk) and go = '1'; COUNT wait until rising_edge(clk) and go = '0';",
        "wait until start = '1'; for i in 1 to 3 loop COUNT wait until rising_edge(clk); end loop;",
        "wait until rising_edge(tick); COUNT",
        "wait until tick'event and tick = '0' and start = '1'; COUNT",
        "wait until ck = '1'; COUNT",
    ];
    for body in bodies {
        let error = process(body).expect_err(body);
        assert!(error.to_string().contains("it is RTL"), "{body}\n{error}");
        assert_eq!(error.line(), Some(4), "{body}");
    }
}

#[test]
fn a_handshake_may_be_sampled_at_clock_edges() {
    let bodies = [
        "wait until rising_edge(clk) and start = '1'; COUNT",
        "wait until rising_edge(start); COUNT",
        "wait until go = '1'; COUNT",
        "wait until rising_edge(clk) and go = '1' and tick = '0'; COUNT ack <= '1';
         wait until go = '0'; ack <= '0';",
    ];
    for body in bodies {
        process(body).expect(body);
    }
}

const PACKAGE: &str = "package sizes is\n  subtype word is bit_vector(3 downto 0);\nend;";
const ENTITY: &str = "use work.sizes.all;\nentity e is port (a, b : in word; y : out word); end;";
const ARCHITECTURE: &str = "architecture r of e is begin\n  y <= a xor b;\nend;";

#[test]
fn a_package_and_an_entity_may_be_in_further_files() {
    let stats = synthesise(&[("r.vhd", ARCHITECTURE), ("p.vhd", PACKAGE), ("e.vhd", ENTITY)]);
    assert_eq!(stats.unwrap().units["xor"], 1);
}

#[test]
fn an_error_names_its_own_file_and_line() {
    let package = PACKAGE.replace("bit_vector", "bits");
    let error = synthesise(&[("r.vhd", ARCHITECTURE), ("p.vhd", &package), ("e.vhd", ENTITY)]);
    assert!(error.unwrap_err().to_string().starts_with("p.vhd:2: "));

    let architecture = ARCHITECTURE.replace("xor b", "xor c");
    let error = synthesise(&[("r.vhd", &architecture), ("p.vhd", PACKAGE), ("e.vhd", ENTITY)]);
    assert!(error.unwrap_err().to_string().starts_with("r.vhd:2: "));
}

#[test]
fn a_graph_takes_no_further_file() {
    let error = synthesise(&[("g.dot", "digraph { a [label=add] }"), ("p.vhd", PACKAGE)]);
    assert!(error.unwrap_err().is_usage());
}

/// The undeclared name at the end would be the error if the whole sum were elaborated.
#[test]
fn a_huge_sum_is_refused_before_its_end() {
    let text = format!(
        "entity e is port (a : in integer range 0 to 1; y : out integer); end;
         architecture r of e is begin y <= {}missing; end;",
        "a+".repeat(100_000)
    );
    let error = synthesise(&[("sum.vhd", &text)]).unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Limit, Some(2)), "{error}");
}
