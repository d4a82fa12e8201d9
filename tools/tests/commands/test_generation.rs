//! Tests ATPG, reseeding and the tests for transition faults.
//!
//! The reference simulator grades the patterns, Icarus runs the testbenches, and the Semi-ATE
//! parser reads the STIL files.

use crate::corpus::with_refsim;
use crate::needs::needs;
use crate::process::Process;
use crate::self_test::forced_faults_fail_as_predicted;
use crate::shell::Shell;

/// An 8-bit multiply-accumulate unit.
const MAC: &str = "testdata/designs/mac8.v";

/// The number of redundant faults in the benchmark c2670.
const REDUNDANT_IN_C2670: u64 = 117;

/// The place of `bistro bist` among the stages in the summary of the default flow.
const BIST_STAGE: usize = 3;

#[test]
fn redundant_counts_are_the_proved_ones_and_refsim_confirms_the_rest() {
    needs!("cc", "corpus");
    let shell = with_refsim();
    // Each circuit has its number of redundant faults, and perhaps a limit on its patterns.
    let circuits = [
        ("iscas85/c2670", REDUNDANT_IN_C2670, None),
        ("iscas85/c7552", 131, Some(118)),
        ("iscas89/s1423", 14, None),
        ("iscas89/s5378", 40, None),
        ("iscas89/s9234", 452, Some(154)),
        ("iscas89/s13207", 151, None),
        ("iscas89/s15850", 389, Some(139)),
        ("iscas89/s38417", 165, Some(120)),
    ];
    for (name, redundant, most_patterns) in circuits {
        let ours = shell
            .json(&format!("bistro atpg corpus/{name}.bench -o x.ir --vectors-out v --json -"));
        let reference = shell.json(&format!("./refsim corpus/{name}.bench --vectors v"));

        assert_eq!(ours["redundant"], redundant, "{name}");
        assert_eq!(ours["aborted"], 0, "{name}");
        assert_eq!(ours["test_coverage"], 100.0, "{name}");
        assert_eq!(ours["detected"], reference["detected"], "{name}");
        assert_eq!(ours["patterns"], reference["patterns"], "{name}");
        if let Some(most) = most_patterns {
            assert!(ours["patterns"].as_u64().unwrap() <= most, "{name}: {ours}");
        }
    }
}

#[test]
fn too_little_effort_is_reported_as_aborted_and_never_as_redundant() {
    needs!("corpus");
    let stats =
        Shell::new().json("bistro atpg corpus/iscas85/c2670.bench --effort 1 -o x.ir --json -");
    let redundant = stats["redundant"].as_u64().unwrap();
    let aborted = stats["aborted"].as_u64().unwrap();
    assert!(aborted > 0, "{stats}");
    assert!(redundant < REDUNDANT_IN_C2670, "{stats}");
    assert!(redundant + aborted >= REDUNDANT_IN_C2670, "{stats}");
    assert_ne!(stats["test_coverage"], 100.0, "{stats}");
}

#[test]
fn patterns_do_not_depend_on_the_threads_and_grade_alike_from_a_file() {
    let shell = Shell::new();
    for model in ["stuck", "transition"] {
        let atpg = format!("bistro scan {MAC} | bistro atpg --model {model}");
        let stats = shell.json(&format!("{atpg} --threads 1 -o one.ir --vectors-out v --json -"));
        shell.run(&format!("{atpg} --threads 4 | cmp - one.ir"));

        for source in [format!("{MAC} --vectors v"), "one.ir --replay".into()] {
            let graded =
                shell.json(&format!("bistro sim {source} --model {model} --prove --json -"));
            for key in ["faults", "detected", "redundant", "patterns"] {
                assert_eq!(graded[key], stats[key], "{model} {key}");
            }
        }
    }
}

#[test]
fn icarus_passes_the_scan_testbench_and_fails_it_under_faults() {
    needs!("iverilog", "yosys");
    for design in [MAC, "testdata/designs/compare8.aag"] {
        let shell = Shell::new();
        shell.run(&format!("bistro flow {design} --recipe scan-atpg --chains 3"));
        assert_eq!(shell.icarus(""), "PASS");
        let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 8);
        assert_eq!(detected, 8);
    }

    // One mapped chip has a self-test, stuck-at patterns and transition patterns together.
    let shell = Process::Toy.shell();
    shell.make_models();
    shell.run(
        "bistro scan testdata/libraries/toy_divider.v --liberty cells.lib \
         | bistro bist stumps --patterns 8 --double-capture \
         | bistro atpg \
         | bistro atpg --model transition --launch-inputs \
         | bistro write --dir out",
    );
    assert_eq!(shell.icarus("models.v"), "PASS");
}

#[test]
fn icarus_passes_the_scan_testbench_of_a_benchmark() {
    needs!("iverilog", "corpus");
    let shell = Shell::new();
    shell.run("bistro flow corpus/iscas89/s5378.bench --recipe scan-atpg --no-tap");
    assert_eq!(shell.icarus(""), "PASS");
}

/// Whether the Semi-ATE parser accepts both the syntax and the semantics of a STIL file.
fn stil_is_accepted(shell: &Shell, file: &str) -> bool {
    let script = format!(
        "from Semi_ATE.STIL.parsers.STILParser import STILParser\n\
         parser = STILParser('{file}')\n\
         parser.parse_syntax()\n\
         parser.parse_semantic()\n\
         print(parser.err_line, parser.err_msg)"
    );
    shell.write("parse.py", script);

    // The line of the error is -1 if there is no error.
    let outcome = shell.try_run("python3 parse.py");
    outcome.status == 0 && outcome.out.trim() == "-1"
}

#[test]
fn an_outside_parser_accepts_our_stil() {
    needs!("python3", "Semi_ATE", "lark");
    let shell = Shell::new();
    let flows = [
        format!("{MAC} --recipe scan-atpg --chains 3 --no-tap"),
        format!("{MAC} --reseed --patterns 4 --no-tap"),
        "testdata/designs/compare8.aag --recipe scan-atpg".into(),
        "testdata/designs/traffic.blif --recipe scan-atpg --model transition".into(),
    ];
    for flow in flows {
        shell.run(&format!("bistro flow {flow}"));
        assert!(
            stil_is_accepted(&shell, "out/patterns.stil"),
            "{flow}: {:?}",
            shell.try_run("python3 parse.py")
        );
    }

    // The parser must refuse a file that pulses an undeclared signal.
    let broken = shell.read("out/patterns.stil").replace("\"clk\" = P", "\"clock\" = P");
    shell.write("broken.stil", broken);
    assert!(!stil_is_accepted(&shell, "broken.stil"));
}

#[test]
fn stil_spells_out_the_program() {
    let shell = Shell::new();
    let bench = "INPUT(a)\nOUTPUT(y)\np = DFF(a)\nq = DFF(y)\nr = DFF(q)\ny = AND(p, r)";
    shell.write("t.bench", bench);
    insta::assert_snapshot!(
        shell.run("bistro scan t.bench --chains 2 | bistro atpg | bistro write --format stil")
    );
}

#[test]
fn seeds_bring_test_coverage_to_the_full() {
    needs!("corpus");
    for name in ["s9234", "s15850"] {
        let shell = Shell::new();
        let stats = shell.json(&format!(
            "bistro scan corpus/iscas89/{name}.bench | bistro bist stumps --reseed -o x.ir --json -"
        ));
        assert_eq!(stats["test_coverage"], 100.0, "{name}");
        assert_eq!(shell.json("bistro sim x.ir --json -")["detected"], stats["detected"]);
    }
}

#[test]
fn icarus_passes_a_reseeded_run_and_fails_the_faults_that_only_seeds_catch() {
    needs!("iverilog");
    let shell = Shell::new();
    let summary = shell.json(&format!("bistro flow {MAC} --reseed --patterns 4 --no-tap --json -"));
    let stats = &summary["stages"][BIST_STAGE]["stats"];
    assert_eq!(stats["test_coverage"], 100.0, "{stats}");
    assert!(stats["fault_coverage_without_seeds"].as_f64().unwrap() < 95.0, "{stats}");

    assert_eq!(shell.icarus(""), "PASS");
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 4);
    assert_eq!(detected, 4);

    let sequential = shell.json("bistro sim out/design.ir --sequential --json -");
    assert_eq!(sequential["detected"], stats["detected"]);
}

#[test]
fn icarus_passes_seeds_and_a_double_capture_through_the_tap() {
    needs!("iverilog");
    let shell = Shell::new();
    for options in ["--reseed", "--model transition"] {
        shell.run(&format!("bistro flow testdata/designs/crc8.bench {options} --patterns 8"));
        assert_eq!(shell.icarus(""), "PASS", "{options}");
    }
}

#[test]
fn icarus_passes_a_reseeded_benchmark() {
    needs!("iverilog", "corpus");
    let shell = Shell::new();
    let summary = shell.json(
        "bistro flow corpus/iscas89/s9234.bench --reseed --patterns 64 --chains 16 --no-tap \
         --json -",
    );
    assert_eq!(summary["test_coverage"], 100.0);
    assert_eq!(shell.icarus(""), "PASS");
}

#[test]
fn a_double_capture_passes_and_finds_transition_faults() {
    needs!("iverilog");
    let shell = Shell::new();
    let summary = shell
        .json(&format!("bistro flow {MAC} --model transition --patterns 24 --no-tap --json -"));
    let stats = &summary["stages"][BIST_STAGE]["stats"];
    assert_eq!(shell.icarus(""), "PASS");
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 8);
    assert_eq!(detected, 8);

    let simulated = shell.json("bistro sim out/design.ir --model transition --json -");
    assert_eq!(simulated["fault_coverage"], stats["transition_coverage"]);
    assert!((40.0..95.0).contains(&stats["transition_coverage"].as_f64().unwrap()), "{stats}");
}
