//! Simulates stuck-at faults under a double capture, where each fault acts in both cycles.
//!
//! The circuit holds two copies of the logic, so each fault lies in two places. It then has no
//! single stem, and must be propagated on its own.

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::kernel::Kernel;
use crate::circuit::{Circuit, EventQueue, GateId, Location};
use crate::faults::Coverage;
use crate::lanes::{Instructions, Lanes, Vector};
use crate::patterns::{Patterns, block_count};

/// Finds the first pattern that detects each fault. The threads share out the faults.
pub(super) fn grade(
    circuit: &Circuit,
    patterns: &dyn Patterns,
    instructions: Instructions,
) -> Coverage {
    let mut coverage = Coverage::undetected(circuit.faults(), patterns.count());
    let share = circuit.faults().div_ceil(rayon::current_num_threads()).max(1);
    let blocks = block_count(patterns);
    coverage.first.par_chunks_mut(share).enumerate().for_each(|(chunk, first_detections)| {
        let mut kernel = Kernel::new(circuit, instructions);
        for block in 0..blocks {
            patterns.fill(block, kernel.sources());
            kernel.simulate();
            let first_pattern = block * Lanes::COUNT;
            instructions.run(Propagation {
                circuit,
                values: kernel.values(),
                valid: Lanes::first(patterns.count() - first_pattern),
                first_pattern,
                first_fault: chunk * share,
                first_detections,
            });
            let done = block + 1;
            tracing::trace!(target: "progress", task = "fault simulation", done, total = blocks);
        }
    });
    coverage
}

/// Propagates each undetected fault of one thread's share, under one block of patterns.
struct Propagation<'a> {
    circuit: &'a Circuit,
    /// The good value of each node. It is restored after each fault.
    values: &'a mut [Lanes],
    /// The lanes that hold a pattern.
    valid: Lanes,
    /// The number of the pattern in lane 0.
    first_pattern: usize,
    /// The number of the fault with which `first_detections` starts.
    first_fault: usize,
    first_detections: &'a mut [Option<u32>],
}

impl WithSimd for Propagation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { circuit, values, valid, first_pattern, first_fault, first_detections } = self;
        let mut queue = EventQueue::new(values.len());
        let mut changed = Vec::new();
        for (fault, first) in (first_fault..).zip(first_detections) {
            if first.is_some() {
                continue;
            }
            let locations = [circuit.first_cycle_locations[fault], circuit.locations[fault]];
            for location in locations.iter().flatten() {
                queue.insert(location.node.index());
            }

            let mut node = 0;
            let mut seen = Vector::none(simd);
            while let Some(next) = queue.pop(node) {
                node = next;
                let good = values[node];
                let faulty = evaluate_faulty(simd, circuit, values, node, &locations);
                let difference = (faulty ^ good) & valid & !seen;
                if circuit.gates[node].is_output {
                    seen = seen | difference;
                } else if difference.any() {
                    changed.push((node, good));
                    values[node] = (difference ^ good).lanes;
                    for reader in circuit.readers(GateId::new(node)) {
                        queue.insert(reader.index());
                    }
                }
            }

            for (node, good) in changed.drain(..) {
                values[node] = good;
            }
            *first = seen.lanes.lowest().map(|lane| (first_pattern + lane) as u32);
        }
    }
}

/// The value of a node in the circuit that has a fault at these locations.
#[inline(always)]
fn evaluate_faulty<S: Simd>(
    simd: S,
    circuit: &Circuit,
    values: &[Lanes],
    node: usize,
    locations: &[Option<Location>; 2],
) -> Vector<S> {
    let gate = circuit.gates[node];
    let mut inputs =
        [Vector::read(simd, values, gate.inputs[0]), Vector::read(simd, values, gate.inputs[1])];
    let mut stuck_output = None;
    for location in locations.iter().flatten() {
        if location.node.index() != node {
            continue;
        }
        let stuck = Vector::all_if(simd, location.stuck_at(gate));
        match location.pin {
            Some(pin) => inputs[usize::from(pin)] = stuck,
            None => stuck_output = Some(stuck),
        }
    }
    stuck_output.unwrap_or(if gate.xor { inputs[0] ^ inputs[1] } else { inputs[0] & inputs[1] })
}
