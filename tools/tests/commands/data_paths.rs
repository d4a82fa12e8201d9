//! Tests the self-test of data paths, under each architecture and each kind of test controller.
//!
//! Icarus runs each self-test, with and without faults. The reference for normal mode is the
//! behavioural source under GHDL.

use serde_json::Value;

use crate::behaviour::Behaviour;
use crate::needs::{needs, sample};
use crate::process::Process;
use crate::shell::Shell;
use crate::test_paths::are_disjoint_and_selected;

const DESIGNS: [&str; 5] = ["diffeq", "tseng", "gcd", "ewf", "iir"];

/// A self-test architecture for data paths.
#[derive(Clone, Copy)]
struct Architecture {
    /// The binder of `bistro hls` that suits the architecture.
    binder: &'static str,
    /// The stages that add the self-test, without the leading `bistro`.
    stages: &'static str,
}

const PARALLEL: Architecture = Architecture { binder: "ralloc", stages: "bist parallel" };
const SINGLE_CONTROL: Architecture =
    Architecture { binder: "plain", stages: "bist single-control" };
const ORTHOGONAL: Architecture =
    Architecture { binder: "orthogonal", stages: "scan --order orthogonal | bistro bist circular" };
const ARCHITECTURES: [Architecture; 3] = [PARALLEL, SINGLE_CONTROL, ORTHOGONAL];

/// The stages that add a test controller. The empty one stands for having no test controller.
const CONTROLLERS: [&str; 4] = ["", "ctrl", "ctrl --omen", "ctrl --merge one-hot"];

fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

/// Synthesises a design from `testdata/behaviour` into `made.ir`.
fn synthesise(shell: &Shell, name: &str, binder: &str) {
    shell.run(&format!(
        "bistro hls testdata/behaviour/{name}.vhd --width 16 --bind {binder} -o made.ir"
    ));
}

/// Requires that a design's self-test passes, that faults fail it, and that normal mode works.
///
/// The sessions are cut short, because Icarus is slow. With `BISTRO_THOROUGH`, the design gets
/// every pair of architecture and controller. Without it, the designs share the pairs between them.
fn passes_fails_and_still_computes(name: &'static str) {
    needs!("ghdl", "iverilog");
    let shell = Shell::new();
    let design = Behaviour::named(name);
    let expected = design.source(&shell);

    // The design's index picks its share. The small design `gcd` always gets every architecture.
    let design_index = DESIGNS.iter().position(|&listed| listed == name).unwrap();
    let stride = if name == "gcd" { 1 } else { ARCHITECTURES.len() };
    let architectures = sample(ARCHITECTURES.into_iter().enumerate(), design_index, stride);

    for (architecture_index, Architecture { binder, stages }) in architectures {
        synthesise(&shell, name, binder);
        shell.run(&format!("cat made.ir | bistro {stages} --patterns 24 -o tested.ir"));

        let first_controller = design_index + architecture_index;
        for controller in sample(CONTROLLERS, first_controller, CONTROLLERS.len()) {
            let stage = if controller.is_empty() {
                "cat".into()
            } else {
                format!("bistro {controller} --effort 200000")
            };
            shell.run(&format!(
                "{stage} tested.ir | bistro write --dir out; \
                 bistro sim out/design.ir --faults all.txt"
            ));

            assert_eq!(shell.icarus(""), "PASS", "{stages} | {controller}");
            shell.faults_behave_as_listed("all.txt", "", 3);
            assert_eq!(design.icarus(&shell, ""), expected, "{stages} | {controller}");
        }
    }
}

#[test]
fn diffeq_tests_itself_and_still_computes() {
    passes_fails_and_still_computes("diffeq");
}

#[test]
fn tseng_tests_itself_and_still_computes() {
    passes_fails_and_still_computes("tseng");
}

#[test]
fn gcd_tests_itself_and_still_computes() {
    passes_fails_and_still_computes("gcd");
}

#[test]
fn the_wave_filter_tests_itself_and_still_computes() {
    passes_fails_and_still_computes("ewf");
}

#[test]
fn iir_tests_itself_and_still_computes() {
    passes_fails_and_still_computes("iir");
}

#[test]
fn both_architectures_cover_the_data_path_along_paths_that_are_real() {
    let shell = Shell::new();
    for name in DESIGNS {
        for Architecture { binder, stages } in [PARALLEL, SINGLE_CONTROL] {
            synthesise(&shell, name, binder);
            let stats = shell.json(&format!("bistro {stages} made.ir -o tested.ir --json -"));
            assert!(number(&stats, "data_path_test_coverage") >= 99.5, "{name} {stats}");
            assert!(number(&stats, "controller_test_coverage") >= 98.0, "{name} {stats}");

            if binder == SINGLE_CONTROL.binder {
                are_disjoint_and_selected(&std::fs::read(shell.path("tested.ir")).unwrap());
            }
        }
    }
}

#[test]
fn testing_modules_together_halves_the_cycles_of_a_wide_data_path() {
    let shell = Shell::new();
    synthesise(&shell, "ewf", "plain");
    let stats_with = |flag: &str| {
        shell.json(&format!("bistro bist single-control made.ir {flag} -o tested.ir --json -"))
    };
    let alone = stats_with("--one-at-a-time");
    let together = stats_with("");

    assert_eq!(number(&alone, "sessions"), number(&alone, "modules") + 1.0);
    assert!(2.0 * number(&together, "cycles") <= number(&alone, "cycles"), "{alone} {together}");
}

/// A testbench that makes the design `power` print 3 to the power of 9.
///
/// It ties each test pin to the level that the chip's `summary` gives for normal mode.
fn power_testbench(summary: &Value) -> String {
    let normal_mode = summary["normal_mode"].as_object().unwrap();
    let ties: String =
        normal_mode.iter().map(|(pin, level)| format!(", .{pin}(1'b{level})")).collect();
    format!(
        "module bench; reg clk = 0, reset = 1, start = 0; wire [15:0] result;
         power dut (.clk(clk), .reset(reset), .start(start), .base(16'd3), .exponent(16'd9), \
             .result(result){ties});
         always #1 clk = !clk; initial begin #4 reset = 0; start = 1; #2 start = 0; \
             #60 $display(\"%0d\", result); $finish; end endmodule"
    )
}

#[test]
fn every_recipe_takes_a_data_path_written_by_hand() {
    needs!("iverilog");
    let shell = Shell::new();
    for recipe in sample(["parallel", "single-control", "orthogonal", "non-scan"], 1, 2) {
        let patterns = if recipe == "non-scan" { "" } else { "--patterns 40" };
        let summary = shell.json(&format!(
            "bistro flow testdata/behaviour/power.toml --recipe {recipe} {patterns} --json -"
        ));
        assert_eq!(shell.icarus(""), "PASS", "{recipe}");
        assert_eq!(summary["equivalent"], true, "{recipe}");

        shell.write("bench.v", power_testbench(&summary));
        let printed = shell.run("iverilog -o sim out/design.v bench.v && vvp -n sim");
        assert!(printed.starts_with("19683\n"), "{recipe}");
    }
}

#[test]
fn a_data_path_tests_itself_on_a_library_whatever_the_threads() {
    needs!("iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.make_models();
    for recipe in sample(["parallel", "single-control", "orthogonal"], 0, 3) {
        let flow = |options: &str| {
            shell.json(&format!(
                "bistro flow testdata/behaviour/gcd.vhd --width 8 --liberty cells.lib \
                 --recipe {recipe} --patterns 24 {options} --json -"
            ))
        };
        flow("--threads 3 --dir again");
        let summary = flow("--threads 1");

        assert_eq!(summary["equivalent"], true, "{recipe}");
        assert_eq!(shell.icarus("models.v"), "PASS", "{recipe}");
        shell.run("cmp out/design.v again/design.v; cmp out/testbench.v again/testbench.v");
    }
}

#[test]
fn stages_out_of_order_are_refused() {
    let shell = Shell::new();
    synthesise(&shell, "gcd", "plain");
    for (line, cause) in [
        ("bistro bist parallel testdata/designs/crc8.bench", "data path"),
        ("bistro scan --order orthogonal testdata/designs/crc8.bench", "data path"),
        ("bistro scan made.ir | bistro bist single-control", "test hardware already"),
        ("bistro ctrl made.ir", "bistro bist"),
    ] {
        let message = shell.fails(1, &format!("{line} -o refused.ir"));
        assert!(message.contains(cause), "{message}");
        assert!(!shell.path("refused.ir").exists(), "{message}");
    }
}
