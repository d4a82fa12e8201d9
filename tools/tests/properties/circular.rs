//! Scan dependence against truth tables, and circular self-test against cycle simulation.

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
use crate::{brute_force, cases, random_design};

/// Table 4-2, read off the two residues' truth tables.
fn by_residues(residues: [Vec<bool>; 2]) -> Dependence {
    let [low, high] = &residues;
    match residues
        .each_ref()
        .map(|table| table.iter().all(|&bit| bit == table[0]).then_some(table[0]))
    {
        _ if low == high => Dependence::Independent,
        [Some(inverted), Some(_)] => Dependence::Copy { inverted },
        [Some(to), None] => Dependence::Decides { at: false, to },
        [None, Some(to)] => Dependence::Decides { at: true, to },
        _ if low.iter().zip(high).all(|(low, high)| low != high) => Dependence::Sum,
        _ => Dependence::Other,
    }
}

fn scanned(original: &Design, order: Order, chains: usize) -> bistro_ir::Result<Design> {
    let (mut design, mut options) = (original.clone(), bistro_scan_dep::Options::default());
    (options.order, options.chains) = (order, NonZeroUsize::new(chains));
    insert_scan(&mut design, &options).map(|_| design)
}

/// The chip passes, is unchanged in normal mode, and fails under exactly the predicted faults.
fn check(original: &Design, seed: u64) -> Result<(), TestCaseError> {
    let mut random = Random::new(seed);
    let order = [Order::Default, Order::Ign, Order::Avd, Order::Bsd, Order::Bsd][random.below(5)];
    let (mut points, mut options) =
        (bistro_tpi::Options::default(), bistro_bist_arch::Options::default());
    (points.points, points.patterns, points.no_timing) = (Some(random.below(2) * 3), 4, true);
    (options.architecture, options.patterns, options.seed) =
        (Architecture::Circular, Some(1 + random.below(30) as u32), seed);
    let built = scanned(original, order, 1 + random.below(3)).and_then(|mut design| {
        bistro_tpi::insert_test_points(&mut design, &points)?;
        bistro_bist_arch::insert_bist(&mut design, &options).map(|stats| (design, stats))
    });
    let (design, stats) = match built {
        Err(error) if error.to_string().contains("one clock domain") => return Ok(()),
        built => built.unwrap(),
    };
    design.verify().unwrap();
    let (program, session) = (Program::of(&design), &design.plan.sessions[0]);
    prop_assert_eq!(Chip::new(&design).run(&program), Ok(()), "{}", design);
    prop_assert_eq!(
        equivalence::compare(original, &design, &Default::default()).unwrap(),
        None,
        "{}",
        design
    );
    prop_assert_eq!(bistro_scan_dep::violations(&design), vec![]);

    let Method::Circular(circular) = &session.method else { unreachable!() };
    let test = CircularTest::new(&design, &circular.inputs).unwrap();
    let trace = test
        .run(std::slice::from_ref(&circular.seed), circular.patterns as usize)
        .unwrap()
        .remove(0);
    let found =
        simulate_session(&design, session, test.capture().faults(), Instructions::Auto).unwrap();
    let kept = found.in_signature.unwrap();
    prop_assert_eq!(
        test.grade(&trace, Instructions::Auto).missed(),
        found.seen.missed(),
        "{}",
        design
    );
    prop_assert_eq!(stats.ring.unwrap().signature_coverage, kept.fault_coverage());
    let faults = test.capture().faults().iter().zip(kept.first_detections());
    for (fault, first) in
        faults.filter(|(fault, _)| fault.reader.is_none()).skip(random.below(4)).step_by(4)
    {
        let mut chip = Chip::new(&design);
        chip.force(fault.net, fault.high);
        prop_assert_eq!(
            chip.run(&program).is_err(),
            first.is_some(),
            "{}\n{}",
            fault.site(&design),
            design
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn classification_equals_brute_force(seed: u64) {
        for design in (0..10).map(|offset| random_design::clean(seed.wrapping_add(offset))) {
            let (cells, table) = (Vec::<CellId>::from_iter(design.flip_flops()), brute_force::truth_table(&design, None));
            let found = dependences(&design);
            for (from, to) in (0..cells.len()).flat_map(|from| (0..cells.len()).map(move |to| (from, to))).filter(|pair| pair.0 != pair.1) {
                let (bit, column) = (brute_force::inputs(&design) + from, table[0].len() - cells.len() + to);
                let residue = |level| (0..table.len()).filter(|row| row >> bit & 1 == level).map(|row| table[row][column]).collect();
                let class = found.iter().find(|pair| (pair.0, pair.1) == (cells[from], cells[to]));
                prop_assert_eq!(class.map_or(Dependence::Independent, |pair| pair.2), by_residues([0, 1].map(residue)), "{}", design);
            }
        }
    }

    #[test]
    fn rings_do_as_predicted(seed: u64) {
        check(&random_design::clean(seed), seed)?;
        check(&random_design::unruly(seed), seed)?;
        check(&mapped(&random_design::clean(seed), seed), seed)?;
    }

    #[test]
    fn chains_that_share_logic_serve_stumps_too(seed: u64) {
        let mut original = random_design::clean(seed);
        original.netlist.name = "ring".into();
        crate::self_test::check(&original, seed)?;
    }

    #[test]
    fn sharing_never_makes_a_ring_larger(seed: u64) {
        let original = random_design::clean(seed);
        let [plain, shared] = [Order::Avd, Order::Bsd].map(|order| bistro_timing::area(&scanned(&original, order, 1).unwrap()));
        prop_assert!(shared <= plain);
    }
}
