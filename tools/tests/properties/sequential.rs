//! Sequential fault simulation, against brute force and against the model of STUMPS.

use bistro_ir::plan::Method;
use bistro_ir::program::Program;
use bistro_ir::{Builder, Role};
use bistro_logic::Random;
use bistro_sim::sequential::{simulate_sequence, simulate_session};
use bistro_sim::{Capture, Chip, Instructions, Model, SelfTest, Vectors};
use proptest::prelude::*;

use crate::brute_force::{following, inputs, respond};
use crate::libraries::mapped;
use crate::self_test::with_options;
use crate::{cases, random_design};

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn first_detections_without_scan_equal_brute_force(seed: u64) {
        let (design, mut random) = (random_design::clean(seed), Random::new(seed));
        let (capture, width) = (Capture::new(&design).unwrap(), inputs(&design));
        // Idle cycles first, so that faults outlive a regrouping.
        let sequence: Vec<usize> = (0..50).map(|cycle| if cycle < 14 { 0 } else { random.below(1 << width) }).collect();
        let mut vectors = Vectors::new(width);
        sequence.iter().for_each(|inputs| vectors.push((0..width).map(|bit| inputs >> bit & 1 == 1)));
        let outputs = |fault| {
            let mut response = vec![false; design.flip_flops().count()];
            let cycle = |&inputs: &usize| {
                response = respond(&design, following(&design, &response, inputs), fault);
                response[..capture.outputs().len()].to_vec()
            };
            sequence.iter().map(cycle).collect::<Vec<_>>()
        };
        let [from_zero, from_unknown] = [Some(false), None].map(|start| simulate_sequence(&design, &capture, &vectors, start, Instructions::Auto).unwrap().seen);
        let good = outputs(None);
        for (number, fault) in capture.faults().iter().enumerate() {
            let bad = outputs(Some((fault.net, fault.reader, fault.high)));
            let expected = (0..).zip(good.iter().zip(&bad)).find(|(_, (good, bad))| good != bad).map(|(cycle, _)| cycle);
            prop_assert_eq!(from_zero.first_detections()[number], expected, "{}\n{}", fault.site(&design), design);
            prop_assert!(from_unknown.first_detections()[number].is_none_or(|cycle| good[cycle as usize] != bad[cycle as usize]));
        }
    }

    #[test]
    fn the_whole_netlist_sees_what_the_model_of_a_self_test_does(seed: u64, on_library: bool) {
        let original = random_design::unruly(seed);
        let design = with_options(&if on_library { mapped(&original, seed) } else { original }, seed, |options| options.patterns = Some(20));
        let session = &design.plan.sessions[0];
        let Method::Stumps(stumps) = &session.method else { unreachable!() };
        let test = SelfTest::new(&design, stumps, Model::Stuck).unwrap();
        let (model, found) = (test.grade(Instructions::Auto), simulate_session(&design, session, test.faults(), Instructions::Auto).unwrap());
        for (number, fault) in test.faults().iter().enumerate().filter(|(_, fault)| !matches!(fault.reader, Some(bistro_ir::Terminal::Port(_)))) {
            let mut verdicts = vec![found.seen.first_detections()[number].is_some(), model.first_detections()[number].is_some()];
if let Some(reader) = fault.reader.filter(|_| number % 8 == 0) {
    let mut broken = design.clone();
    let stuck = Builder::new(&mut broken, Role::User, "stuck").constant(fault.high);
    broken.netlist.connect(reader, stuck);
    verdicts.push(Chip::new(&broken).run(&Program::of_session(&design, session)).is_err());
}
prop_assert!(verdicts.iter().all(|&verdict| verdict == verdicts[0]), "{:?} {} {}\n{}", verdicts, fault.site(&design), fault.high, design);
}
}
}

#[test]
fn a_narrow_analyser_loses_some_faults_that_it_has_seen() {
    let mut aliased = 0;
    for seed in 0..200 {
        let design = with_options(&random_design::clean(seed), seed, |options| {
            (options.patterns, options.misr_width) = (Some(16), 8)
        });
        let (faults, program) = (
            Capture::new(&design).unwrap().faults().to_vec(),
            Program::of_session(&design, &design.plan.sessions[0]),
        );
        let found =
            simulate_session(&design, &design.plan.sessions[0], &faults, Instructions::Auto)
                .unwrap();
        let kept = found.in_signature.unwrap();
        for (number, fault) in faults.iter().enumerate().filter(|(number, fault)| {
            fault.reader.is_none() && found.seen.first_detections()[*number].is_some()
        }) {
            if number % 8 != 0 && kept.first_detections()[number].is_some() {
                continue;
            }
            let mut chip = Chip::new(&design);
            chip.force(fault.net, fault.high);
            assert_eq!(chip.run(&program).is_err(), kept.first_detections()[number].is_some());
            aliased += usize::from(kept.first_detections()[number].is_none());
        }
    }
    assert!(aliased > 0);
}

/// Many groups of faults share what the good chip does, and one group alone is simulated whole.
#[test]
fn a_fault_of_a_data_path_shows_among_thousands_when_it_does_among_few() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/behaviour/diffeq.vhd");
    let source = bistro_formats::Source::open(file.as_ref()).unwrap();
    let (mut design, _) = bistro_hls_core::synthesise(&source, &Default::default()).unwrap();
    let mut options = bistro_bist_arch::Options::default();
    (options.architecture, options.patterns) = (bistro_bist_arch::Architecture::Parallel, Some(12));
    bistro_bist_arch::insert_bist(&mut design, &options).unwrap();
    let session = &design.plan.sessions[0];
    let Method::Registers(test) = &session.method else { unreachable!() };
    let faults = bistro_sim::data_path::capture(&design, test).unwrap().faults().to_vec();
    let first = |faults: &[_]| {
        let found = simulate_session(&design, session, faults, Instructions::Auto).unwrap();
        found.seen.first_detections().to_vec()
    };
    let together = first(&faults);
    assert!(faults.len() > 4000 && together.contains(&None), "{}", faults.len());
    assert_eq!(together, Vec::from_iter(faults.chunks(511).flat_map(first)));
}
