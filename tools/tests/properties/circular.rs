//! Tests of scan dependence and of the circular self-test.
//!
//! The reference for the classes of scan dependence is the design's truth table. The reference for
//! the predicted fault coverage is a cycle simulation of the chip, with one fault forced at a time.

use std::num::NonZeroUsize;

use bistro_bist_arch::Architecture;
use bistro_ir::plan::Method;
use bistro_ir::program::Program;
use bistro_ir::{CellId, Design};
use bistro_logic::{Random, equivalence};
use bistro_scan_dep::{Dependence, Order, dependences, insert_scan};
use bistro_sim::circular::CircularTest;
use bistro_sim::sequential::simulate_session;
use bistro_sim::{Chip, Instructions};
use proptest::prelude::*;

use crate::libraries::mapped;
use crate::{brute_force, cases, random_design, self_test};

/// One fault in this many is forced in a cycle simulation, which is slow.
const FAULT_STRIDE: usize = 4;

/// Classifies the dependence of a next state on a flip-flop, as Avra's table 4-2 does. `low` and
/// `high` are the truth tables of the next state with that flip-flop at 0 and at 1.
fn classify(low: &[bool], high: &[bool]) -> Dependence {
    if low == high {
        return Dependence::Independent;
    }
    let constant = |table: &[bool]| table.iter().all(|&bit| bit == table[0]).then_some(table[0]);
    match (constant(low), constant(high)) {
        (Some(inverted), Some(_)) => Dependence::Copy { inverted },
        (Some(to), None) => Dependence::Decides { at: false, to },
        (None, Some(to)) => Dependence::Decides { at: true, to },
        _ if low.iter().zip(high).all(|(low, high)| low != high) => Dependence::Sum,
        _ => Dependence::Other,
    }
}

/// Checks the class of every pair of different flip-flops against the truth table.
fn check_classes(design: &Design) -> Result<(), TestCaseError> {
    let cells: Vec<CellId> = design.flip_flops().collect();
    let table = brute_force::truth_table(design, None);
    let found = dependences(design);

    for (from, &from_cell) in cells.iter().enumerate() {
        for (to, &to_cell) in cells.iter().enumerate() {
            if from == to {
                continue;
            }
            let pattern_bit = brute_force::inputs(design) + from;
            let column = table[0].len() - cells.len() + to;
            let residue = |level| -> Vec<bool> {
                let rows = (0..table.len()).filter(|row| row >> pattern_bit & 1 == level);
                rows.map(|row| table[row][column]).collect()
            };

            let class = found
                .iter()
                .find(|&&(source, reader, _)| source == from_cell && reader == to_cell)
                .map_or(Dependence::Independent, |&(_, _, class)| class);
            prop_assert_eq!(class, classify(&residue(0), &residue(1)), "{}", design);
        }
    }
    Ok(())
}

/// A copy of the design with this many scan chains, in this order.
fn scanned(original: &Design, order: Order, chains: usize) -> bistro_ir::Result<Design> {
    let mut options = bistro_scan_dep::Options::default();
    options.order = order;
    options.chains = NonZeroUsize::new(chains);

    let mut design = original.clone();
    insert_scan(&mut design, &options)?;
    Ok(design)
}

/// Adds a circular self-test with random options. Checks that the chip passes it, is unchanged in
/// normal mode, and fails under exactly the predicted faults.
fn check(original: &Design, seed: u64) -> Result<(), TestCaseError> {
    let mut random = Random::new(seed);
    let order = [Order::Default, Order::Ign, Order::Avd, Order::Bsd, Order::Bsd][random.below(5)];

    let mut points = bistro_tpi::Options::default();
    points.points = Some(random.below(2) * 3);
    points.patterns = 4;
    points.no_timing = true;

    let mut bist = bistro_bist_arch::Options::default();
    bist.architecture = Architecture::Circular;
    bist.patterns = Some(1 + random.below(30) as u32);
    bist.seed = seed;

    let chains = 1 + random.below(3);
    let built = scanned(original, order, chains).and_then(|mut design| {
        bistro_tpi::insert_test_points(&mut design, &points)?;
        let stats = bistro_bist_arch::insert_bist(&mut design, &bist)?;
        Ok((design, stats))
    });
    let (design, stats) = match built {
        // A circular BIST path needs a single clock domain, and an unruly design may have several.
        Err(error) if error.to_string().contains("one clock domain") => return Ok(()),
        built => built.unwrap(),
    };
    design.verify().unwrap();

    // The good chip passes, keeps its normal mode and breaks no test design rule.
    let program = Program::of(&design);
    prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);
    let difference = equivalence::compare(original, &design, &Default::default()).unwrap();
    prop_assert_eq!(difference, None, "{}", design);
    prop_assert_eq!(bistro_scan_dep::violations(&design), vec![]);

    // The fast model agrees with a sequential fault simulation of the whole netlist.
    let session = &design.plan.sessions[0];
    let Method::Circular(circular) = &session.method else { unreachable!() };
    let test = CircularTest::new(&design, &circular.inputs).unwrap();
    let seeds = std::slice::from_ref(&circular.seed);
    let trace = test.run(seeds, circular.patterns as usize).unwrap().remove(0);
    let faults = test.capture().faults();
    let found = simulate_session(&design, session, faults, Instructions::Auto).unwrap();
    let in_signature = found.in_signature.unwrap();
    let predicted = test.grade(&trace, Instructions::Auto);
    prop_assert_eq!(predicted.missed(), found.seen.missed(), "{}", design);
    prop_assert_eq!(stats.ring.unwrap().signature_coverage, in_signature.fault_coverage());

    // A faulty chip fails if, and only if, its fault reaches the signature.
    let on_nets = faults
        .iter()
        .zip(in_signature.first_detections())
        .filter(|(fault, _)| fault.reader.is_none());
    for (fault, first) in on_nets.skip(random.below(FAULT_STRIDE)).step_by(FAULT_STRIDE) {
        let mut chip = Chip::new(&design);
        chip.force(fault.net, fault.high);
        let fails = chip.run(&program).is_err();
        prop_assert_eq!(fails, first.is_some(), "{}\n{}", fault.site(&design), design);
    }
    Ok(())
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn classification_equals_brute_force(seed: u64) {
        for offset in 0..10 {
            check_classes(&random_design::clean(seed.wrapping_add(offset)))?;
        }
    }

    #[test]
    fn circular_bist_paths_do_as_predicted(seed: u64) {
        check(&random_design::clean(seed), seed)?;
        check(&random_design::unruly(seed), seed)?;
        check(&mapped(&random_design::clean(seed), seed), seed)?;
    }

    #[test]
    fn chains_that_share_logic_serve_stumps_too(seed: u64) {
        let mut original = random_design::clean(seed);
        original.netlist.name = self_test::SHARED_LOGIC.into();
        self_test::check(&original, seed)?;
    }

    #[test]
    fn sharing_never_makes_a_circular_bist_path_larger(seed: u64) {
        let original = random_design::clean(seed);
        let plain = bistro_timing::area(&scanned(&original, Order::Avd, 1).unwrap());
        let shared = bistro_timing::area(&scanned(&original, Order::Bsd, 1).unwrap());
        prop_assert!(shared <= plain);
    }
}
