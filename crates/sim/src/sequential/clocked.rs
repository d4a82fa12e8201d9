//! A sequential circuit: combinational logic, some of whose outputs feed back to its sources.

use crate::circuit::{Circuit, Feedback, GateId};

/// A circuit whose first outputs are the next values of its flip-flops. The other outputs are the
/// watched nets.
pub(crate) struct ClockedCircuit<'a> {
    pub(super) circuit: &'a Circuit,
    /// For each flip-flop, the source that is its output.
    pub(super) state_sources: Vec<usize>,
    /// The number of cycles at the start in which nothing is watched.
    pub(super) warm_up: usize,
}

impl<'a> ClockedCircuit<'a> {
    /// The first outputs of `circuit` must be the next values in `feedback`, in that order.
    pub(crate) fn new(circuit: &'a Circuit, feedback: &[Feedback], warm_up: usize) -> Self {
        let state_sources = feedback.iter().map(|flip_flop| flip_flop.source).collect();
        Self { circuit, state_sources, warm_up }
    }

    /// The node that is the output of a flip-flop.
    pub(super) fn state_node(&self, flip_flop: usize) -> usize {
        1 + self.state_sources[flip_flop]
    }

    /// For each flip-flop, the output that is its next value.
    pub(super) fn next_states(&self) -> &'a [GateId] {
        &self.circuit.outputs[..self.state_sources.len()]
    }

    /// The outputs that are watched nets.
    pub(super) fn watched_nets(&self) -> &'a [GateId] {
        &self.circuit.outputs[self.state_sources.len()..]
    }
}
