//! Tests circular BIST: `bistro scan --order` followed by `bistro bist circular`.
//!
//! Icarus runs the self-test, Yosys and ABC prove normal mode unchanged, and OpenSTA links the
//! mapped chip. The three orders of the circular BIST path treat scan dependence differently: `avd`
//! avoids it, `bsd` allows it where logic can be shared, and `ign` is the worst case.

use serde_json::Value;

use crate::libraries::check_with_outside_tools;
use crate::needs::{needs, sample};
use crate::process::Process;
use crate::self_test::{forced_faults_fail_as_predicted, proofs};
use crate::shell::Shell;

const MULTIPLIER: &str = "testdata/multipliers/carry_save16.bench";

/// A design in which each of `q1` to `q5` depends on the flip-flop before it through another gate.
const CASES: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nf = NAND(a, b)\ny = AND(q5, a)
    q0 = DFF(b)\nq1 = DFF(q0)\nz2 = OR(q1, f)\nq2 = DFF(z2)\nz3 = XOR(q2, f)\nq3 = DFF(z3)
    z4 = AND(q3, a)\nq4 = DFF(z4)\nn = NOT(q4)\nq5 = DFF(n)";

/// The statistics of the two stages that build a circular self-test.
struct Stats {
    scan: Value,
    bist: Value,
}

/// Gives `design` a circular self-test, and writes the chip to `out`. `flags` go to `bistro bist`.
fn build(shell: &Shell, design: &str, order: &str, flags: &str) -> Stats {
    shell.run(&format!(
        "bistro scan {design} --order {order} | bistro bist circular {flags} \
         | bistro write --dir out"
    ));
    let summary = shell.read_json("out/summary.json");
    let stages = summary["stages"].as_array().unwrap();
    Stats {
        scan: stages[stages.len() - 2]["stats"].clone(),
        bist: stages[stages.len() - 1]["stats"].clone(),
    }
}

fn number(stats: &Value, key: &str) -> f64 {
    stats[key].as_f64().unwrap()
}

#[test]
fn every_shared_form_is_proved_and_a_wrong_one_is_caught() {
    needs!("iverilog", "yosys", "berkeley-abc");
    let shell = Shell::new();
    shell.write("cases.bench", CASES);

    let scan = build(&shell, "cases.bench", "bsd", "--patterns 40").scan;
    assert_eq!(scan["beneficial"], Value::from(5));
    assert_eq!(scan["pairs_by_case"], Value::from([2, 2, 1, 0]));
    assert_eq!(shell.icarus(""), "PASS");
    assert_eq!(proofs(&shell, "cases.bench"), [true; 3]);

    // The gate that drives `z3` has been restructured. Inverting it must fail every check.
    let design = shell.read("out/design.v");
    assert!(!design.contains("xor (z3, q2, f)"));
    shell.write("out/design.v", design.replacen("xnor (z3", "xor (z3", 1));
    assert_eq!(shell.icarus(""), "FAIL");
    assert_eq!(proofs(&shell, "cases.bench"), [false; 3]);
}

#[test]
fn both_controls_together_clear_a_plain_path_and_a_reset_clears_a_shared_cell() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.write("cases.bench", CASES);

    // Prints the signals `shown` after one clock edge from an unknown state, with `pins` tied.
    let after_one_edge = |order: &str, pins: &str, shown: &str| {
        shell.run(&format!("bistro scan cases.bench --order {order} | bistro write -o ring.v"));
        let testbench = format!(
            "module bench; reg clk = 0; cases dut (.clk(clk), {pins});
             initial begin #1 clk = 1; #1 $display(\"%b\", {shown}); end endmodule"
        );
        shell.write("edge.v", testbench);
        shell.run("iverilog -o edge ring.v edge.v && vvp -n edge")
    };

    let both_controls = ".dft_scan_enable(1'b1), .dft_misr(1'b1)";
    let all_flip_flops = "{dut.q0, dut.q1, dut.q2, dut.q3, dut.q4, dut.q5}";
    assert_eq!(after_one_edge("avd", both_controls, all_flip_flops), "000000\n");

    // In normal mode, `a` at 0 sets `q2` and clears `q4`, whatever the other flip-flops hold.
    let normal_mode = ".dft_scan_enable(1'b0), .dft_misr(1'b0), .a(1'b0)";
    assert_eq!(after_one_edge("bsd", normal_mode, "{dut.q2, dut.q4}"), "10\n");
}

#[test]
fn icarus_fails_under_exactly_the_faults_in_the_signature() {
    needs!("iverilog");
    for (order, patterns) in [("ign --chains 3", 50), ("bsd --chains 2", 6), ("default", 4)] {
        let shell = Shell::new();
        build(&shell, MULTIPLIER, order, &format!("--patterns {patterns}"));
        assert_eq!(shell.icarus(""), "PASS", "{order}");

        let [detected, missed] = forced_faults_fail_as_predicted(&shell, "", 10);
        assert_eq!(detected, 10, "{order}");
        assert!(missed > 0, "{order}");
    }
}

/// Checks the test data itself. Each multiplier takes `a` in parallel and `x` one bit in a cycle,
/// and gives the product on `y`, lowest bit first, after `delay` cycles.
#[test]
fn the_multipliers_multiply() {
    needs!("iverilog");
    let shell = Shell::new();
    for (name, width, delay) in
        [("carry_save", 16, 0), ("carry_save", 32, 0), ("shift_add", 16, 16), ("shift_add", 32, 32)]
    {
        let a = 0xb5e3_91c7u64 >> (32 - width);
        let x = 0xd62f_48adu64 >> (32 - width);
        let pins: String =
            (0..width).map(|bit| format!(", .a{bit}(1'b{})", (a >> bit) & 1)).collect();
        let testbench = format!(
            "module bench; reg clk = 0, x = 0; wire y; \
                 reg [63:0] bits = 64'd{x}, product = 0; integer n;
             {name}{width} dut (.clk(clk), .x(x), .y(y){pins});
             initial begin
               for (n = 0; n < 2 * {width} + {delay}; n = n + 1) begin
                 x = n < {width} && bits[n]; #1 if (n >= {delay}) product[n - {delay}] = y; \
                 clk = 1; #1 clk = 0;
               end
               $display(\"%0d\", product);
             end endmodule"
        );
        shell.write("run.v", testbench);

        // The multipliers have no reset, so their flip-flops are made to power up at 0.
        let start_at_zero = "sed 's/reg Q\\b/reg Q = 0/'";
        let product = shell.run(&format!(
            "bistro write testdata/multipliers/{name}{width}.bench | {start_at_zero} > m.v \
             && iverilog -o m m.v run.v && vvp -n m"
        ));
        assert_eq!(product.trim(), (a * x).to_string(), "{name}{width}");
    }
}

/// Builds `design` in each order, and returns the percentage of area that `bsd` saves over `avd`.
///
/// Requires that `avd` and `bsd` detect every testable fault without aliasing, and that their error
/// loss is small and below that of `ign`.
fn compare_orders(design: &str) -> f64 {
    /// The error loss, in percent, that a good order stays below.
    const ERROR_LOSS_LIMIT: f64 = 0.5;

    let bist_stats = |order| build(&Shell::new(), design, order, "--prove").bist;
    let ign = bist_stats("ign");
    let avd = bist_stats("avd");
    let bsd = bist_stats("bsd");

    for good in [&avd, &bsd] {
        assert_eq!(good["test_coverage"], 100.0, "{good}");
        assert_eq!(good["signature_coverage"], good["fault_coverage"], "{good}");

        let limit = ERROR_LOSS_LIMIT.min(number(&ign, "error_loss"));
        assert!(number(good, "error_loss") < limit, "{good} {ign}");
    }
    100.0 * (1.0 - number(&bsd, "area_after") / number(&avd, "area_after"))
}

#[test]
fn on_multipliers_dependence_loses_errors_unless_it_is_shared_and_then_it_saves_area() {
    for width in sample([16, 32], 0, 2) {
        assert!(compare_orders(&format!("testdata/multipliers/shift_add{width}.bench")) >= 14.0);
        assert!(compare_orders(&format!("testdata/multipliers/carry_save{width}.bench")) > 0.0);
    }
}

#[test]
fn on_benchmarks_every_testable_fault_is_detected_and_sharing_is_never_larger() {
    needs!("corpus");
    for name in sample(["s298", "s641"], 0, 2) {
        assert!(compare_orders(&format!("corpus/iscas89/{name}.bench")) >= 0.0);
    }
}

#[test]
fn test_only_flip_flops_are_as_few_as_in_the_paper() {
    needs!("corpus");
    // Each benchmark, with its number of test-only flip-flops under `avd` and under `bsd`.
    let table = [
        ("s1488", 6, 6),
        ("s208", 1, 1),
        ("s298", 0, 0),
        ("s344", 3, 3),
        ("s386", 6, 3),
        ("s420.1", 1, 1),
        ("s510", 6, 6),
        ("s641", 0, 0),
        ("s820", 5, 5),
    ];
    for (name, avd, bsd) in table {
        for (order, expected) in [("avd", avd), ("bsd", bsd)] {
            let stats = Shell::new().json(&format!(
                "bistro scan corpus/iscas89/{name}.bench --order {order} -o x.ir --json -"
            ));
            assert_eq!(stats["test_only"], expected, "{name} {order}");
        }
    }
}

#[test]
fn restructured_benchmarks_pass_and_are_proved_unchanged() {
    needs!("iverilog", "yosys", "berkeley-abc", "corpus");
    for bench in ["corpus/iscas89/s386.bench", "corpus/iscas89/s641.bench", MULTIPLIER] {
        let shell = Shell::new();
        let scan = build(&shell, bench, "bsd", "--patterns 200").scan;
        assert!(number(&scan, "beneficial") > 0.0);

        assert_eq!(shell.icarus(""), "PASS", "{bench}");
        let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 10);
        assert_eq!(detected, 10);
        assert_eq!(proofs(&shell, bench), [true; 3], "{bench}");
    }
}

#[test]
fn the_mapped_gcd_goes_through_the_recipe() {
    needs!("iverilog", "yosys", "sta", "corpus");
    let shell = Process::Sky130.shell();
    let gcd = "corpus/mapped/sky130hd/gcd_sky130hd.v";
    shell.run(&format!("bistro flow {gcd} --liberty cells.lib --recipe circular --patterns 200"));

    check_with_outside_tools(&shell, gcd, "gcd", &[]);
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "models.v", 6);
    assert_eq!(detected, 6);
}

#[test]
fn a_short_cycle_of_states_is_reported_and_what_cannot_be_a_circular_path_is_refused() {
    let shell = Shell::new();
    shell.write("blink.bench", "OUTPUT(q)\nq = DFF(n)\nn = NOT(q)\n");

    let outcome = shell.try_run(
        "bistro scan blink.bench --order avd \
         | bistro bist circular --patterns 100000 -o x.ir --json -",
    );
    assert!(outcome.out.contains("state_cycle"), "{outcome:?}");
    assert!(outcome.err.contains("falls into a cycle"), "{outcome:?}");

    let without_scan = shell.fails(1, "bistro bist circular blink.bench");
    assert!(without_scan.contains("--order bsd"));

    let partial_scan = shell.fails(2, "bistro scan blink.bench --order bsd --select acyclic");
    assert!(partial_scan.contains("every flip-flop"));
}
