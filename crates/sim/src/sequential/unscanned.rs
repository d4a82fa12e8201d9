//! Finds what the unscanned flip-flops of a good chip hold under each pattern of a test.
//!
//! Under partial scan, each pattern starts from the state that the pattern before it left in those
//! flip-flops. With these states filled in, the combinational simulator can run the good chip.

use crate::circuit::{Circuit, Feedback, LogicGraph, Wire};
use crate::combinational::Kernel;
use crate::lanes::{Instructions, Lanes};
use crate::patterns::{Patterns, block_count};

/// The value of each unscanned flip-flop under each pattern.
#[derive(Clone, Debug, Default)]
pub(crate) struct UnscannedStates {
    /// For each flip-flop, the source that is its output.
    sources: Vec<usize>,
    /// For each block of patterns, the value of each flip-flop.
    blocks: Vec<Vec<Lanes>>,
}

impl UnscannedStates {
    /// Runs the good chip through these patterns, with the flip-flops starting at 0.
    pub(crate) fn record(
        graph: &LogicGraph,
        feedback: &[Feedback],
        patterns: &dyn Patterns,
    ) -> Self {
        let sources = feedback.iter().map(|flip_flop| flip_flop.source).collect();
        let mut states = Self { sources, blocks: Vec::new() };
        if feedback.is_empty() {
            return states;
        }

        let next_values: Vec<Wire> = feedback.iter().map(|flip_flop| flip_flop.next).collect();
        let circuit = Circuit::compile(graph, &next_values, &[]);
        let mut kernel = Kernel::new(&circuit, Instructions::Auto);
        let mut before_block = vec![false; feedback.len()];
        for block in 0..block_count(patterns) {
            patterns.fill(block, kernel.sources());
            states.blocks.push(states.settle(&mut kernel, &before_block));
            for (flip_flop, value) in before_block.iter_mut().enumerate() {
                *value = kernel.output(flip_flop).get(Lanes::COUNT - 1);
            }
        }
        states
    }

    /// The states under the block of patterns in the kernel, given the state under its first.
    ///
    /// Each lane's state comes from the lane before, so the block is simulated again until nothing
    /// changes. That takes one pass for each pattern that the flip-flops can remember.
    fn settle(&self, kernel: &mut Kernel, first_state: &[bool]) -> Vec<Lanes> {
        let mut states = vec![Lanes::NONE; self.sources.len()];
        loop {
            for (&source, &state) in self.sources.iter().zip(&states) {
                kernel.sources()[source] = state;
            }
            kernel.simulate();
            let updated: Vec<Lanes> = (first_state.iter().enumerate())
                .map(|(flip_flop, &first)| kernel.output(flip_flop).shifted(first))
                .collect();
            if updated == states {
                return states;
            }
            states = updated;
        }
    }

    /// Writes the states into the sources of a block of patterns. Before the states have been
    /// recorded, it does nothing.
    pub(crate) fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let Some(states) = self.blocks.get(block) else { return };
        for (&source, &state) in self.sources.iter().zip(states) {
            sources[source] = state;
        }
    }
}
