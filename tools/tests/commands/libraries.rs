//! Mapped netlists through the flow, judged by Icarus, Yosys and OpenSTA.

use crate::needs::{THOROUGH, needs};
use crate::process::{CELLS, Process};
use crate::self_test::forced_faults_fail_as_predicted;
use crate::shell::Shell;

const DIVIDER: &str = "testdata/libraries/toy_divider.v --liberty testdata/libraries/toy.lib";

/// Requires that the chip in `out` passes from an unknown state, equals `original` in normal mode,
/// and links with nothing missing but these black boxes.
pub(crate) fn judge(shell: &Shell, original: &str, top: &str, black_boxes: &[&str]) {
    shell.make_models();
    assert_eq!(shell.icarus("models.v"), "PASS", "{top}");
    assert!(shell.yosys_proves(CELLS, &format!("read_verilog {original}"), top), "{top}");
    assert_eq!(shell.unlinked(top), black_boxes);
}

#[test]
fn a_hierarchical_netlist_on_an_awkward_library_is_judged_right_and_wrong() {
    needs!("iverilog", "yosys", "sta");
    let shell = Process::Toy.shell();
    shell.run(&format!("bistro flow {DIVIDER} --patterns 24"));
    let original = "testdata/libraries/toy_divider.v";
    judge(&shell, original, "divider", &[]);

    let design = shell.read("out/design.v");
    shell.write("out/design.v", design.replace("differ \\low.add", "neither \\low.add"));
    assert_eq!(shell.icarus("models.v"), "FAIL");
    assert!(!shell.yosys_proves(CELLS, &format!("read_verilog {original}"), "divider"));
    shell.write("out/design.v", design.replace("differ \\low.add", "adder \\low.add"));
    assert_eq!(shell.unlinked("divider"), ["adder"]);

    // Through the port the testbench would also find the faults of pins that the self-test misses.
    shell.run(&format!("bistro flow {DIVIDER} --patterns 24 --no-tap"));
    assert_eq!(forced_faults_fail_as_predicted(&shell, "models.v", 6)[0], 6);
}

fn sky130(file: &str, top: &str, options: &str, black_boxes: &[&str]) {
    needs!("iverilog", "yosys", "sta", "corpus");
    let (shell, file) = (Process::Sky130.shell(), format!("corpus/mapped/sky130hd/{file}.v"));
    shell.run(&format!("bistro flow {file} --liberty cells.lib --patterns 4 --points 2 {options}"));
    judge(&shell, &file, top, black_boxes);
}

#[test]
fn aes_goes_through_the_flow() {
    needs!(THOROUGH);
    sky130("aes_sky130hd", "aes_cipher_top", "--no-tap", &[]);
}

#[test]
fn gcd_goes_through_the_flow_before_and_after_routing() {
    sky130("gcd_sky130hd", "gcd", "", &[]);
    sky130("gcd_sky130hd_postroute", "gcd", "", &["sky130_fd_sc_hd__tapvpwrvgnd_1"]);
}

#[test]
fn two_clocks_both_edges_and_existing_scan_cells_go_through_the_flow() {
    sky130("scan_architect_sky130", "scan_architect", "", &[]);
    sky130("scan_inserted_design_sky130", "scan_inserted_design", "", &[]);
}

#[test]
fn check_names_each_violation_and_the_def_each_cell() {
    let shell = Shell::new();
    let check = shell.try_run(&format!("bistro check {DIVIDER}"));
    assert_eq!(check.status, 1);
    insta::assert_snapshot!(
        check.out + &shell.run(&format!("bistro scan {DIVIDER} | bistro write --format def"))
    );
}

#[test]
fn dont_use_and_dont_touch_are_honoured() {
    let shell = Shell::new();
    let chip = |flags: &str| {
        shell.run(&format!("bistro read {DIVIDER} {flags} | bistro scan | bistro bist stumps --patterns 4 | bistro write"))
    };
    let plain = chip("");
    assert!(
        plain.contains("keep_scan \\low.store")
            && plain.contains("pick_flip")
            && !plain.contains("cheap_flip")
    );
    let restricted = chip("--dont-use 'pick*,keep_scan'");
    assert!(!restricted.contains("keep_scan") && !restricted.contains("pick_flip"));
    let protected = chip("--dont-touch low");
    assert!(
        protected.contains("keep \\low.store  (.ck(gated), .d(\\low.next ), .q(count[0]))"),
        "{protected}"
    );
    assert!(protected.contains("keep_scan \\high.store"));
    assert!(
        shell
            .fails(2, &format!("bistro read {DIVIDER} --dont-touch lwo"))
            .contains("matches no instance")
    );
    assert!(
        shell
            .fails(1, &format!("bistro scan {DIVIDER} --dont-use 'hold*'"))
            .contains("no usable latch")
    );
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
        "module top (input a, vdd, output y, z); wire w; rom r (.at(a), .word({w, z})); core c (w, vdd, y); endmodule",
    );
    shell.write("core.v", "module core (input i, p, output o);\n flip f (.a(i), .y(o), .up(p)); tap t (.up(p)); endmodule");
    let outcome = shell.try_run(
        "bistro show top.v --source core.v --liberty testdata/libraries/toy.lib --liberty rom.lib",
    );
    insta::assert_snapshot!(outcome.err + &outcome.out);
}
