//! Tests of the collapsed fault list and of the parallel fault simulator. The reference is the
//! truth table of each faulty design, found by brute force.

use bistro_ir::{CellKind, GateKind};
use bistro_sim::{Capture, Instructions, RandomPatterns, Vectors};
use proptest::prelude::*;

use crate::brute_force::{sources, truth_table};
use crate::{cases, random_design};

/// The number of all-zero patterns before the real ones. The simulator takes patterns in blocks of
/// 512, so the real ones straddle two blocks.
const IDLE_PATTERNS: usize = 505;

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn first_detections_equal_brute_force(seed: u64) {
        let design = random_design::clean(seed);
        let capture = Capture::new(&design).unwrap();
        let width = sources(&design).len();

        let idle = std::iter::repeat_n(0, IDLE_PATTERNS);
        let patterns: Vec<usize> = idle.chain(0..1 << width).collect();
        let mut vectors = Vectors::new(width);
        for pattern in &patterns {
            vectors.push((0..width).map(|bit| pattern >> bit & 1 == 1));
        }
        let coverage = capture.circuit().grade(&vectors, Instructions::Auto);

        let good = truth_table(&design, None);
        for (fault, &first) in capture.faults().iter().zip(coverage.first_detections()) {
            let bad = truth_table(&design, Some((fault.net, fault.reader, fault.high)));
            let expected = patterns.iter().position(|&pattern| good[pattern] != bad[pattern]);
            let found = first.map(|first| first as usize);
            prop_assert_eq!(found, expected, "{}\n{}", fault.site(&design), design);
        }
    }

    #[test]
    fn every_stuck_net_behaves_as_some_listed_fault(seed: u64) {
        let design = random_design::clean(seed);
        let capture = Capture::new(&design).unwrap();
        let listed: Vec<_> = capture
            .faults()
            .iter()
            .map(|fault| truth_table(&design, Some((fault.net, fault.reader, fault.high))))
            .collect();

        let gate_outputs = design.netlist.cells().filter_map(|(_, cell)| match &cell.kind {
            CellKind::Gate(gate) if gate.kind != GateKind::Wire => Some(gate.output),
            _ => None,
        });
        for net in gate_outputs.chain(sources(&design)) {
            for high in [false, true] {
                prop_assert!(listed.contains(&truth_table(&design, Some((net, None, high)))));
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_result(seed: u64) {
        let circuit = Capture::new(&random_design::clean(seed)).unwrap().circuit();
        let patterns = RandomPatterns::new(700, seed);
        let portable = circuit.grade(&patterns, Instructions::Portable);

        // An instruction set that this processor lacks is skipped.
        let available = [Instructions::Avx2, Instructions::Avx512].map(Instructions::require);
        for instructions in available.into_iter().flatten() {
            prop_assert_eq!(&circuit.grade(&patterns, instructions), &portable);
        }
    }
}
