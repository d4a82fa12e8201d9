//! Tests of the whole stage on small designs.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::plan::ScanChannels;
use bistro_ir::{Design, ErrorKind};
use bistro_scan_dep::insert_scan;
use bistro_sim::Model;

use crate::{Options, generate_tests};

fn bench(text: &str) -> Design {
    let source = Source::new(Some("top.bench".as_ref()), text.into()).unwrap();
    read(&source, &ReadOptions::default()).unwrap()
}

/// A counter of two bits with an enable, in a scan chain.
fn scanned_counter() -> Design {
    let mut design = bench(
        "INPUT(up)\n OUTPUT(q1)\n d0 = XOR(q0, up)\n carry = AND(q0, up)\n d1 = XOR(q1, carry)\n\
         q0 = DFF(d0)\n q1 = DFF(d1)\n",
    );
    insert_scan(&mut design, &Default::default()).unwrap();
    design
}

#[test]
fn a_fault_with_no_test_is_proved_redundant() {
    // The output equals `a`, whatever `b` is.
    let mut design = bench("INPUT(a)\n INPUT(b)\n OUTPUT(y)\n c = AND(a, b)\n y = OR(a, c)\n");
    let stats = generate_tests(&mut design, &Options::default()).unwrap().outcome.stats;
    let proof = stats.proof.unwrap();
    assert!(proof.redundant > 0);
    assert_eq!(stats.detected + proof.redundant, stats.faults);
}

#[test]
fn independent_gates_share_their_patterns() {
    let gate = |n| format!("INPUT(a{n})\n INPUT(b{n})\n OUTPUT(y{n})\n y{n} = AND(a{n}, b{n})\n");
    let mut design = bench(&(0..20).map(gate).collect::<String>());
    let stats = generate_tests(&mut design, &Options::default()).unwrap().outcome.stats;
    assert_eq!(stats.fault_coverage, 100.0);
    assert_eq!(stats.patterns, 3);
}

#[test]
fn each_fault_model_adds_one_scan_test_and_a_repeat_is_refused() {
    let mut design = scanned_counter();
    for model in [Model::Stuck, Model::Transition] {
        generate_tests(&mut design, &Options { model, ..Options::default() }).unwrap();
    }
    let names: Vec<&str> = design.plan.scan_tests.iter().map(|test| &test.name[..]).collect();
    assert_eq!(names, ["stuck-at", "transition"]);
    design.verify().unwrap();

    let error = generate_tests(&mut design, &Options::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StageOrder);
}

#[test]
fn flip_flops_with_no_chains_get_patterns_that_stay_out_of_the_plan() {
    let mut design = bench("INPUT(a)\n OUTPUT(q)\n d = NAND(a, q)\n q = DFF(d)\n");
    let stats = generate_tests(&mut design, &Options::default()).unwrap().outcome.stats;
    assert_eq!(stats.fault_coverage, 100.0);
    assert!(design.plan.scan_tests.is_empty());
}

#[test]
fn chains_that_share_pins_are_refused() {
    let mut design = scanned_counter();
    design.plan.scan.as_mut().unwrap().shared_channels = Some(ScanChannels::default());
    let error = generate_tests(&mut design, &Options::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
}
