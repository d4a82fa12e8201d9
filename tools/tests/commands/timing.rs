//! Our timing and our constraints, judged by OpenSTA.

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

pub(crate) const AT_THE_PINS: &str = "create_clock -name clk -period 100 [get_ports clk]
set_input_delay 0 -clock clk [delete_from_list [all_inputs] [get_ports clk]]
set_output_delay 0 -clock clk [all_outputs]";

fn is_near(ours: &serde_json::Value, theirs: f64) -> bool {
    (ours.as_f64().unwrap() / theirs - 1.0).abs() < 0.03
}

/// Requires the longest path, and the period with set-up times, to be within 3% of OpenSTA's.
pub(crate) fn longest_path_agrees(shell: &Shell, netlist: &str, top: &str) {
    let ours = shell.json(&format!("bistro read {netlist} --liberty cells.lib -o x.ir --json -"));
    let theirs = shell.time(netlist, top, AT_THE_PINS);
    assert!(
        is_near(&ours["delay"], theirs.arrival) && is_near(&ours["period"], 100.0 - theirs.slack),
        "{ours} {theirs:?}"
    );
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
    let constraints = |period| {
        format!(
            "create_clock -period {period} clk\nset_input_delay 300 -clock clk [all_inputs -no_clocks]\n\
         set_output_delay 100 -clock clk [all_outputs]\nset_input_transition 80 [all_inputs -no_clocks]\nset_load 5 [all_outputs]"
        )
    };
    for (period, is_met) in [(9000, true), (900, false)] {
        shell.write("mac.sdc", constraints(period));
        shell.run(
            "bistro flow testdata/designs/mac8.v --liberty cells.lib --sdc mac.sdc --patterns 4",
        );
        let ours = shell.read_json("out/summary.json")["stages"][4]["stats"].clone();
        let normal = shell.time("out/design.v", "mac8", "read_sdc out/constraints.sdc");
        // OpenSTA counts the half period before a falling edge, which the clock switch uses, as delay.
        let rising = shell.time(
            "out/design.v",
            "mac8",
            "read_sdc out/constraints.sdc\nset_false_path -fall_from [all_clocks]",
        );
        assert!(
            is_near(&ours["delay_after"], rising.arrival / 1e3)
                && is_near(&ours["slack_after"], normal.slack / 1e3),
            "{ours} {normal:?} {rising:?}"
        );
        assert_eq!(normal.slack > 0.0, is_met);
        let test =
            shell.time("out/design.v", "mac8", "set dft_mode test\nread_sdc out/constraints.sdc");
        assert!(test.slack > 0.0 && test.arrival > normal.arrival, "{test:?} {normal:?}");
    }
}

#[test]
fn opensta_meets_the_constraints_that_we_choose_for_several_domains() {
    needs!("sta", "corpus");
    let shell = Process::Sky130.shell();
    shell.run("bistro flow corpus/mapped/sky130hd/scan_inserted_design_sky130.v --liberty cells.lib --patterns 4");
    for mode in ["normal", "test"] {
        let report = shell.time(
            "out/design.v",
            "scan_inserted_design",
            &format!("set dft_mode {mode}\nread_sdc out/constraints.sdc"),
        );
        // A latch that borrows time has a slack of exactly 0.
        assert!(report.slack >= 0.0, "{mode}: {report:?}");
    }
}

#[test]
fn sdc_is_followed_or_warned_of_or_refused() {
    let shell = Shell::new();
    let files = [
        "set name core\nset port [get_ports clk]\ncreate_clock -name $name -period [expr 2 * 2.5] -waveform {1 3} $port\n\
         set rest [lreplace [all_inputs] 0 [lsearch [all_inputs] run]]\nset_input_delay -max 1 -clock $name $rest\n\
         set_input_delay -min 9 -clock $name $rest; set_output_delay .5 -clock core count\\[*\\]\n\
         set_false_path -from [get_pins a/b]\nset_false_path -to x\nset_load $::env(LOAD) [all_outputs]\nset_units -capacitance pF\nset_load 1 slow",
        "create_clock -period 5 [get_ports clock]",
        "create_clock -period 5 clk\nset_input_delay 1 -clock core step",
        "\ncreate_clock -period five clk",
        "create_clock -period 5 [get_ports {clk]",
    ];
    let outcomes = files.map(|text| {
        shell.write("x.sdc", text);
        let outcome = shell.try_run("bistro write testdata/libraries/toy_divider.v --liberty testdata/libraries/toy.lib --sdc x.sdc --format sdc");
        format!("exit {}\n{}{}", outcome.status, outcome.err, outcome.out)
    });
    insta::assert_snapshot!(outcomes.join("\n"));
}
