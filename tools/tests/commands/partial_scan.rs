//! Tests which flip-flops partial scan selects, and the self-test of a partly scanned design.
//!
//! The sizes of selections are compared with proved minima. Icarus runs the self-test, and Yosys
//! and ABC prove that normal mode is unchanged.

use crate::needs::needs;
use crate::self_test::{forced_faults_fail_as_predicted, proofs};
use crate::shell::Shell;

#[test]
fn near_acyclic_scans_the_proved_minimum() {
    needs!("corpus");
    // The fewest flip-flops that break every cycle of the S-graph other than self-loops.
    let minima = [
        ("s1423", 21),
        ("s5378", 30),
        ("s9234", 53),
        ("s13207", 59),
        ("s15850", 88),
        ("s35932", 306),
        ("s38417", 374),
        ("s38584", 292),
    ];
    for (name, minimum) in minima {
        let stats = Shell::new().json(&format!(
            "bistro scan corpus/iscas89/{name}.bench --select near-acyclic -o x.ir --json -"
        ));
        assert_eq!(stats["scanned"], minimum, "{name}");
    }
}

/// A design with one structure for each kind of selection to break:
///
/// - `p` and `q` form a cycle, in which the data of `p` arrives late.
/// - `s` has a self-loop.
/// - `u` and `v` delay `b` by two cycles and `w` by one, so the paths to `z` are unbalanced.
const KINDS: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(s)
    p = DFF(late)\nq = DFF(p)\nn1 = XOR(q, a)\nn2 = NOT(n1)\nlate = NOT(n2)\ny = NOT(q)
    s = DFF(kept)\nkept = XOR(s, a)
    u = DFF(b)\nv = DFF(u)\nw = DFF(b)\nz = AND(v, w)";

#[test]
fn each_kind_of_selection_scans_what_it_must_and_prefers_slack() {
    let shell = Shell::new();
    shell.write("kinds.bench", KINDS);
    let chain = |kind: &str| {
        shell.run(&format!(
            "bistro scan kinds.bench --select {kind} | bistro show | grep '^chain' \
             | sed 's/dft_//g; s/_ff//g'"
        ))
    };
    assert_eq!(chain("near-acyclic"), "chain 0: q\n");
    assert_eq!(chain("acyclic"), "chain 0: q, s\n");
    // Two commas separate three scan cells.
    assert_eq!(chain("balanced").matches(',').count(), 2);

    let refusal = shell.fails(1, "bistro scan kinds.bench --select acyclic | bistro atpg");
    assert!(refusal.contains("partial scan"));
}

#[test]
fn the_self_test_passes_from_unknown_and_fails_as_predicted() {
    const FLIP_FLOPS: u64 = 8;
    needs!("iverilog", "yosys", "berkeley-abc");
    let shell = Shell::new();
    let bench = "testdata/designs/crc8.bench";
    let summary = shell.json(&format!(
        "bistro flow {bench} --recipe partial-scan --patterns 30 --points 2 --json -"
    ));
    let scan_stats = &summary["stages"][1]["stats"];
    assert!(scan_stats["scanned"].as_u64().unwrap() < FLIP_FLOPS);

    assert_eq!(shell.icarus(""), "PASS");
    let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 8);
    assert_eq!(detected, 8);
    assert_eq!(proofs(&shell, bench), [true; 3]);

    let sequential = shell.json("bistro sim out/design.ir --sequential --json -");
    let bist_stats = &summary["stages"][3]["stats"];
    assert_eq!(sequential["fault_coverage"], bist_stats["fault_coverage"]);
}

#[test]
fn icarus_passes_partly_scanned_benchmarks() {
    needs!("iverilog", "corpus");
    for name in ["s1423", "s5378"] {
        let shell = Shell::new();
        shell.run(&format!(
            "bistro flow corpus/iscas89/{name}.bench --recipe partial-scan --patterns 128 \
             --points 5 --no-tap"
        ));
        assert_eq!(shell.icarus(""), "PASS", "{name}");
    }
}
