//! Strikes out the flips that no output can see, for all stems in two passes.
//!
//! The faults that outlast the first patterns mostly do reach their stems, spread through a large
//! cone, and die at gates that a rare enable keeps shut. A forward pass marks each node in the
//! lanes where any flip at all might change it. A backward pass then finds where a change might
//! still reach an output: a gate blocks it only if its other input is 0 and unmarked. Both err
//! towards "might", so nothing detectable is lost, and what is left is simulated exactly.

use cranelift_entity::EntityRef;
use pulp::Simd;

use super::kernel::Stems;
use crate::vector::Vector;
use crate::{Circuit, Lanes};

#[derive(Default)]
pub(super) struct Filter {
    /// For each node, where some flip might change it.
    uncertain: Vec<Lanes>,
    /// For each node, where a change of it might reach an output.
    pub(super) visible: Vec<Lanes>,
}

impl Filter {
    /// The events that take as long as the two passes.
    pub(super) fn cost_in_events(circuit: &Circuit) -> usize {
        circuit.gates.len() / 2
    }

    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &mut self,
        simd: S,
        circuit: &Circuit,
        values: &[Lanes],
        stems: &mut Stems,
    ) {
        let gates = &circuit.gates[..];
        self.uncertain.resize(gates.len(), Lanes::NONE);
        self.visible.resize(gates.len(), Lanes::NONE);
        let (uncertain, visible) = (&mut self.uncertain[..], &mut self.visible[..]);

        let mut start = 1;
        for stem in 0..=stems.nodes.len() {
            let end = stems.nodes.get(stem).map_or(gates.len(), |node| node.index() + 1);
            for node in start..end {
                let (gate, [a, b]) = (gates[node], gates[node].inputs);
                let changes = [
                    Vector::new(simd, uncertain[a.index()]),
                    Vector::new(simd, uncertain[b.index()]),
                ];
                let open = (changes[0] | Vector::read(simd, values, a))
                    & (changes[1] | Vector::read(simd, values, b));
                uncertain[node] =
                    ((changes[0] | changes[1]) & (open | Vector::is_xor(simd, gate))).lanes;
                visible[node] = Vector::splat(simd, u64::from(gate.observed).wrapping_neg()).lanes;
            }
            if let Some(&flips) = stems.flips.get(stem) {
                uncertain[end - 1] = (Vector::new(simd, flips) | uncertain[end - 1]).lanes;
            }
            start = end;
        }

        for node in (1 + circuit.sources..gates.len()).rev() {
            let (gate, [a, b]) = (gates[node], gates[node].inputs);
            let (here, xor) = (Vector::new(simd, visible[node]), Vector::is_xor(simd, gate));
            for (input, side) in [(a, b), (b, a)] {
                let open = Vector::read(simd, values, side) | uncertain[side.index()] | xor;
                visible[input.index()] = (here & open | visible[input.index()]).lanes;
            }
        }
        for (node, flips) in stems.nodes.iter().zip(&mut stems.flips) {
            *flips = (Vector::new(simd, *flips) & visible[node.index()]).lanes;
        }
    }
}
