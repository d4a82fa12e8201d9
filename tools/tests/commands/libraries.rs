//! Tests the flow on netlists that are mapped to a cell library.
//!
//! Icarus runs the testbench, Yosys proves that normal mode is unchanged, and OpenSTA links the
//! chip against the library.

use crate::needs::{THOROUGH, needs};
use crate::process::{CELLS, Process};
use crate::self_test::forced_faults_fail_as_predicted;
use crate::shell::Shell;

/// The arguments that read a small hierarchical netlist and its cell library.
const DIVIDER: &str = "testdata/libraries/toy_divider.v --liberty testdata/libraries/toy.lib";

/// Checks the chip in the folder `out` with the outside tools. It must pass its testbench from an
/// unknown state, equal the Verilog file `original` in normal mode, and link with no cell missing
/// but `black_boxes`.
pub(crate) fn check_with_outside_tools(
    shell: &Shell,
    original: &str,
    top: &str,
    black_boxes: &[&str],
) {
    shell.make_models();
    assert_eq!(shell.icarus("models.v"), "PASS", "{top}");
    assert!(shell.yosys_proves(CELLS, &format!("read_verilog {original}"), top), "{top}");
    assert_eq!(shell.unlinked(top), black_boxes);
}

#[test]
fn a_hierarchical_netlist_on_an_awkward_library_passes_and_a_broken_one_fails() {
    needs!("iverilog", "yosys", "sta");
    let shell = Process::Toy.shell();
    shell.run(&format!("bistro flow {DIVIDER} --patterns 24"));
    let original = "testdata/libraries/toy_divider.v";
    check_with_outside_tools(&shell, original, "divider", &[]);

    // Icarus and Yosys must notice a cell with the wrong function.
    let design = shell.read("out/design.v");
    shell.write("out/design.v", design.replace("differ \\low.add", "neither \\low.add"));
    assert_eq!(shell.icarus("models.v"), "FAIL");
    assert!(!shell.yosys_proves(CELLS, &format!("read_verilog {original}"), "divider"));

    // OpenSTA must notice a cell that the library lacks.
    shell.write("out/design.v", design.replace("differ \\low.add", "adder \\low.add"));
    assert_eq!(shell.unlinked("divider"), ["adder"]);

    // With a TAP, the testbench would also detect faults on pins that the self-test misses.
    shell.run(&format!("bistro flow {DIVIDER} --patterns 24 --no-tap"));
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "models.v", 6);
    assert_eq!(detected, 6);
}

/// Runs the flow on one of the corpus's sky130 netlists, and checks the chip with outside tools.
fn check_flow_on_sky130(name: &str, top: &str, options: &str, black_boxes: &[&str]) {
    needs!("iverilog", "yosys", "sta", "corpus");
    let shell = Process::Sky130.shell();
    let file = format!("corpus/mapped/sky130hd/{name}.v");
    shell.run(&format!("bistro flow {file} --liberty cells.lib --patterns 4 --points 2 {options}"));
    check_with_outside_tools(&shell, &file, top, black_boxes);
}

#[test]
fn aes_goes_through_the_flow() {
    needs!(THOROUGH);
    check_flow_on_sky130("aes_sky130hd", "aes_cipher_top", "--no-tap", &[]);
}

#[test]
fn gcd_goes_through_the_flow_before_and_after_routing() {
    check_flow_on_sky130("gcd_sky130hd", "gcd", "", &[]);
    check_flow_on_sky130("gcd_sky130hd_postroute", "gcd", "", &["sky130_fd_sc_hd__tapvpwrvgnd_1"]);
}

#[test]
fn two_clocks_both_edges_and_existing_scan_cells_go_through_the_flow() {
    check_flow_on_sky130("scan_architect_sky130", "scan_architect", "", &[]);
    check_flow_on_sky130("scan_inserted_design_sky130", "scan_inserted_design", "", &[]);
}

#[test]
fn check_names_each_violation_and_the_def_each_cell() {
    let shell = Shell::new();
    let check = shell.try_run(&format!("bistro check {DIVIDER}"));
    assert_eq!(check.status, 1);

    let def = shell.run(&format!("bistro scan {DIVIDER} | bistro write --format def"));
    insta::assert_snapshot!(check.out + &def);
}

#[test]
fn dont_use_and_dont_touch_are_honoured() {
    let shell = Shell::new();
    let chip_verilog = |flags: &str| {
        shell.run(&format!(
            "bistro read {DIVIDER} {flags} | bistro scan | bistro bist stumps --patterns 4 \
             | bistro write"
        ))
    };

    let plain = chip_verilog("");
    assert!(plain.contains("keep_scan \\low.store"));
    assert!(plain.contains("pick_flip"));
    assert!(!plain.contains("cheap_flip"));

    let restricted = chip_verilog("--dont-use 'pick*,keep_scan'");
    assert!(!restricted.contains("keep_scan"));
    assert!(!restricted.contains("pick_flip"));

    // The flip-flop in the instance `low` stays as it was, while the one in `high` is scanned.
    let protected = chip_verilog("--dont-touch low");
    assert!(
        protected.contains("keep \\low.store  (.ck(gated), .d(\\low.next ), .q(count[0]))"),
        "{protected}"
    );
    assert!(protected.contains("keep_scan \\high.store"));

    let misspelt = shell.fails(2, &format!("bistro read {DIVIDER} --dont-touch lwo"));
    assert!(misspelt.contains("matches no instance"));
    let without_latches = shell.fails(1, &format!("bistro scan {DIVIDER} --dont-use 'hold*'"));
    assert!(without_latches.contains("no usable latch"));
}

#[test]
fn a_second_library_brings_a_macro_and_supplies_are_dropped() {
    let shell = Shell::new();
    shell.write(
        "rom.lib",
        r#"library (roms) { type (two) { bit_from : 1; bit_to : 0; }
        cell (rom) { pin (at) { direction : input; }
          bus (word) { bus_type : two; direction : output; } } }"#,
    );
    shell.write(
        "top.v",
        "module top (input a, vdd, output y, z); wire w; \
         rom r (.at(a), .word({w, z})); core c (w, vdd, y); endmodule",
    );
    shell.write(
        "core.v",
        "module core (input i, p, output o);\n \
         flip f (.a(i), .y(o), .up(p)); tap t (.up(p)); endmodule",
    );

    let outcome = shell.try_run(
        "bistro show top.v --source core.v --liberty testdata/libraries/toy.lib --liberty rom.lib",
    );
    insta::assert_snapshot!(outcome.err + &outcome.out);
}
