//! The fault list and the parallel fault simulator, against brute force.

use bistro_ir::{CellKind, GateKind};
use bistro_sim::{Capture, Instructions, RandomPatterns, Vectors};
use proptest::prelude::*;

use crate::brute_force::{sources, truth_table};
use crate::{cases, random_design};

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn first_detections_equal_brute_force(seed: u64) {
        let design = random_design::clean(seed);
        let (capture, width) = (Capture::new(&design).unwrap(), sources(&design).len());
        // Idle patterns first, so that the real ones straddle two blocks.
        let patterns: Vec<usize> = std::iter::repeat_n(0, 505).chain(0..1 << width).collect();
        let mut vectors = Vectors::new(width);
        patterns.iter().for_each(|pattern| vectors.push((0..width).map(|bit| pattern >> bit & 1 == 1)));
        let coverage = capture.circuit().grade(&vectors, Instructions::Auto);

        let good = truth_table(&design, None);
        for (fault, &first) in capture.faults().iter().zip(coverage.first_detections()) {
            let bad = truth_table(&design, Some((fault.net, fault.reader, fault.high)));
            let expected = patterns.iter().position(|&pattern| good[pattern] != bad[pattern]);
            prop_assert_eq!(first.map(|first| first as usize), expected, "{}\n{}", fault.site(&design), design);
        }
    }

    #[test]
    fn every_stuck_net_behaves_as_some_listed_fault(seed: u64) {
        let design = random_design::clean(seed);
        let capture = Capture::new(&design).unwrap();
        let listed: Vec<_> = capture.faults().iter().map(|f| truth_table(&design, Some((f.net, f.reader, f.high)))).collect();
        let driven = design.netlist.cells().filter_map(|(_, cell)| match &cell.kind {
            CellKind::Gate(gate) if gate.kind != GateKind::Wire => Some(gate.output),
            _ => None,
        });
        for (net, high) in driven.chain(sources(&design)).flat_map(|net| [(net, false), (net, true)]) {
            prop_assert!(listed.contains(&truth_table(&design, Some((net, None, high)))));
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_result(seed: u64) {
        let circuit = Capture::new(&random_design::clean(seed)).unwrap().circuit();
        let patterns = RandomPatterns::new(700, seed);
        let portable = circuit.grade(&patterns, Instructions::Portable);
        for instructions in [Instructions::Avx2, Instructions::Avx512].map(Instructions::require).into_iter().flatten() {
            prop_assert_eq!(&circuit.grade(&patterns, instructions), &portable);
        }
    }
}
