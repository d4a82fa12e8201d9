//! Tests high-level synthesis (`bistro hls`), and the non-scan test of its data paths.
//!
//! The reference is what GHDL prints when it simulates the behavioural source. The synthesised
//! hardware must print the same in Icarus and in GHDL.

use serde_json::{Value, json};

use crate::behaviour::Behaviour;
use crate::needs::{needs, sample};
use crate::shell::Shell;

/// Synthesises a behavioural description at 16 bits into `{name}.ir`, and returns the statistics.
fn synthesise(shell: &Shell, name: &str, options: &str) -> Value {
    shell.json(&format!(
        "bistro hls testdata/behaviour/{name}.vhd --width 16 {options} -o {name}.ir --json -"
    ))
}

/// Requires that each design computes what its source does: as gates, as Verilog RTL and as VHDL.
///
/// Unless the run is thorough, a design tries only one binder in every `stride`, and each design
/// starts one binder later than the design before it.
fn hardware_computes_what_the_source_does(names: &[&'static str], stride: usize) {
    needs!("ghdl", "iverilog");
    let shell = Shell::new();
    for (turn, &name) in names.iter().enumerate() {
        let design = Behaviour::named(name);
        let expected = design.source(&shell);
        for binder in sample(["plain", "ralloc", "orthogonal", "non-scan"], turn, stride) {
            shell.run(&format!(
                "bistro hls {} --width 16 --bind {binder} --effort 1 | bistro write --dir out",
                design.file()
            ));
            assert_eq!(design.icarus(&shell, ""), expected, "{name} {binder}");
        }

        // The comparison must notice a stuck bit at a functional unit's output.
        let unit = if name == "gcd" { "sub" } else { "add" };
        shell.write(
            "fault.v",
            format!("module fault; initial force bench.dut.{unit}1[1] = 1; endmodule"),
        );
        assert_ne!(design.icarus(&shell, "fault.v"), expected, "{name}");

        shell.run(
            "bistro write out/design.ir --format rtl -o out/design.v; \
             bistro write out/design.ir -o rtl.vhd",
        );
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
    let steps_and_multipliers = |options: &str| {
        let stats = synthesise(&shell, "diffeq", &format!("--effort 0 {options}"));
        json!([stats["steps"], stats["units"]["mul"]])
    };
    assert_eq!(steps_and_multipliers("--steps 4"), json!([4, 2]));
    assert_eq!(steps_and_multipliers("--steps 9"), json!([6, 1]));
    assert_eq!(steps_and_multipliers("--units mul=1"), json!([6, 1]));
    assert_eq!(
        steps_and_multipliers("--components testdata/behaviour/slow_multiplier.toml --units mul=2"),
        json!([7, 2])
    );

    // A refusal says what would work.
    let too_few_steps =
        shell.fails(1, "bistro hls testdata/behaviour/diffeq.vhd --steps 3 -o x.ir");
    assert!(too_few_steps.contains("--steps 4"));
    let too_few_units =
        shell.fails(1, "bistro hls testdata/behaviour/diffeq.vhd --steps 4 --units mul=1 -o x.ir");
    assert!(too_few_units.contains("6 steps"));
    let unknown_unit =
        shell.fails(2, "bistro hls testdata/behaviour/diffeq.vhd --units mult=1 -o x.ir");
    assert!(unknown_unit.contains("mul,"));
}

#[test]
fn ralloc_leaves_at_most_one_self_adjacent_register_at_the_same_latency() {
    let shell = Shell::new();
    for inputs in ["sampled", "held"] {
        for name in ["diffeq", "tseng"] {
            let bind = |binder: &str| {
                synthesise(&shell, name, &format!("--bind {binder} --inputs {inputs}"))
            };
            let plain = bind("plain");
            let ralloc = bind("ralloc");
            assert!(ralloc["self_adjacent"].as_u64().unwrap() <= 1, "{ralloc}");
            // `cost2` is the second of Avra's two measures of area.
            assert!(ralloc["cost2"].as_u64() < plain["cost2"].as_u64(), "{ralloc}");
            assert_eq!(ralloc["steps"], plain["steps"]);
            assert_eq!(ralloc["units"], plain["units"]);
        }
    }
}

#[test]
fn non_scan_makes_every_register_testable_and_its_port_sequence_detects_more() {
    let shell = Shell::new();
    let path_coverage = |stats: &Value| stats["path_coverage"].as_f64().unwrap();
    for name in ["diffeq", "ar", "ewf"] {
        let atpg = format!("bistro atpg {name}.ir --non-scan -o tested.ir --json -");
        let plain = synthesise(&shell, name, "--bind plain");
        let plain_test = shell.json(&atpg);
        let non_scan = synthesise(&shell, name, "--bind non-scan");
        let non_scan_test = shell.json(&atpg);

        assert_eq!(non_scan["testable_registers"], non_scan["registers"]);
        assert!(non_scan["registers"].as_u64() <= plain["registers"].as_u64());
        assert!(
            path_coverage(&non_scan_test) > path_coverage(&plain_test).max(95.0),
            "{plain_test} {non_scan_test}"
        );
    }
}

#[test]
fn the_non_scan_flow_passes_in_icarus_and_fails_under_the_faults_that_it_claims() {
    needs!("ghdl", "iverilog");
    let shell = Shell::new();
    let design = Behaviour::named("gcd");
    let summary =
        shell.json(&format!("bistro flow {} --recipe non-scan --no-tap --json -", design.file()));
    assert_eq!(shell.icarus(""), "PASS");
    assert_eq!(summary["equivalent"], true);
    assert_eq!(design.icarus(&shell, ""), design.source(&shell));

    let simulated = shell.json("bistro sim out/design.ir --faults all.txt --json -");
    assert_eq!(simulated["fault_coverage"], summary["fault_coverage"]);
    shell.faults_behave_as_listed("all.txt", "", 12);
}

#[test]
fn a_data_path_is_drawn_and_its_controller_is_a_table_whatever_the_threads() {
    needs!("dot");
    let shell = Shell::new();
    let stats = synthesise(&shell, "diffeq", "--bind ralloc --threads 1");
    shell.run(
        "bistro hls testdata/behaviour/diffeq.vhd --width 16 --bind ralloc --threads 3 \
         | cmp - diffeq.ir",
    );

    // Graphviz draws a box for each register of the data path, and for each state of the schedule.
    let boxes = |format: &str| {
        let count = shell.run(&format!(
            "bistro write diffeq.ir --format {format} | dot -Tplain | grep -c 'solid box'"
        ));
        count.trim().parse::<u64>().unwrap()
    };
    assert_eq!(stats["registers"], boxes("dot"));
    assert_eq!(stats["states"], boxes("schedule"));

    let controller =
        shell.json("bistro write diffeq.ir --format kiss2 | bistro ctrl synth -o m.v --json -");
    assert_eq!(controller["states"], stats["states"]);

    // Only a data path is written as VHDL, and only `bistro hls` reads behavioural VHDL.
    let gates_as_vhdl = shell.fails(1, "bistro write testdata/designs/crc8.bench -o x.vhd");
    assert!(gates_as_vhdl.contains("no data path"));
    let vhdl_as_gates = shell.fails(1, "bistro read testdata/behaviour/gcd.vhd -o x.ir");
    assert!(vhdl_as_gates.contains("bistro hls"));
}
