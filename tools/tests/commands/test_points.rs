//! Tests test point insertion (`bistro tpi`).
//!
//! The reference simulator measures the fault coverage, Icarus runs the self-test, Yosys proves
//! that normal mode is unchanged, and OpenSTA checks that the points add no delay.

use serde_json::Value;

use crate::corpus::with_refsim;
use crate::libraries::check_with_outside_tools;
use crate::needs::{THOROUGH, needs, python_packages};
use crate::process::Process;
use crate::self_test::forced_faults_fail_as_predicted;
use crate::shell::Shell;
use crate::timing::AT_THE_PINS;

/// How far two fault coverages from different random patterns may differ, in percentage points.
const COVERAGE_TOLERANCE: f64 = 0.3;

/// The number that a stage's statistics hold under a key.
fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

/// Adds test points to a benchmark, as `x.ir`. Returns the statistics of `bistro tpi`, and the
/// fault coverage that the reference simulator finds on the test view, as the mean of three seeds.
fn with_points(shell: &Shell, name: &str, flags: &str) -> (Value, f64) {
    let stats = shell
        .json(&format!("bistro scan corpus/{name}.bench | bistro tpi {flags} -o x.ir --json -"));
    shell.run("bistro write x.ir --view test -o view.bench");

    let coverage = |seed| {
        let reference = shell.json(&format!("./refsim view.bench --random 32768 --seed {seed}"));
        number(&reference, "fault_coverage")
    };
    let mean_coverage = (1..=3).map(coverage).sum::<f64>() / 3.0;
    (stats, mean_coverage)
}

#[test]
fn the_papers_method_reaches_its_figures() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    // The method `crf` is that of Cheng and Lin, who rank the nets by cost reduction factors.
    let cases =
        [("iscas85/c7552", 20, 98.3), ("iscas89/s9234", 20, 94.2), ("iscas89/s13207", 15, 98.4)];
    for (name, points, expected) in cases {
        let flags = format!("--points {points} --method crf --no-timing");
        let (stats, coverage) = with_points(&shell, name, &flags);
        assert!((coverage - expected).abs() < COVERAGE_TOLERANCE, "{name}: {coverage} {stats}");
    }
}

#[test]
fn guided_points_beat_it_with_no_delay_and_the_hardware_agrees() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    for (name, points, target) in [("iscas85/c2670", 10, 97.5), ("iscas85/c7552", 20, 99.0)] {
        let (stats, coverage) = with_points(&shell, name, &format!("--points {points}"));
        assert!(coverage >= target, "{name}: {coverage} {stats}");
        assert!(number(&stats, "delay_after") <= number(&stats, "delay_before"), "{name}: {stats}");

        let self_test = shell.json("bistro bist stumps x.ir -o y.ir --json -");
        let hardware = number(&self_test, "fault_coverage");
        assert!((hardware - coverage).abs() < COVERAGE_TOLERANCE, "{name}: {hardware} {coverage}");
    }
}

/// Writes `wide.bench`, a 24-input AND in two levels, whose faults are nearly all random-resistant.
///
/// Beside it is a chain of `inverters` inverters. A long chain is the critical path, and so gives
/// the AND gates slack.
fn write_resistant_design(shell: &Shell, inverters: usize) {
    const GATES: usize = 4;
    const FAN_IN: usize = 6;

    let inputs: String = (0..GATES * FAN_IN).map(|bit| format!("INPUT(a{bit})\n")).collect();
    let and_gate = |gate: usize| {
        let operands: Vec<String> =
            (0..FAN_IN).map(|bit| format!("a{}", FAN_IN * gate + bit)).collect();
        format!("g{gate} = AND({})\n", operands.join(", "))
    };
    let gates: String = (0..GATES).map(and_gate).collect();
    let chain: String =
        (0..inverters).map(|place| format!("t{} = NOT(t{place})\n", place + 1)).collect();

    let bench = format!(
        "{inputs}INPUT(t0)\nOUTPUT(y)\nOUTPUT(t{inverters})\n\
         {gates}y = AND(g0, g1, g2, g3)\n{chain}"
    );
    shell.write("wide.bench", bench);
}

#[test]
fn points_go_only_where_there_is_slack_and_stop_at_the_target() {
    let shell = Shell::new();
    let tpi = |flags: &str| {
        shell.json(&format!(
            "bistro tpi wide.bench --patterns 4000 --points 6 {flags} -o x.ir --json -"
        ))
    };
    let points = |stats: &Value| number(stats, "control_points") + number(stats, "observe_points");

    for method in ["--method crf", "--method guided"] {
        // With no slack, points go in only if timing is ignored, and then they add delay.
        write_resistant_design(&shell, 0);
        let timed = tpi(method);
        let untimed = tpi(&format!("{method} --no-timing"));
        assert_eq!(points(&timed), 0.0, "{timed}");
        assert!(number(&untimed, "fault_coverage") > 90.0, "{untimed}");
        assert!(number(&untimed, "delay_after") > number(&untimed, "delay_before"), "{untimed}");

        // With slack the points add no delay, and a low target takes fewer of them.
        write_resistant_design(&shell, 20);
        let with_slack = tpi(method);
        let low_target = tpi(&format!("{method} --target 20"));
        assert!(number(&with_slack, "fault_coverage") > 90.0, "{with_slack}");
        assert_eq!(with_slack["delay_after"], with_slack["delay_before"], "{with_slack}");
        assert!(points(&low_target) < points(&with_slack), "{low_target} {with_slack}");
    }
}

#[test]
fn icarus_agrees_on_a_chip_with_points_whatever_the_threads() {
    needs!("iverilog");
    let shell = Shell::new();
    write_resistant_design(&shell, 20);
    shell.run(
        "bistro flow wide.bench --patterns 100 --points 10 --threads 3 \
         && bistro flow wide.bench --patterns 100 --points 10 --threads 1 --dir one \
         && diff -r out one",
    );
    assert!(shell.read("out/design.v").contains("_controlled"));

    assert_eq!(shell.icarus(""), "PASS");
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 8);
    assert_eq!(detected, 8);
}

/// Writes a design as `timed.v`, and returns the delay of OpenSTA's longest path in normal mode.
fn longest_delay(shell: &Shell, design: &str, top: &str) -> f64 {
    shell.run(&format!("bistro write {design} -o timed.v"));
    let normal_mode = "set_case_analysis 0 [delete_from_list [get_ports dft_*] [all_outputs]]";
    shell.time("timed.v", top, &format!("{AT_THE_PINS}\n{normal_mode}")).arrival
}

#[test]
fn opensta_finds_no_delay_added_to_a_mapped_design() {
    needs!("iverilog", "yosys", "sta", "corpus");
    let shell = Process::Sky130.shell();
    let gcd = "corpus/mapped/sky130hd/gcd_sky130hd.v";
    shell.run(&format!("bistro scan {gcd} --liberty cells.lib -o scanned.ir"));

    let delay_with_points = |flags: &str| {
        shell.run(&format!("bistro tpi scanned.ir --patterns 16 --points 12 {flags} -o points.ir"));
        let delay = longest_delay(&shell, "points.ir", "gcd");
        assert!(shell.read("timed.v").contains("dft_point_"));
        delay
    };
    let delay_before = longest_delay(&shell, "scanned.ir", "gcd");
    assert!(delay_with_points("--no-timing") > delay_before);
    assert!(delay_with_points("") <= delay_before);

    shell.run("bistro bist stumps points.ir --patterns 16 | bistro write --dir out");
    check_with_outside_tools(&shell, gcd, "gcd", &[]);
}

/// Adds points to a design on sky130, as `points.ir`, and requires OpenSTA to find it no slower.
fn add_points_without_delay(design: &str, top: &str, flags: &str) -> Shell {
    let shell = Process::Sky130.shell();
    shell.run(&format!(
        "bistro read {design} --top {top} --liberty cells.lib --json read.json \
         | bistro scan -o scanned.ir"
    ));
    let stats = shell.json(&format!("bistro tpi scanned.ir {flags} -o points.ir --json -"));
    assert!(number(&stats, "test_only") > 0.0, "{stats}");

    let delay_after = longest_delay(&shell, "points.ir", top);
    let delay_before = longest_delay(&shell, "scanned.ir", top);
    assert!(delay_after <= delay_before);
    shell
}

#[test]
fn points_do_not_slow_aes() {
    needs!("sta", "corpus", THOROUGH);
    add_points_without_delay(
        "corpus/mapped/sky130hd/aes_sky130hd.v",
        "aes_cipher_top",
        "--points 8 --patterns 1024",
    );
}

#[test]
fn points_on_one_cell_in_a_hundred_test_picorv32_without_slowing_it() {
    needs!("yosys", "sta", "corpus", "pythondata_cpu_picorv32", THOROUGH);
    let rtl = python_packages().join("pythondata_cpu_picorv32/verilog/picorv32.v");
    let shell = add_points_without_delay(&rtl.display().to_string(), "picorv32", "--points 60");
    assert!(number(&shell.read_json("read.json"), "cells") >= 6000.0);

    let stats = shell.json("bistro bist stumps points.ir --prove -o x.ir --json -");
    assert!(number(&stats, "test_coverage") >= 99.0, "{stats}");
}
