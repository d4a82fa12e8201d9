//! Tests of the whole stage on small designs.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::plan::{self, ScanChannels, Session};
use bistro_ir::{Design, ErrorKind};
use bistro_logic::equivalence;
use bistro_scan_dep::insert_scan;
use bistro_timing::Timing;

use crate::{Method, Options, insert_test_points};

/// A ripple comparator of two 16-bit words, which random patterns seldom make equal.
fn comparator() -> Design {
    let mut text = String::from("INPUT(equal0)\n OUTPUT(equal16)\n");
    for bit in 0..16 {
        let next = bit + 1;
        text += &format!("INPUT(a{bit})\n INPUT(b{bit})\n same{bit} = XNOR(a{bit}, b{bit})\n");
        text += &format!("equal{next} = AND(equal{bit}, same{bit})\n");
    }
    bench(&text)
}

fn one_flip_flop() -> Design {
    bench("INPUT(a)\n OUTPUT(q)\n d = NAND(a, q)\n q = DFF(d)\n")
}

fn bench(text: &str) -> Design {
    let source = Source::new(Some("top.bench".as_ref()), text.into()).unwrap();
    read(&source, &ReadOptions::default()).unwrap()
}

fn two_points() -> Options {
    Options { points: Some(2), patterns: 256, ..Options::default() }
}

#[test]
fn each_method_raises_the_coverage_and_keeps_normal_mode() {
    for method in [Method::Guided, Method::Crf] {
        let mut design = comparator();
        let options = Options { method, no_timing: true, ..two_points() };
        let stats = insert_test_points(&mut design, &options).unwrap();

        assert!(stats.fault_coverage > stats.fault_coverage_without_points, "{stats:?}");
        assert_eq!(stats.control_points + stats.observe_points, 2);
        assert_eq!(design.plan.points.len(), 2);
        design.verify().unwrap();
        assert_eq!(equivalence::compare(&comparator(), &design, &Default::default()), Ok(None));
    }
}

#[test]
fn only_no_timing_lets_points_lengthen_the_longest_path() {
    let delay = |design: &Design| Timing::normal(design).summary(design).delay;
    let delay_after = |no_timing| {
        let mut design = comparator();
        insert_test_points(&mut design, &Options { no_timing, ..two_points() }).unwrap();
        delay(&design)
    };
    assert!(delay_after(false) <= delay(&comparator()));
    assert!(delay_after(true) > delay(&comparator()));
}

#[test]
fn a_design_that_meets_the_target_gets_no_point() {
    let mut design = comparator();
    let stats = insert_test_points(&mut design, &Options { target: 1.0, ..two_points() }).unwrap();
    assert_eq!(stats.test_only, 0);
    assert_eq!(design.plan, comparator().plan);
}

#[test]
fn flip_flops_outside_scan_chains_are_refused() {
    let error = insert_test_points(&mut one_flip_flop(), &two_points()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StageOrder);
}

#[test]
fn chains_that_share_pins_are_refused() {
    let mut design = one_flip_flop();
    insert_scan(&mut design, &Default::default()).unwrap();
    design.plan.scan.as_mut().unwrap().shared_channels = Some(ScanChannels::default());
    let error = insert_test_points(&mut design, &two_points()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
}

#[test]
fn a_session_is_refused_only_if_its_results_are_computed_already() {
    let with_session = |method| {
        let mut design = comparator();
        design.plan.sessions.push(Session::new("earlier", Vec::new(), method));
        insert_test_points(&mut design, &two_points())
    };
    let error = with_session(plan::Method::Sequence).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StageOrder);
    assert!(error.to_string().contains("session `earlier`"), "{error}");
    assert!(with_session(plan::Method::Requested(Box::default())).is_ok());
}
