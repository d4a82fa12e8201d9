//! Tests of the sequential fault simulator, which clocks a whole netlist cycle by cycle.
//!
//! The references are brute force, the fast model of STUMPS, and a simulation of the chip with one
//! fault at a time.

use bistro_bist_arch::Architecture;
use bistro_ir::plan::Method;
use bistro_ir::program::Program;
use bistro_ir::{Builder, Design, Role, Terminal};
use bistro_logic::Random;
use bistro_sim::sequential::{simulate_sequence, simulate_session};
use bistro_sim::{Capture, Chip, Instructions, Model, SelfTest, Vectors};
use proptest::prelude::*;

use crate::brute_force::{Stuck, following, inputs, respond};
use crate::libraries::mapped;
use crate::self_test::with_options;
use crate::{cases, random_design};

/// The length of a random sequence of inputs.
const CYCLES: usize = 50;
/// A sequence opens with this many all-zero cycles, so that some faults are still undetected when
/// the simulator regroups them.
const IDLE_CYCLES: usize = 14;
/// Where simulating a chip for every fault would be slow, one fault in this many is simulated.
const FAULT_STRIDE: usize = 8;
/// The most faults that the simulator takes as one group.
const GROUP_SIZE: usize = 511;

/// The outputs in each cycle of a sequence, by brute force. Every flip-flop starts at 0.
fn outputs_by_cycle(
    design: &Design,
    capture: &Capture,
    sequence: &[usize],
    fault: Option<Stuck>,
) -> Vec<Vec<bool>> {
    let mut response = vec![false; design.flip_flops().count()];
    let mut outputs = Vec::new();
    for &inputs in sequence {
        response = respond(design, following(design, &response, inputs), fault);
        outputs.push(response[..capture.outputs().len()].to_vec());
    }
    outputs
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn first_detections_without_scan_equal_brute_force(seed: u64) {
        let design = random_design::clean(seed);
        let capture = Capture::new(&design).unwrap();
        let width = inputs(&design);

        let mut random = Random::new(seed);
        let sequence: Vec<usize> = (0..CYCLES)
            .map(|cycle| if cycle < IDLE_CYCLES { 0 } else { random.below(1 << width) })
            .collect();
        let mut vectors = Vectors::new(width);
        for inputs in &sequence {
            vectors.push((0..width).map(|bit| inputs >> bit & 1 == 1));
        }

        let simulate_from = |start| {
            simulate_sequence(&design, &capture, &vectors, start, Instructions::Auto).unwrap().seen
        };
        let from_zero = simulate_from(Some(false));
        let from_unknown = simulate_from(None);

        let good = outputs_by_cycle(&design, &capture, &sequence, None);
        for (number, fault) in capture.faults().iter().enumerate() {
            let stuck = (fault.net, fault.reader, fault.high);
            let bad = outputs_by_cycle(&design, &capture, &sequence, Some(stuck));
            let differs = |cycle: u32| good[cycle as usize] != bad[cycle as usize];

            let expected = (0..CYCLES as u32).find(|&cycle| differs(cycle));
            let found = from_zero.first_detections()[number];
            prop_assert_eq!(found, expected, "{}\n{}", fault.site(&design), design);

            // A detection from an unknown state holds for every state, and so for all zeros.
            prop_assert!(from_unknown.first_detections()[number].is_none_or(differs));
        }
    }

    #[test]
    fn the_whole_netlist_sees_what_the_model_of_a_self_test_does(seed: u64, on_library: bool) {
        let mut original = random_design::unruly(seed);
        if on_library {
            original = mapped(&original, seed);
        }
        let design = with_options(&original, seed, |options| options.patterns = Some(20));

        let session = &design.plan.sessions[0];
        let Method::Stumps(stumps) = &session.method else { unreachable!() };
        let test = SelfTest::new(&design, stumps, Model::Stuck).unwrap();
        let model = test.grade(Instructions::Auto);
        let found = simulate_session(&design, session, test.faults(), Instructions::Auto).unwrap();

        for (number, fault) in test.faults().iter().enumerate() {
            if matches!(fault.reader, Some(Terminal::Port(_))) {
                continue;
            }
            let mut verdicts = vec![
                found.seen.first_detections()[number].is_some(),
                model.first_detections()[number].is_some(),
            ];

            // For some faults on a cell's pin, a chip with that pin tied off gives a third verdict.
            if let Some(reader) = fault.reader
                && number % FAULT_STRIDE == 0
            {
                let mut broken = design.clone();
                let stuck = Builder::new(&mut broken, Role::User, "stuck").constant(fault.high);
                broken.netlist.connect(reader, stuck);
                let program = Program::of_session(&design, session);
                verdicts.push(Chip::new(&broken).run(&program).is_err());
            }

            let agree = verdicts.iter().all(|&verdict| verdict == verdicts[0]);
            let site = fault.site(&design);
            prop_assert!(agree, "{:?} {} {}\n{}", verdicts, site, fault.high, design);
        }
    }
}

#[test]
fn a_narrow_misr_loses_some_faults_that_it_has_seen() {
    let mut aliased = 0;
    for seed in 0..200 {
        let design = with_options(&random_design::clean(seed), seed, |options| {
            options.patterns = Some(16);
            options.misr_width = 8;
        });
        let session = &design.plan.sessions[0];
        let program = Program::of_session(&design, session);
        let faults = Capture::new(&design).unwrap().faults().to_vec();
        let found = simulate_session(&design, session, &faults, Instructions::Auto).unwrap();
        let in_signature = found.in_signature.unwrap();

        for (number, fault) in faults.iter().enumerate() {
            let is_seen = found.seen.first_detections()[number].is_some();
            if fault.reader.is_some() || !is_seen {
                continue;
            }

            // Simulate the chip for every aliased fault, and for a sample of the others.
            let is_aliased = in_signature.first_detections()[number].is_none();
            if is_aliased || number % FAULT_STRIDE == 0 {
                let mut chip = Chip::new(&design);
                chip.force(fault.net, fault.high);
                assert_eq!(chip.run(&program).is_err(), !is_aliased);
                aliased += usize::from(is_aliased);
            }
        }
    }
    assert!(aliased > 0);
}

/// The simulator has two methods, which must agree. Many groups of faults share one simulation of
/// the good chip, whereas a single group is simulated on the whole netlist.
#[test]
fn a_fault_of_a_data_path_shows_among_thousands_when_it_does_among_few() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/behaviour/diffeq.vhd");
    let source = bistro_formats::Source::open(file.as_ref()).unwrap();
    let (mut design, _) = bistro_hls_core::synthesise(&source, &Default::default()).unwrap();

    let mut options = bistro_bist_arch::Options::default();
    options.architecture = Architecture::Parallel;
    options.patterns = Some(12);
    bistro_bist_arch::insert_bist(&mut design, &options).unwrap();

    let session = &design.plan.sessions[0];
    let Method::Registers(test) = &session.method else { unreachable!() };
    let faults = bistro_sim::data_path::capture(&design, test).unwrap().faults().to_vec();
    let first_detections = |faults: &[_]| {
        let found = simulate_session(&design, session, faults, Instructions::Auto).unwrap();
        found.seen.first_detections().to_vec()
    };

    let together = first_detections(&faults);
    assert!(faults.len() > 4000 && together.contains(&None), "{}", faults.len());
    let group_by_group: Vec<_> = faults.chunks(GROUP_SIZE).flat_map(first_detections).collect();
    assert_eq!(together, group_by_group);
}
