//! Tests `bistro ctrl` on state tables and PLAs.
//!
//! The references for the three merging methods are Mukherjee's worked examples: Demo, Mrgex and
//! Ckt1. Icarus runs a merged controller, Graphviz draws it, and ABC proves minimised PLAs right.

use serde_json::{Value, json};

use crate::needs::needs;
use crate::shell::Shell;

const TABLES: &str = "testdata/controllers";

/// Merges the tables that the shell pattern `files` names into `merged.v`. Returns the statistics.
fn merge(shell: &Shell, method: &str, files: &str) -> Value {
    shell.json(&format!("bistro ctrl {method} {TABLES}/{files}.kiss2 -o merged.v --json -"))
}

#[test]
fn composer_merges_demo_into_four_states_and_six_implicants() {
    let stats = merge(&Shell::new(), "composer", "demo?");
    assert_eq!(stats["states"], 4);
    assert_eq!(stats["implicants"], 6);
    assert_eq!(stats["optimal"], true);
    assert_eq!(stats["lower_bound"], 6);
    assert_eq!(stats["upper_bound"], 6);
    assert_eq!(stats["first_with_first"]["implicants"], 9);
}

#[test]
fn omen_merges_mrgex_into_eight_edges() {
    let shell = Shell::new();
    let by_edges = merge(&shell, "omen", "mrgex?");
    let by_literals = merge(&shell, "omen --cost literals", "mrgex?");

    assert_eq!(by_edges["edges"], 8);
    assert_eq!(by_edges["machines"][1]["states"], json!({"x": "d", "y": "b", "z": "c"}));
    assert!(by_edges["product_terms"].as_u64().unwrap() <= 6);
    assert_eq!(by_edges["matrix"], json!([[2, 1, 1], [2, 0, 1], [2, 0, 0], [2, 1, 1]]));
    assert_eq!(by_literals["matrix"], json!([[4, 3, 3], [0, 0, 1], [1, 0, 0], [4, 3, 3]]));
}

#[test]
fn one_hot_merges_ckt1_into_six_states_and_ten_gates() {
    let stats = merge(&Shell::new(), "one-hot", "ckt1_?");
    assert_eq!(stats["states"], 6);
    assert_eq!(stats["arcs"], 11);
    assert_eq!(stats["gates"], 10);
    assert_eq!(stats["optimal"], true);
}

#[test]
fn a_search_that_runs_out_of_effort_says_so_and_threads_change_nothing() {
    let shell = Shell::new();
    for (method, files) in
        [("composer", "demo?"), ("omen", "{tester9,mrgex1}"), ("one-hot", "ckt1_?")]
    {
        let stats = merge(&shell, &format!("{method} --effort 1"), files);
        assert_eq!(stats["optimal"], false, "{method}");

        let verilog_with = |threads: usize| {
            shell.run(&format!(
                "bistro ctrl {method} {TABLES}/{files}.kiss2 --threads {threads} --format verilog"
            ))
        };
        assert_eq!(verilog_with(1), verilog_with(3));
    }
}

#[test]
fn icarus_sees_each_plan_of_demo_in_the_merged_verilog() {
    /// The testbench prints three output bits and a space for each phase.
    const CHARACTERS_PER_PHASE: usize = 4;

    needs!("iverilog");
    let shell = Shell::new();
    let stats = merge(&shell, "composer", "demo?");

    // The outputs of each plan, phase by phase. Each plan runs twice, to show that it wraps round.
    let plans = ["010 001 100 101", "100 101 010", "101 010"].map(|plan| format!("{plan} {plan} "));
    let mut runs = String::new();
    for (plan, machine) in plans.iter().zip(stats["machines"].as_array().unwrap()) {
        let mode = machine["mode"].as_str().unwrap();
        let phases = plan.len() / CHARACTERS_PER_PHASE;
        runs += &format!(
            "m = 2'b{mode}; r = 1; tick; r = 0; \
             repeat ({phases}) begin #1 $write(\"%b \", o); tick; end\n"
        );
    }
    let testbench = format!(
        "module bench; reg [0:1] m; reg r, c = 0; wire [0:2] o;
         merged dut (.mode0(m[0]), .mode1(m[1]), .reset(r), .clk(c), \
             .o0(o[0]), .o1(o[1]), .o2(o[2]));
         task tick; begin #1 c = 1; #1 c = 0; end endtask
         initial if ($test$plusargs(\"broken\")) force dut.state0 = 0;
         initial begin {runs} end endmodule"
    );
    shell.write("bench.v", testbench);

    assert_eq!(shell.run("iverilog -o sim merged.v bench.v && vvp -n sim"), plans.concat());
    assert_ne!(shell.run("vvp -n sim +broken"), plans.concat());
}

#[test]
fn a_merged_table_can_be_read_again_and_drawn() {
    needs!("dot");
    let shell = Shell::new();
    for (method, files) in [("composer", "demo?"), ("omen", "mrgex?"), ("one-hot", "ckt1_?")] {
        let line = format!("bistro ctrl {method} {TABLES}/{files}.kiss2");
        let again = shell.json(&format!("{line} | bistro ctrl synth -o again.pla --json -"));
        assert_eq!(again["states"], merge(&shell, method, files)["states"]);

        let nodes = shell.run(&format!("{line} --format dot | dot -Tplain | grep -c ^node"));
        assert!(nodes.trim().parse::<u64>().unwrap() >= again["states"].as_u64().unwrap());
    }
}

#[test]
fn machines_that_a_method_cannot_take_are_refused() {
    let shell = Shell::new();
    let message = shell.fails(1, &format!("bistro ctrl composer {TABLES}/mrgex?.kiss2"));
    assert!(message.contains("not a test plan"));

    let message = shell.fails(2, &format!("bistro ctrl omen {TABLES}/demo?.kiss2"));
    assert!(message.contains("exactly two"));

    // This machine never returns from its second state to its first.
    shell.write("stuck.kiss2", ".i 0\n.o 1\na b 1\nb b 0\n");
    let message = shell.fails(1, "bistro ctrl one-hot stuck.kiss2 stuck.kiss2 -o m.v");
    assert!(message.contains("not one cycle"));
    assert!(!shell.path("m.v").exists());
}

/// The script `settle.py PLA VALUE [PLA...]`, which prints the rows of all the PLAs as one PLA.
///
/// Each don't-care of an output becomes `VALUE`, so that ABC can compare the results.
const SETTLE: &str = r#"
import re, sys
text = re.sub(r'#.*', '', open(sys.argv[1]).read())
ins, outs = (int(re.search(rf'^\.{key}\s+(\d+)', text, re.M)[1]) for key in 'io')
print(f'.i {ins}\n.o {outs}')
for name in [sys.argv[1]] + sys.argv[3:]:
    body = re.sub(r'^\..*|#.*|[\s|]', '', open(name).read(), flags=re.M)
    for at in range(0, len(body), ins + outs):
        print(body[at:at + ins], re.sub('[-2]', sys.argv[2], body[at + ins:at + ins + outs]).replace('~', '0'))
print('.e')
"#;

/// Whether ABC proves that the PLA `large` covers `small`, with all don't-cares set to `dont_care`.
///
/// A PLA covers another if adding the other's rows does not change its function.
fn covers(shell: &Shell, large: &str, small: &str, dont_care: u8) -> bool {
    shell.run(&format!(
        "python3 settle.py {large} {dont_care} > a.pla; \
         python3 settle.py {large} {dont_care} {small} > b.pla"
    ));
    shell.abc_equal("cec -n a.pla b.pla")
}

#[test]
fn abc_proves_the_minimised_corpus_which_is_within_two_percent_of_espresso() {
    const CORPUS_PLAS: usize = 13;
    /// The product terms that Espresso needs for all the PLAs together.
    const ESPRESSO_TERMS: u64 = 1799;

    needs!("corpus", "berkeley-abc", "python3");
    let shell = Shell::new();
    shell.write("settle.py", SETTLE);

    // The result must cover the on-set, and lie within the on-set and the don't-cares.
    let is_right =
        |file: &str| covers(&shell, "min.pla", file, 0) && covers(&shell, file, "min.pla", 1);

    let files = shell.run("ls corpus/mcnc-pla/*.pla");
    let mut terms = 0;
    for file in files.lines() {
        let stats = shell.json(&format!("bistro ctrl minimise {file} -o min.pla --json -"));
        terms += stats["product_terms"].as_u64().unwrap();
        assert!(is_right(file), "{file}");
    }
    assert_eq!(files.lines().count(), CORPUS_PLAS);
    assert!(terms * 100 <= ESPRESSO_TERMS * 102, "{terms}");

    // The proof must fail when the last result loses its first product term.
    shell.run("sed -i '0,/^[01-]/{/^[01-]/d}' min.pla");
    assert!(!is_right(files.lines().last().unwrap()));
}
