//! The self-test of data paths, under each architecture and each controller.

use serde_json::Value;

use crate::behaviour::Behaviour;
use crate::needs::{needs, sample};
use crate::process::Process;
use crate::shell::Shell;

const DESIGNS: [&str; 5] = ["diffeq", "tseng", "gcd", "ewf", "iir"];

/// Each binder, and the stages that it is for.
const ARCHITECTURES: [(&str, &str); 3] = [
    ("ralloc", "bist parallel"),
    ("plain", "bist single-control"),
    ("orthogonal", "scan --order orthogonal | bistro bist circular"),
];
const CONTROLLERS: [&str; 4] = ["", "ctrl", "ctrl --omen", "ctrl --merge one-hot"];

fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

/// Leaves `made.ir`.
fn synthesise(shell: &Shell, name: &str, binder: &str) {
    shell.run(&format!(
        "bistro hls testdata/behaviour/{name}.vhd --width 16 --bind {binder} -o made.ir"
    ));
}

/// The sessions are cut short, which Icarus needs. `BISTRO_THOROUGH` asks for every pair of architecture and
/// controller; without it, the designs share the pairs between them.
fn passes_fails_and_still_computes(number: usize) {
    needs!("ghdl", "iverilog");
    let (shell, design) = (Shell::new(), Behaviour::named(DESIGNS[number]));
    let expected = design.source(&shell);
    let stride = if design.name == "gcd" { 1 } else { ARCHITECTURES.len() };
    for (place, (binder, stages)) in sample(ARCHITECTURES.into_iter().enumerate(), number, stride) {
        synthesise(&shell, design.name, binder);
        shell.run(&format!("cat made.ir | bistro {stages} --patterns 24 -o tested.ir"));
        for controller in sample(CONTROLLERS, number + place, CONTROLLERS.len()) {
            let stage = if controller.is_empty() {
                "cat".into()
            } else {
                format!("bistro {controller} --effort 200000")
            };
            shell.run(&format!("{stage} tested.ir | bistro write --dir out; bistro sim out/design.ir --faults all.txt"));
            assert_eq!(shell.icarus(""), "PASS", "{stages} | {controller}");
            shell.faults_behave_as_listed("all.txt", "", 3);
            assert_eq!(design.icarus(&shell, ""), expected, "{stages} | {controller}");
        }
    }
}

macro_rules! judged {
    ($($name:ident = $number:literal),*) => {$(
        #[test]
        fn $name() {
            passes_fails_and_still_computes($number);
        }
    )*};
}

judged!(
    diffeq_is_judged = 0,
    tseng_is_judged = 1,
    gcd_is_judged = 2,
    the_wave_filter_is_judged = 3,
    iir_is_judged = 4
);

#[test]
fn both_architectures_cover_the_data_path_along_paths_that_are_real() {
    let shell = Shell::new();
    for (name, (binder, stages)) in
        DESIGNS.into_iter().flat_map(|name| [0, 1].map(|place| (name, ARCHITECTURES[place])))
    {
        synthesise(&shell, name, binder);
        let stats = shell.json(&format!("bistro {stages} made.ir -o tested.ir --json -"));
        assert!(
            number(&stats, "data_path_test_coverage") >= 99.5
                && number(&stats, "controller_test_coverage") >= 98.0,
            "{name} {stats}"
        );
        if binder == "plain" {
            crate::test_paths::are_disjoint_and_selected(
                &std::fs::read(shell.path("tested.ir")).unwrap(),
            );
        }
    }
}

#[test]
fn testing_modules_together_halves_the_cycles_of_a_wide_data_path() {
    let shell = Shell::new();
    synthesise(&shell, "ewf", "plain");
    let [alone, together] = ["--one-at-a-time", ""].map(|flag| {
        shell.json(&format!("bistro bist single-control made.ir {flag} -o tested.ir --json -"))
    });
    assert_eq!(number(&alone, "sessions"), number(&alone, "modules") + 1.0);
    assert!(2.0 * number(&together, "cycles") <= number(&alone, "cycles"), "{alone} {together}");
}

#[test]
fn every_recipe_takes_a_data_path_written_by_hand() {
    needs!("iverilog");
    let shell = Shell::new();
    let bench = |ties: &str| {
        format!(
        "module bench; reg clk = 0, reset = 1, start = 0; wire [15:0] result;
         power dut (.clk(clk), .reset(reset), .start(start), .base(16'd3), .exponent(16'd9), .result(result){ties});
         always #1 clk = !clk; initial begin #4 reset = 0; start = 1; #2 start = 0; #60 $display(\"%0d\", result); $finish; end endmodule"
    )
    };
    for recipe in sample(["parallel", "single-control", "orthogonal", "non-scan"], 1, 2) {
        let summary = shell.json(&format!(
            "bistro flow testdata/behaviour/power.toml --recipe {recipe} {} --json -",
            if recipe == "non-scan" { "" } else { "--patterns 40" }
        ));
        assert_eq!(
            (shell.icarus(""), &summary["equivalent"]),
            ("PASS".into(), &true.into()),
            "{recipe}"
        );
        let ties = summary["normal_mode"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(pin, level)| format!(", .{pin}(1'b{level})"));
        shell.write("bench.v", bench(&String::from_iter(ties)));
        assert!(
            shell.run("iverilog -o sim out/design.v bench.v && vvp -n sim").starts_with("19683\n"),
            "{recipe}"
        );
    }
}

#[test]
fn a_data_path_tests_itself_on_a_library_whatever_the_threads() {
    needs!("iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.make_models();
    for recipe in sample(["parallel", "single-control", "orthogonal"], 0, 3) {
        let flow = |more| {
            shell.json(&format!("bistro flow testdata/behaviour/gcd.vhd --width 8 --liberty cells.lib --recipe {recipe} --patterns 24 {more} --json -"))
        };
        flow("--threads 3 --dir again");
        assert_eq!(
            (&flow("--threads 1")["equivalent"], shell.icarus("models.v")),
            (&true.into(), "PASS".into()),
            "{recipe}"
        );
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
        assert!(message.contains(cause) && !shell.path("refused.ir").exists(), "{message}");
    }
}
