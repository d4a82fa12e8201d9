//! `bistro hls`, and the test of its data paths through their ports.

use serde_json::{Value, json};

use crate::behaviour::Behaviour;
use crate::needs::{needs, sample};
use crate::shell::Shell;

fn figures(shell: &Shell, name: &str, options: &str) -> Value {
    shell.json(&format!(
        "bistro hls testdata/behaviour/{name}.vhd --width 16 {options} -o {name}.ir --json -"
    ))
}

/// Without `THOROUGH`, each design takes one binder in `stride`, in turn.
fn hardware_computes_what_the_source_does(names: &[&'static str], stride: usize) {
    needs!("ghdl", "iverilog");
    let shell = Shell::new();
    for (turn, design) in names.iter().copied().map(Behaviour::named).enumerate() {
        let (expected, name) = (design.source(&shell), design.name);
        for binder in sample(["plain", "ralloc", "orthogonal", "non-scan"], turn, stride) {
            shell.run(&format!(
                "bistro hls {} --width 16 --bind {binder} --effort 1 | bistro write --dir out",
                design.file()
            ));
            assert_eq!(design.icarus(&shell, ""), expected, "{name} {binder}");
        }
        shell.write(
            "fault.v",
            format!(
                "module fault; initial force bench.dut.{}1[1] = 1; endmodule",
                if name == "gcd" { "sub" } else { "add" }
            ),
        );
        assert_ne!(design.icarus(&shell, "fault.v"), expected, "{name}");
        shell.run("bistro write out/design.ir --format rtl -o out/design.v; bistro write out/design.ir -o rtl.vhd");
        assert_eq!(design.icarus(&shell, ""), expected, "{name} as Verilog");
        assert_eq!(design.ghdl(&shell, "rtl.vhd", false), expected, "{name} as VHDL");
    }
}

#[test]
fn the_papers_examples_compute_what_ghdl_says() {
    hardware_computes_what_the_source_does(&["diffeq", "tseng", "gcd"], 1);
}

#[test]
fn the_filters_compute_what_ghdl_says() {
    hardware_computes_what_the_source_does(&["ewf", "ar", "fir", "iir"], 4);
}

#[test]
fn every_operator_and_a_handshake_between_processes_compute_what_ghdl_says() {
    hardware_computes_what_the_source_does(&["relay", "operators"], 4);
}

#[test]
fn diffeq_in_four_steps_takes_two_multipliers_and_other_limits_are_kept() {
    let shell = Shell::new();
    let summary = |options| {
        let stats = figures(&shell, "diffeq", &format!("--effort 0 {options}"));
        json!([stats["steps"], stats["units"]["mul"]])
    };
    assert_eq!(summary("--steps 4"), json!([4, 2]));
    assert_eq!(summary("--steps 9"), json!([6, 1]));
    assert_eq!(summary("--units mul=1"), json!([6, 1]));
    assert_eq!(
        summary("--components testdata/behaviour/slow_multiplier.toml --units mul=2"),
        json!([7, 2])
    );
    assert!(
        shell
            .fails(1, "bistro hls testdata/behaviour/diffeq.vhd --steps 3 -o x.ir")
            .contains("--steps 4")
    );
    assert!(
        shell
            .fails(1, "bistro hls testdata/behaviour/diffeq.vhd --steps 4 --units mul=1 -o x.ir")
            .contains("6 steps")
    );
    assert!(
        shell
            .fails(2, "bistro hls testdata/behaviour/diffeq.vhd --units mult=1 -o x.ir")
            .contains("mul,")
    );
}

#[test]
fn ralloc_leaves_at_most_one_self_adjacent_register_at_the_same_latency() {
    let shell = Shell::new();
    for (name, inputs) in
        [("diffeq", "sampled"), ("tseng", "sampled"), ("diffeq", "held"), ("tseng", "held")]
    {
        let [plain, ralloc] = ["plain", "ralloc"]
            .map(|binder| figures(&shell, name, &format!("--bind {binder} --inputs {inputs}")));
        assert!(
            ralloc["self_adjacent"].as_u64().unwrap() <= 1
                && ralloc["cost2"].as_u64() < plain["cost2"].as_u64(),
            "{ralloc}"
        );
        assert_eq!((&ralloc["steps"], &ralloc["units"]), (&plain["steps"], &plain["units"]));
    }
}

#[test]
fn non_scan_makes_every_register_testable_and_its_port_sequence_detects_more() {
    let shell = Shell::new();
    for name in ["diffeq", "ar", "ewf"] {
        let [(plain, before), (non_scan, after)] = ["plain", "non-scan"].map(|binder| {
            (
                figures(&shell, name, &format!("--bind {binder}")),
                shell.json(&format!("bistro atpg {name}.ir --non-scan -o tested.ir --json -")),
            )
        });
        assert_eq!(non_scan["testable_registers"], non_scan["registers"]);
        assert!(non_scan["registers"].as_u64() <= plain["registers"].as_u64());
        assert!(
            after["path_coverage"].as_f64().unwrap()
                > before["path_coverage"].as_f64().unwrap().max(95.0),
            "{before} {after}"
        );
    }
}

#[test]
fn the_non_scan_flow_passes_in_icarus_and_fails_under_the_faults_that_it_claims() {
    needs!("ghdl", "iverilog");
    let (shell, design) = (Shell::new(), Behaviour::named("gcd"));
    let summary =
        shell.json(&format!("bistro flow {} --recipe non-scan --no-tap --json -", design.file()));
    assert_eq!((shell.icarus(""), &summary["equivalent"]), ("PASS".into(), &json!(true)));
    assert_eq!(design.icarus(&shell, ""), design.source(&shell));
    assert_eq!(
        shell.json("bistro sim out/design.ir --faults all.txt --json -")["fault_coverage"],
        summary["fault_coverage"]
    );
    shell.faults_behave_as_listed("all.txt", "", 12);
}

#[test]
fn a_data_path_is_drawn_and_its_controller_is_a_table_whatever_the_threads() {
    needs!("dot");
    let shell = Shell::new();
    let stats = figures(&shell, "diffeq", "--bind ralloc --threads 1");
    shell.run("bistro hls testdata/behaviour/diffeq.vhd --width 16 --bind ralloc --threads 3 | cmp - diffeq.ir");
    let boxes = |format| {
        json!(
            shell
                .run(&format!(
                    "bistro write diffeq.ir --format {format} | dot -Tplain | grep -c 'solid box'"
                ))
                .trim()
                .parse::<u64>()
                .unwrap()
        )
    };
    assert_eq!((&boxes("dot"), &boxes("schedule")), (&stats["registers"], &stats["states"]));
    assert_eq!(
        shell.json("bistro write diffeq.ir --format kiss2 | bistro ctrl synth -o m.v --json -")["states"],
        stats["states"]
    );
    assert!(
        shell
            .fails(1, "bistro write testdata/designs/crc8.bench -o x.vhd")
            .contains("no data path")
    );
    assert!(
        shell.fails(1, "bistro read testdata/behaviour/gcd.vhd -o x.ir").contains("bistro hls")
    );
}
