//! Partial scan, and its self-test.

use crate::needs::needs;
use crate::self_test::{forced_faults_fail_as_predicted, proofs};
use crate::shell::Shell;

#[test]
fn near_acyclic_scans_the_proved_minimum() {
    needs!("corpus");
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

/// `p` and `q` form a cycle in which `p` comes late, `s` reads itself, and `u` and `v` delay one of
/// two paths between the same pieces of logic.
const KINDS: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(s)
    p = DFF(late)\nq = DFF(p)\nn1 = XOR(q, a)\nn2 = NOT(n1)\nlate = NOT(n2)\ny = NOT(q)
    s = DFF(kept)\nkept = XOR(s, a)
    u = DFF(b)\nv = DFF(u)\nw = DFF(b)\nz = AND(v, w)";

#[test]
fn each_kind_of_selection_scans_what_it_must_and_prefers_slack() {
    let shell = Shell::new();
    shell.write("kinds.bench", KINDS);
    let chain = |kind: &str| {
        shell.run(&format!("bistro scan kinds.bench --select {kind} | bistro show | grep '^chain' | sed 's/dft_//g; s/_ff//g'"))
    };
    assert_eq!(chain("near-acyclic"), "chain 0: q\n");
    assert_eq!(chain("acyclic"), "chain 0: q, s\n");
    assert_eq!(chain("balanced").matches(',').count(), 2);
    assert!(
        shell
            .fails(1, "bistro scan kinds.bench --select acyclic | bistro atpg")
            .contains("partial scan")
    );
}

#[test]
fn the_self_test_passes_from_unknown_and_fails_as_predicted() {
    needs!("iverilog", "yosys", "berkeley-abc");
    let (shell, bench) = (Shell::new(), "testdata/designs/crc8.bench");
    let stats = shell.json(&format!(
        "bistro flow {bench} --recipe partial-scan --patterns 30 --points 2 --json -"
    ));
    assert!(stats["stages"][1]["stats"]["scanned"].as_u64().unwrap() < 8);
    assert_eq!(shell.icarus(""), "PASS");
    assert_eq!(forced_faults_fail_as_predicted(&shell, "", 8)[0], 8);
    assert_eq!(proofs(&shell, bench), [true; 3]);
    assert_eq!(
        shell.json("bistro sim out/design.ir --sequential --json -")["fault_coverage"],
        stats["fault_coverage"]
    );
}

#[test]
fn icarus_passes_partly_scanned_benchmarks() {
    needs!("iverilog", "corpus");
    for name in ["s1423", "s5378"] {
        let shell = Shell::new();
        shell.run(&format!("bistro flow corpus/iscas89/{name}.bench --recipe partial-scan --patterns 128 --points 5 --no-tap"));
        assert_eq!(shell.icarus(""), "PASS", "{name}");
    }
}
