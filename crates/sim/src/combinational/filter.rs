//! Finds, for all stems in two passes, the lanes in which no output can see a flip of the stem.
//!
//! The faults that outlast the first patterns mostly do reach their stems, spread through a large
//! cone, and die at gates that a rare enable keeps shut. Propagating them one by one is wasted.
//!
//! A forward pass marks each node in the lanes where any flip at all might change it. A backward
//! pass then starts from the few outputs that are marked, and finds where a change might reach
//! them: a gate blocks a change only if its other input is 0 and unmarked. Both passes err towards
//! "might", so nothing detectable is lost, and what is left is simulated exactly.

use cranelift_entity::EntityRef;
use pulp::Simd;

use super::focus::{Focus, IndexedGate};
use crate::circuit::{Circuit, GateId};
use crate::lanes::{Lanes, Vector};

/// The number of gates that the two passes get through in the time of one event.
const GATES_PER_EVENT: usize = 4;

#[derive(Default)]
pub(super) struct Filter {
    /// For each node, the lanes in which some flip might change it. Outside the focus it has none.
    might_change: Vec<Lanes>,
    /// For each node, whether a change of it might reach an output in any lane.
    pub(super) is_visible: Vec<bool>,
    /// For each node that is visible, the lanes in which it is. The other entries are stale.
    pub(super) visible: Vec<Lanes>,
}

impl Filter {
    /// The number of events that take as long as the two passes.
    pub(super) fn cost_in_events(focus: &Focus) -> usize {
        focus.reached.len() / GATES_PER_EVENT
    }

    /// Forgets the marks of the forward pass. It must be called whenever the focus changes.
    pub(super) fn reset(&mut self) {
        self.might_change.clear();
    }

    /// Gets ready for a new block of patterns.
    pub(super) fn start(&mut self, circuit: &Circuit) {
        let nodes = circuit.gates.len();
        self.might_change.resize(nodes, Lanes::NONE);
        self.might_change[..circuit.first_gate()].fill(Lanes::NONE);
        self.visible.resize(nodes, Lanes::NONE);
        self.is_visible.clear();
        self.is_visible.resize(nodes, false);
    }

    /// Continues the forward pass over some more gates.
    #[inline(always)]
    pub(super) fn pass_forwards<S: Simd>(
        &mut self,
        simd: S,
        gates: &[IndexedGate],
        values: &[Lanes],
    ) {
        let might_change = &mut self.might_change[..values.len()];
        for &IndexedGate { node, gate } in gates {
            let [a, b] = gate.inputs;
            let a_changes = Vector::new(simd, might_change[a.index()]);
            let b_changes = Vector::new(simd, might_change[b.index()]);
            let both_might_be_one = (a_changes | Vector::read(simd, values, a))
                & (b_changes | Vector::read(simd, values, b));
            let is_open = both_might_be_one | Vector::all_if(simd, gate.xor);
            might_change[node as usize] = ((a_changes | b_changes) & is_open).lanes;
        }
    }

    /// Marks the lanes in which a stem's own faults flip it. The forward pass must have come
    /// exactly as far as that stem.
    #[inline(always)]
    pub(super) fn add_flips<S: Simd>(&mut self, stem: GateId, flips: Vector<S>) {
        self.might_change[stem.index()] = (flips | self.might_change[stem.index()]).lanes;
    }

    /// Runs the whole backward pass.
    #[inline(always)]
    pub(super) fn pass_backwards<S: Simd>(&mut self, simd: S, focus: &Focus, values: &[Lanes]) {
        let Self { might_change, is_visible, visible } = self;
        for &IndexedGate { node, gate } in focus.reached.iter().rev() {
            let node = node as usize;
            if gate.is_output && might_change[node].any() {
                is_visible[node] = true;
                visible[node] = might_change[node];
            }
            if !is_visible[node] {
                continue;
            }
            let gate_visible = Vector::new(simd, visible[node]);
            let is_xor = Vector::all_if(simd, gate.xor);
            let [a, b] = gate.inputs;
            for (input, side) in [(a.index(), b), (b.index(), a)] {
                let is_open =
                    Vector::read(simd, values, side) | might_change[side.index()] | is_xor;
                let through_other_readers =
                    Vector::all_if(simd, is_visible[input]) & visible[input];
                let lanes = gate_visible & is_open & might_change[input] | through_other_readers;
                is_visible[input] = lanes.any();
                visible[input] = lanes.lanes;
            }
        }
    }
}
