//! Strikes out the flips that no output can see, for all stems in two passes.
//!
//! The faults that outlast the first patterns mostly do reach their stems, spread through a large
//! cone, and die at gates that a rare enable keeps shut. A forward pass marks each node in the
//! lanes where any flip at all might change it. A backward pass then starts from the few outputs
//! that are marked, and finds where a change might reach them: a gate blocks it only if its other
//! input is 0 and unmarked. Both err towards "might", so nothing detectable is lost, and what is
//! left is simulated exactly.

use cranelift_entity::EntityRef;
use pulp::Simd;

use super::focus::{Focus, Placed};
use crate::circuit::GateId;
use crate::vector::Vector;
use crate::{Circuit, Lanes};

/// How many gates the passes get through in the time of one event.
const GATES_PER_EVENT: usize = 4;

#[derive(Default)]
pub(super) struct Filter {
    /// For each node, where some flip might change it. It is empty outside the focus.
    uncertain: Vec<Lanes>,
    /// For each node, whether a change of it might reach an output, and if so in which lanes.
    pub(super) is_visible: Vec<bool>,
    pub(super) visible: Vec<Lanes>,
}

impl Filter {
    /// The events that take as long as the two passes.
    pub(super) fn cost_in_events(focus: &Focus) -> usize {
        focus.reached.len() / GATES_PER_EVENT
    }

    /// Must be called when the focus changes.
    pub(super) fn reset(&mut self) {
        self.uncertain.clear();
    }

    pub(super) fn start(&mut self, circuit: &Circuit) {
        self.uncertain.resize(circuit.gates.len(), Lanes::NONE);
        self.visible.resize(circuit.gates.len(), Lanes::NONE);
        self.uncertain[..=circuit.sources].fill(Lanes::NONE);
        self.is_visible.clear();
        self.is_visible.resize(circuit.gates.len(), false);
    }

    /// The forward pass over some gates.
    #[inline(always)]
    pub(super) fn spread<S: Simd>(&mut self, simd: S, gates: &[Placed], values: &[Lanes]) {
        let uncertain = &mut self.uncertain[..values.len()];
        for placed in gates {
            let [a, b] = placed.gate.inputs;
            let changes =
                [Vector::new(simd, uncertain[a.index()]), Vector::new(simd, uncertain[b.index()])];
            let open = (changes[0] | Vector::read(simd, values, a))
                & (changes[1] | Vector::read(simd, values, b));
            uncertain[placed.node as usize] =
                ((changes[0] | changes[1]) & (open | Vector::is_xor(simd, placed.gate))).lanes;
        }
    }

    /// Adds a stem's own flips, once the forward pass has come just that far.
    #[inline(always)]
    pub(super) fn flip<S: Simd>(&mut self, stem: GateId, flips: Vector<S>) {
        self.uncertain[stem.index()] = (flips | self.uncertain[stem.index()]).lanes;
    }

    /// The backward pass.
    #[inline(always)]
    pub(super) fn look_back<S: Simd>(&mut self, simd: S, focus: &Focus, values: &[Lanes]) {
        let Self { uncertain, is_visible, visible } = self;
        for placed in focus.reached.iter().rev() {
            let (node, gate, [a, b]) = (placed.node as usize, placed.gate, placed.gate.inputs);
            if gate.observed && uncertain[node].any() {
                (is_visible[node], visible[node]) = (true, uncertain[node]);
            }
            if !is_visible[node] {
                continue;
            }
            let (here, xor) = (Vector::new(simd, visible[node]), Vector::is_xor(simd, gate));
            for (input, side) in [(a.index(), b), (b.index(), a)] {
                let open = Vector::read(simd, values, side) | uncertain[side.index()] | xor;
                let earlier = Vector::splat(simd, u64::from(is_visible[input]).wrapping_neg())
                    & visible[input];
                let lanes = here & open & uncertain[input] | earlier;
                (is_visible[input], visible[input]) = (lanes.any(), lanes.lanes);
            }
        }
    }
}
