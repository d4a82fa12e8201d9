//! `bistro ctrl` on tables: Mukherjee's worked examples, and the outside judges.

use serde_json::{Value, json};

use crate::needs::needs;
use crate::shell::Shell;

const TABLES: &str = "testdata/controllers";

fn merge(shell: &Shell, method: &str, files: &str) -> Value {
    shell.json(&format!("bistro ctrl {method} {TABLES}/{files}.kiss2 -o merged.v --json -"))
}

#[test]
fn composer_merges_demo_into_four_states_and_six_implicants() {
    let stats = merge(&Shell::new(), "composer", "demo?");
    assert_eq!(
        json!([stats["states"], stats["implicants"], stats["optimal"]]),
        json!([4, 6, true])
    );
    assert_eq!(json!([stats["lower_bound"], stats["upper_bound"]]), json!([6, 6]));
    assert_eq!(stats["first_with_first"]["implicants"], 9);
}

#[test]
fn omen_merges_mrgex_into_eight_edges() {
    let shell = Shell::new();
    let [edges, literals] =
        ["omen", "omen --cost literals"].map(|method| merge(&shell, method, "mrgex?"));
    assert_eq!(edges["edges"], 8);
    assert_eq!(edges["machines"][1]["states"], json!({"x": "d", "y": "b", "z": "c"}));
    assert!(edges["product_terms"].as_u64().unwrap() <= 6);
    assert_eq!(edges["matrix"], json!([[2, 1, 1], [2, 0, 1], [2, 0, 0], [2, 1, 1]]));
    assert_eq!(literals["matrix"], json!([[4, 3, 3], [0, 0, 1], [1, 0, 0], [4, 3, 3]]));
}

#[test]
fn one_hot_merges_ckt1_into_six_states_and_ten_gates() {
    let stats = merge(&Shell::new(), "one-hot", "ckt1_?");
    assert_eq!(
        json!([stats["states"], stats["arcs"], stats["gates"], stats["optimal"]]),
        json!([6, 11, 10, true])
    );
}

#[test]
fn a_search_that_runs_out_of_effort_says_so_and_threads_change_nothing() {
    let shell = Shell::new();
    for (method, files) in
        [("composer", "demo?"), ("omen", "{tester9,mrgex1}"), ("one-hot", "ckt1_?")]
    {
        assert_eq!(
            merge(&shell, &format!("{method} --effort 1"), files)["optimal"],
            false,
            "{method}"
        );
        let [one, three] = [1, 3].map(|threads| {
            shell.run(&format!(
                "bistro ctrl {method} {TABLES}/{files}.kiss2 --threads {threads} --format verilog"
            ))
        });
        assert_eq!(one, three);
    }
}

#[test]
fn icarus_sees_each_plan_of_demo_in_the_merged_verilog() {
    needs!("iverilog");
    let shell = Shell::new();
    let stats = merge(&shell, "composer", "demo?");
    let plans = ["010 001 100 101", "100 101 010", "101 010"].map(|plan| format!("{plan} {plan} "));
    let run = |(plan, original): (&String, &Value)| {
        let (mode, phases) = (original["mode"].as_str().unwrap(), plan.len() / 4);
        format!(
            "m = 2'b{mode}; r = 1; tick; r = 0; repeat ({phases}) begin #1 $write(\"%b \", o); tick; end\n"
        )
    };
    let runs = String::from_iter(plans.iter().zip(stats["machines"].as_array().unwrap()).map(run));
    shell.write("bench.v", format!(
        "module bench; reg [0:1] m; reg r, c = 0; wire [0:2] o;
         merged dut (.mode0(m[0]), .mode1(m[1]), .reset(r), .clk(c), .o0(o[0]), .o1(o[1]), .o2(o[2]));
         task tick; begin #1 c = 1; #1 c = 0; end endtask
         initial if ($test$plusargs(\"broken\")) force dut.state0 = 0;
         initial begin {runs} end endmodule"));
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
    assert!(
        shell
            .fails(1, &format!("bistro ctrl composer {TABLES}/mrgex?.kiss2"))
            .contains("not a test plan")
    );
    assert!(
        shell.fails(2, &format!("bistro ctrl omen {TABLES}/demo?.kiss2")).contains("exactly two")
    );
    shell.write("stuck.kiss2", ".i 0\n.o 1\na b 1\nb b 0\n");
    assert!(
        shell
            .fails(1, "bistro ctrl one-hot stuck.kiss2 stuck.kiss2 -o m.v")
            .contains("not one cycle")
    );
    assert!(!shell.path("m.v").exists());
}

/// The rows of a PLA as plain text, with each don't-care of an output turned into `free`.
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

#[test]
fn abc_proves_the_minimised_corpus_which_is_within_two_percent_of_espresso() {
    needs!("corpus", "berkeley-abc", "python3");
    let (shell, mut terms) = (Shell::new(), 0);
    shell.write("settle.py", SETTLE);
    // The result holds the on-set, and adds nothing to that and the don't-cares.
    let is_right = |file: &str| {
        [("min.pla", 0, file), (file, 1, "min.pla")].iter().all(|(large, free, small)| {
            shell.run(&format!("python3 settle.py {large} {free} > a.pla; python3 settle.py {large} {free} {small} > b.pla"));
            shell.abc_equal("cec -n a.pla b.pla")
        })
    };
    let files = shell.run("ls corpus/mcnc-pla/*.pla");
    for file in files.lines() {
        terms += shell.json(&format!("bistro ctrl minimise {file} -o min.pla --json -"))["product_terms"].as_u64().unwrap();
        assert!(is_right(file), "{file}");
    }
    assert!(files.lines().count() == 13 && terms * 100 <= 1799 * 102, "{terms}");
    shell.run("sed -i '0,/^[01-]/{/^[01-]/d}' min.pla");
    assert!(!is_right(files.lines().last().unwrap()));
}
