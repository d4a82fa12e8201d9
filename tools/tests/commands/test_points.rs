//! Test points, judged by the reference simulator, Icarus, Yosys and OpenSTA.

use serde_json::Value;

use crate::corpus::with_refsim;
use crate::libraries::judge;
use crate::needs::{THOROUGH, needs, python_packages};
use crate::process::Process;
use crate::self_test::forced_faults_fail_as_predicted;
use crate::shell::Shell;
use crate::timing::AT_THE_PINS;

fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

/// What `tpi` says, and refsim's coverage of the test view, as the mean of three seeds.
fn with_points(shell: &Shell, name: &str, flags: &str) -> (Value, f64) {
    let stats = shell
        .json(&format!("bistro scan corpus/{name}.bench | bistro tpi {flags} -o x.ir --json -"));
    shell.run("bistro write x.ir --view test -o view.bench");
    let coverage = |seed| {
        number(
            &shell.json(&format!("./refsim view.bench --random 32768 --seed {seed}")),
            "fault_coverage",
        )
    };
    (stats, (1..=3).map(coverage).sum::<f64>() / 3.0)
}

#[test]
fn the_papers_method_reaches_its_figures() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    for (name, points, expected) in
        [("iscas85/c7552", 20, 98.3), ("iscas89/s9234", 20, 94.2), ("iscas89/s13207", 15, 98.4)]
    {
        let (stats, coverage) =
            with_points(&shell, name, &format!("--points {points} --method crf --no-timing"));
        assert!((coverage - expected).abs() < 0.3, "{name}: {coverage} {stats}");
    }
}

#[test]
fn guided_points_beat_it_with_no_delay_and_the_hardware_agrees() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    for (name, points, target) in [("iscas85/c2670", 10, 97.5), ("iscas85/c7552", 20, 99.0)] {
        let (stats, coverage) = with_points(&shell, name, &format!("--points {points}"));
        assert!(
            coverage >= target && number(&stats, "delay_after") <= number(&stats, "delay_before"),
            "{name}: {coverage} {stats}"
        );
        let hardware =
            number(&shell.json("bistro bist stumps x.ir -o y.ir --json -"), "fault_coverage");
        assert!((hardware - coverage).abs() < 0.3, "{name}: {hardware} {coverage}");
    }
}

/// Nearly all of its faults need 24 inputs to agree. `tail` is a longer path beside them.
fn resistant(shell: &Shell, tail: usize) {
    let inputs: String = (0..24).map(|bit| format!("INPUT(a{bit})\n")).collect();
    let group = |group: usize| {
        format!(
            "g{group} = AND({})\n",
            (0..6).map(|bit| format!("a{}", 6 * group + bit)).collect::<Vec<_>>().join(", ")
        )
    };
    let groups: String = (0..4).map(group).collect();
    let line: String = (0..tail).map(|place| format!("t{} = NOT(t{place})\n", place + 1)).collect();
    shell.write(
        "wide.bench",
        format!(
            "{inputs}INPUT(t0)\nOUTPUT(y)\nOUTPUT(t{tail})\n{groups}y = AND(g0, g1, g2, g3)\n{line}"
        ),
    );
}

#[test]
fn points_go_only_where_there_is_slack_and_stop_at_the_target() {
    let shell = Shell::new();
    let run = |flags: &str| {
        shell.json(&format!(
            "bistro tpi wide.bench --patterns 4000 --points 6 {flags} -o x.ir --json -"
        ))
    };
    let points = |stats: &Value| number(stats, "control_points") + number(stats, "observe_points");
    for method in ["--method crf", "--method guided"] {
        resistant(&shell, 0);
        let (timed, free) = (run(method), run(&format!("{method} --no-timing")));
        assert!(
            points(&timed) == 0.0
                && number(&free, "fault_coverage") > 90.0
                && number(&free, "delay_after") > number(&free, "delay_before"),
            "{timed} {free}"
        );
        resistant(&shell, 20);
        let (slack, modest) = (run(method), run(&format!("{method} --target 20")));
        assert!(
            number(&slack, "fault_coverage") > 90.0
                && slack["delay_after"] == slack["delay_before"],
            "{slack}"
        );
        assert!(points(&modest) < points(&slack), "{modest} {slack}");
    }
}

#[test]
fn icarus_agrees_on_a_chip_with_points_whatever_the_threads() {
    needs!("iverilog");
    let shell = Shell::new();
    resistant(&shell, 20);
    shell.run("bistro flow wide.bench --patterns 100 --points 10 --threads 3 && bistro flow wide.bench --patterns 100 --points 10 --threads 1 --dir one && diff -r out one");
    assert!(shell.read("out/design.v").contains("_controlled"));
    assert_eq!(shell.icarus(""), "PASS");
    assert_eq!(forced_faults_fail_as_predicted(&shell, "", 8)[0], 8);
}

/// OpenSTA's longest path in normal mode.
fn longest(shell: &Shell, design: &str, top: &str) -> f64 {
    shell.run(&format!("bistro write {design} -o timed.v"));
    let normal = "set_case_analysis 0 [delete_from_list [get_ports dft_*] [all_outputs]]";
    shell.time("timed.v", top, &format!("{AT_THE_PINS}\n{normal}")).arrival
}

#[test]
fn opensta_finds_no_delay_added_to_a_mapped_design() {
    needs!("iverilog", "yosys", "sta", "corpus");
    let (shell, gcd) = (Process::Sky130.shell(), "corpus/mapped/sky130hd/gcd_sky130hd.v");
    shell.run(&format!("bistro scan {gcd} --liberty cells.lib -o scanned.ir"));
    let with = |flags: &str| {
        shell.run(&format!("bistro tpi scanned.ir --patterns 16 --points 12 {flags} -o points.ir"));
        let longest = longest(&shell, "points.ir", "gcd");
        assert!(shell.read("timed.v").contains("dft_point_"));
        longest
    };
    let before = longest(&shell, "scanned.ir", "gcd");
    assert!(with("--no-timing") > before && with("") <= before);
    shell.run("bistro bist stumps points.ir --patterns 16 | bistro write --dir out");
    judge(&shell, gcd, "gcd", &[]);
}

/// Adds points to a design on sky130, as `points.ir`, and requires OpenSTA to find it no slower.
fn no_slower(design: &str, top: &str, flags: &str) -> Shell {
    let shell = Process::Sky130.shell();
    shell.run(&format!("bistro read {design} --top {top} --liberty cells.lib --json read.json | bistro scan -o scanned.ir"));
    let stats = shell.json(&format!("bistro tpi scanned.ir {flags} -o points.ir --json -"));
    assert!(number(&stats, "test_only") > 0.0, "{stats}");
    assert!(longest(&shell, "points.ir", top) <= longest(&shell, "scanned.ir", top));
    shell
}

#[test]
fn points_do_not_slow_aes() {
    needs!("sta", "corpus", THOROUGH);
    no_slower(
        "corpus/mapped/sky130hd/aes_sky130hd.v",
        "aes_cipher_top",
        "--points 8 --patterns 1024",
    );
}

#[test]
fn points_on_one_cell_in_a_hundred_test_picorv32_without_slowing_it() {
    needs!("yosys", "sta", "corpus", "pythondata_cpu_picorv32", THOROUGH);
    let rtl = python_packages().join("pythondata_cpu_picorv32/verilog/picorv32.v");
    let shell = no_slower(&rtl.display().to_string(), "picorv32", "--points 60");
    assert!(number(&shell.read_json("read.json"), "cells") >= 6000.0);
    let stats = shell.json("bistro bist stumps points.ir --prove -o x.ir --json -");
    assert!(number(&stats, "test_coverage") >= 99.0, "{stats}");
}
