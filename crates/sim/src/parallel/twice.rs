//! Stuck-at faults under a double capture, which act in both cycles.
//!
//! A fault in two places has no one stem, so each is propagated on its own.

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::Kernel;
use crate::agenda::Agenda;
use crate::circuit::{GateId, Location};
use crate::vector::Vector;
use crate::{Circuit, Coverage, Instructions, Lanes, Patterns};

pub(super) fn grade(
    circuit: &Circuit,
    patterns: &dyn Patterns,
    instructions: Instructions,
) -> Coverage {
    let mut first = vec![None; circuit.faults()];
    let share = circuit.faults().div_ceil(rayon::current_num_threads());
    first.par_chunks_mut(share).enumerate().for_each(|(part, first)| {
        let mut kernel = Kernel::new(circuit, instructions);
        let blocks = patterns.count().div_ceil(Lanes::COUNT);
        for block in 0..blocks {
            patterns.fill(block, kernel.sources());
            kernel.simulate();
            let start = block * Lanes::COUNT;
            let valid = Lanes::first(patterns.count() - start);
            instructions.run(Block { circuit, values: kernel.values(), valid, start, first_fault: part * share, first });
            tracing::trace!(target: "progress", task = "fault simulation", done = block + 1, total = blocks);
        }
    });
    Coverage { first, patterns: patterns.count() }
}

struct Block<'a> {
    circuit: &'a Circuit,
    values: &'a mut [Lanes],
    valid: Lanes,
    /// The number of its first pattern.
    start: usize,
    /// The first detections of the faults from `first_fault` on.
    first: &'a mut [Option<u32>],
    first_fault: usize,
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { circuit, values, valid, start, first, first_fault } = self;
        let (mut agenda, mut changed) = (Agenda::new(values.len()), Vec::new());
        for (fault, first) in (first_fault..).zip(first).filter(|(_, first)| first.is_none()) {
            let places = [circuit.earlier[fault], circuit.locations[fault]];
            places.iter().flatten().for_each(|at| agenda.insert(at.node.index()));
            let (mut node, mut seen) = (0, Vector::splat(simd, 0));
            while let Some(next) = agenda.pop(node) {
                node = next;
                let good = values[node];
                let difference =
                    (faulty(simd, (circuit, values), node, &places) ^ good) & valid & !seen;
                if circuit.gates[node].observed {
                    seen = seen | difference;
                } else if difference.any() {
                    changed.push((node, good));
                    values[node] = (difference ^ good).lanes;
                    circuit
                        .readers(GateId::new(node))
                        .iter()
                        .for_each(|reader| agenda.insert(reader.index()));
                }
            }
            changed.drain(..).for_each(|(node, good)| values[node] = good);
            *first = seen.lanes.lowest().map(|lane| (start + lane) as u32);
        }
    }
}

#[inline(always)]
fn faulty<S: Simd>(
    simd: S,
    (circuit, values): (&Circuit, &[Lanes]),
    node: usize,
    places: &[Option<Location>; 2],
) -> Vector<S> {
    let gate = circuit.gates[node];
    let mut inputs =
        [Vector::read(simd, values, gate.inputs[0]), Vector::read(simd, values, gate.inputs[1])];
    let mut output = None;
    for at in places.iter().flatten() {
        let stuck = Vector::splat(simd, u64::from(at.stuck_at(gate)).wrapping_neg());
        match at.pin {
            _ if at.node.index() != node => {}
            Some(pin) => inputs[usize::from(pin)] = stuck,
            None => output = Some(stuck),
        }
    }
    output.unwrap_or(if gate.xor { inputs[0] ^ inputs[1] } else { inputs[0] & inputs[1] })
}
