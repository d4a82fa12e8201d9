//! Tests Bistro's timing analysis, and the SDC constraints that it reads and writes. The reference
//! is OpenSTA.

use serde_json::Value;

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

/// Constraints with one clock, `clk`, and no delay outside the chip.
pub(crate) const AT_THE_PINS: &str = "create_clock -name clk -period 100 [get_ports clk]
set_input_delay 0 -clock clk [delete_from_list [all_inputs] [get_ports clk]]
set_output_delay 0 -clock clk [all_outputs]";

/// The clock period that `AT_THE_PINS` sets.
const PERIOD: f64 = 100.0;

/// The fraction by which a time of ours may differ from OpenSTA's.
const TOLERANCE: f64 = 0.03;

/// OpenSTA reports in the toy library's picoseconds, and Bistro in nanoseconds.
const PICOSECONDS_PER_NANOSECOND: f64 = 1e3;

fn is_near(ours: &Value, reference: f64) -> bool {
    (ours.as_f64().unwrap() / reference - 1.0).abs() < TOLERANCE
}

/// Requires that our longest path, and our shortest clock period with set-up times, are near
/// OpenSTA's.
pub(crate) fn longest_path_agrees(shell: &Shell, netlist: &str, top: &str) {
    let ours = shell.json(&format!("bistro read {netlist} --liberty cells.lib -o x.ir --json -"));
    let reference = shell.time(netlist, top, AT_THE_PINS);
    assert!(is_near(&ours["delay"], reference.arrival), "{ours} {reference:?}");
    assert!(is_near(&ours["period"], PERIOD - reference.slack), "{ours} {reference:?}");
}

#[test]
fn the_longest_paths_of_gcd_and_aes_agree_with_opensta() {
    needs!("sta", "corpus");
    let shell = Process::Sky130.shell();
    longest_path_agrees(&shell, "corpus/mapped/sky130hd/gcd_sky130hd.v", "gcd");
    longest_path_agrees(&shell, "corpus/mapped/sky130hd/aes_sky130hd.v", "aes_cipher_top");
}

#[test]
fn opensta_finds_our_slack_in_normal_mode_and_none_missing_in_test_mode() {
    needs!("sta");
    let shell = Process::Toy.shell();
    let opensta = |commands: &str| shell.time("out/design.v", "mac8", commands);

    for (period, is_met) in [(9000, true), (900, false)] {
        let constraints = format!(
            "create_clock -period {period} clk\n\
             set_input_delay 300 -clock clk [all_inputs -no_clocks]\n\
             set_output_delay 100 -clock clk [all_outputs]\n\
             set_input_transition 80 [all_inputs -no_clocks]\n\
             set_load 5 [all_outputs]"
        );
        shell.write("mac.sdc", constraints);
        shell.run(
            "bistro flow testdata/designs/mac8.v --liberty cells.lib --sdc mac.sdc --patterns 4",
        );
        let summary = shell.read_json("out/summary.json");
        let ours = &summary["stages"][4]["stats"];

        // The clock switch uses the falling edge, and OpenSTA counts the half period before that
        // edge as delay. So the delay is compared only on the paths from a rising edge.
        let normal = opensta("read_sdc out/constraints.sdc");
        let rising =
            opensta("read_sdc out/constraints.sdc\nset_false_path -fall_from [all_clocks]");
        let delay = rising.arrival / PICOSECONDS_PER_NANOSECOND;
        let slack = normal.slack / PICOSECONDS_PER_NANOSECOND;
        assert!(is_near(&ours["delay_after"], delay), "{ours} {rising:?}");
        assert!(is_near(&ours["slack_after"], slack), "{ours} {normal:?}");
        assert_eq!(normal.slack > 0.0, is_met);

        // Test mode has longer paths, and meets its constraints even when normal mode does not.
        let test = opensta("set dft_mode test\nread_sdc out/constraints.sdc");
        assert!(test.slack > 0.0, "{test:?}");
        assert!(test.arrival > normal.arrival, "{test:?} {normal:?}");
    }
}

#[test]
fn opensta_meets_the_constraints_that_we_choose_for_several_domains() {
    needs!("sta", "corpus");
    let shell = Process::Sky130.shell();
    shell.run(
        "bistro flow corpus/mapped/sky130hd/scan_inserted_design_sky130.v --liberty cells.lib \
         --patterns 4",
    );
    for mode in ["normal", "test"] {
        let commands = format!("set dft_mode {mode}\nread_sdc out/constraints.sdc");
        let report = shell.time("out/design.v", "scan_inserted_design", &commands);
        // A latch that borrows time has a slack of exactly 0.
        assert!(report.slack >= 0.0, "{mode}: {report:?}");
    }
}

#[test]
fn sdc_is_followed_or_warned_of_or_refused() {
    let shell = Shell::new();
    let files = [
        // Tcl variables, expressions and lists, with some commands that Bistro cannot follow.
        "set name core\n\
         set port [get_ports clk]\n\
         create_clock -name $name -period [expr 2 * 2.5] -waveform {1 3} $port\n\
         set rest [lreplace [all_inputs] 0 [lsearch [all_inputs] run]]\n\
         set_input_delay -max 1 -clock $name $rest\n\
         set_input_delay -min 9 -clock $name $rest; set_output_delay .5 -clock core count\\[*\\]\n\
         set_false_path -from [get_pins a/b]\n\
         set_false_path -to x\n\
         set_load $::env(LOAD) [all_outputs]\n\
         set_units -capacitance pF\n\
         set_load 1 slow",
        // A port that does not exist.
        "create_clock -period 5 [get_ports clock]",
        // A clock that does not exist.
        "create_clock -period 5 clk\nset_input_delay 1 -clock core step",
        // A period that is not a number, on line 2.
        "\ncreate_clock -period five clk",
        // A brace that is never closed.
        "create_clock -period 5 [get_ports {clk]",
    ];
    let outcomes = files.map(|text| {
        shell.write("x.sdc", text);
        let outcome = shell.try_run(
            "bistro write testdata/libraries/toy_divider.v --liberty testdata/libraries/toy.lib \
             --sdc x.sdc --format sdc",
        );
        format!("exit {}\n{}{}", outcome.status, outcome.err, outcome.out)
    });
    insta::assert_snapshot!(outcomes.join("\n"));
}
