//! Tests of scan insertion and of the STUMPS self-test.
//!
//! Bistro predicts signatures and fault coverage with fast models. The reference is a cycle
//! simulation of the netlist that Bistro built, both good and with one fault forced at a time.

use std::num::NonZeroUsize;

use bistro_ir::Design;
use bistro_ir::plan::Method;
use bistro_ir::program::Program;
use bistro_logic::{Random, equivalence};
use bistro_scan_dep::Selection;
use bistro_sim::{Chip, Instructions, Model, SelfTest};
use proptest::prelude::*;

use crate::libraries::mapped;
use crate::{cases, random_design};

/// [`with_options`] gives partial scan to a design with this name.
pub(crate) const PARTIAL_SCAN: &str = "partial";
/// [`with_options`] lets the scan chains of a design with this name share the design's logic.
pub(crate) const SHARED_LOGIC: &str = "ring";

/// A copy of the design with scan, test points and a self-test of this many patterns. The other
/// options are drawn from the seed.
pub(crate) fn with_self_test(original: &Design, seed: u64, patterns: u32) -> Design {
    with_options(original, seed, |options| options.patterns = Some(patterns))
}

/// A copy of the design with scan, test points and a self-test. The options are drawn from the
/// seed, and `change` then adjusts those of the self-test.
pub(crate) fn with_options(
    original: &Design,
    seed: u64,
    change: impl FnOnce(&mut bistro_bist_arch::Options),
) -> Design {
    let mut design = original.clone();
    let mut random = Random::new(seed);

    let mut scan = bistro_scan_dep::Options::default();
    scan.chains = NonZeroUsize::new(1 + random.below(3));
    if original.netlist.name == PARTIAL_SCAN {
        use Selection::{Acyclic, Balanced, NearAcyclic};
        scan.select = [NearAcyclic, NearAcyclic, Acyclic, Balanced][random.below(4)];
    }
    if original.netlist.name == SHARED_LOGIC {
        scan.order = bistro_scan_dep::Order::Bsd;
    }
    bistro_scan_dep::insert_scan(&mut design, &scan)
        .unwrap_or_else(|error| panic!("{error}\n{original}"));

    let mut points = bistro_tpi::Options::default();
    points.points = Some(random.below(2) * 4);
    points.patterns = 4;
    points.no_timing = seed.is_multiple_of(2);
    points.method = [bistro_tpi::Method::Crf, bistro_tpi::Method::Guided][random.below(2)];
    bistro_tpi::insert_test_points(&mut design, &points)
        .unwrap_or_else(|error| panic!("{error}\n{design}"));

    let mut bist = bistro_bist_arch::Options::default();
    bist.seed = seed;
    // A double capture needs full scan, and at least one scan cell.
    bist.double_capture = random.below(3) == 0
        && design.unscanned().is_none()
        && design.plan.scan.as_ref().unwrap().longest_chain() > 0;
    bist.lfsr_width = Some([16, 32, 72][random.below(3)]);
    change(&mut bist);
    bistro_bist_arch::insert_bist(&mut design, &bist)
        .unwrap_or_else(|error| panic!("{error}\n{design}"));

    design.verify().unwrap();
    design
}

/// Adds a self-test with random options. Checks that the chip passes it, is unchanged in normal
/// mode, and fails under exactly the predicted faults.
pub(crate) fn check(original: &Design, seed: u64) -> Result<(), TestCaseError> {
    let patterns = 16 + (seed % 16) as u32;
    let design = with_self_test(original, seed, patterns);

    let program = Program::of(&design);
    prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);
    let difference = equivalence::compare(original, &design, &Default::default()).unwrap();
    prop_assert_eq!(difference, None, "{}", design);
    prop_assert_eq!(bistro_scan_dep::violations(&design), vec![]);

    let Method::Stumps(stumps) = &design.plan.sessions[0].method else { unreachable!() };
    let test = SelfTest::new(&design, stumps, Model::Stuck).unwrap();
    let coverage = test.grade(Instructions::Auto);

    // Only a whole net can be forced. Cycle simulation is slow, so every third fault is tried.
    let on_nets = test
        .faults()
        .iter()
        .zip(coverage.first_detections())
        .filter(|(fault, _)| fault.reader.is_none());
    for (fault, first) in on_nets.step_by(3) {
        let mut chip = Chip::new(&design);
        chip.force(fault.net, fault.high);
        let fails = chip.run(&program).is_err();
        prop_assert_eq!(fails, first.is_some(), "{:?} {}\n{}", fault, fault.site(&design), design);
    }
    Ok(())
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn clean_designs_test_themselves_as_predicted(seed: u64) {
        check(&random_design::clean(seed), seed)?;
    }

    #[test]
    fn unruly_designs_are_repaired_and_test_themselves_as_predicted(seed: u64) {
        check(&random_design::unruly(seed), seed)?;
    }

    #[test]
    fn seeds_pass_and_catch_what_one_pattern_misses(seed: u64) {
        let original = random_design::unruly(seed);
        let design = with_options(&original, seed, |options| {
            options.patterns = Some(1);
            options.reseed = true;
            options.double_capture = false;
        });

        let program = Program::of(&design);
        prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);
        let difference = equivalence::compare(&original, &design, &Default::default()).unwrap();
        prop_assert_eq!(difference, None);

        // Each session after the first starts from a computed seed.
        for session in &design.plan.sessions[1..] {
            let Method::Stumps(stumps) = &session.method else { unreachable!() };
            let test = SelfTest::new(&design, stumps, Model::Stuck).unwrap();
            let coverage = test.grade(Instructions::Auto);
            let detected = test
                .faults()
                .iter()
                .zip(coverage.first_detections())
                .filter(|(fault, first)| fault.reader.is_none() && first.is_some());

            for (fault, _) in detected.step_by(5) {
                let mut chip = Chip::new(&design);
                chip.force(fault.net, fault.high);
                let fails = chip.run(&Program::of_session(&design, session)).is_err();
                prop_assert!(fails, "{}\n{}", fault.site(&design), design);
            }
        }
    }

    #[test]
    fn partly_scanned_designs_test_themselves_as_predicted(seed: u64) {
        let mut design = random_design::clean(seed);
        design.netlist.name = PARTIAL_SCAN.into();
        check(&design, seed)?;
        check(&mapped(&design, seed), seed)?;

        let long = with_self_test(&design, seed, 600);
        prop_assert_eq!(Chip::new(&long).run(&Program::of(&long)), Ok(()));
    }

    /// The counts are very small, or lie around the 512 patterns of one block of the simulator.
    #[test]
    fn signature_holds_for_any_pattern_count(
        seed: u64,
        patterns in prop_oneof![1..4u32, 510..515u32]
    ) {
        let design = with_self_test(&random_design::clean(seed), seed, patterns);
        prop_assert_eq!(Chip::new(&design).run(&Program::of(&design)), Ok(()));
    }
}
