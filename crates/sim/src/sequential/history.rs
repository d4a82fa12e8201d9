//! What every node of the good chip does in a block of cycles.
//!
//! The faults of a group lie close together, and often reach little of a large design. With this, only
//! that part is simulated for them.

use pulp::{Simd, WithSimd};

use super::group::{Group, Rails, Run, evaluate, rails};
use super::{Clocked, Watch};
use crate::{Instructions, Lanes};

pub(super) struct History {
    /// For each node, with one lane for each cycle.
    pub(super) nodes: Vec<Rails>,
    /// The states after the last cycle.
    pub(super) end: Vec<Rails>,
}

impl History {
    /// The run is that of a group without faults, for no more cycles than there are lanes.
    pub(super) fn new(run: Run, steady: &[Option<bool>], instructions: Instructions) -> Self {
        let Run { machine, stimulus, .. } = run;
        let (cycles, mut inputs) = (run.cycles.clone(), run.inputs.clone());
        let start = Vec::from_iter(run.group.good_state());
        let mut group =
            Group { trace: Some(Vec::new()), ..Group::new(Vec::new(), start.iter().copied()) };
        instructions.run(Run { watch: Watch::States, group: &mut group, ..run });

        let mut nodes = vec![rails(None); machine.circuit.gates.len()];
        nodes[0] = rails(Some(false));
        nodes[1..].iter_mut().zip(steady).for_each(|(node, &level)| *node = rails(level));
        let varying = Vec::from_iter(
            (0..inputs.len()).filter(|&input| steady.get(input).is_none_or(Option::is_none)),
        );
        let trace = group.trace.unwrap_or_default();
        let states = [&start[..]].into_iter().chain(trace.chunks(start.len().max(1)));
        for ((lane, cycle), state) in
            (0..Lanes::COUNT).zip(cycles).zip(states.chain(std::iter::repeat(&[][..])))
        {
            stimulus.apply(cycle, &mut inputs);
            let driven = varying.iter().map(|&input| (input, inputs[input]));
            for (source, level) in
                driven.chain(machine.states.iter().copied().zip(state.iter().copied()))
            {
                let [one, zero] = &mut nodes[1 + source];
                one.set(lane, level == Some(true));
                zero.set(lane, level == Some(false));
            }
        }
        instructions.run(Settle(machine, &mut nodes));
        Self { nodes, end: group.state }
    }
}

struct Settle<'a>(&'a Clocked<'a>, &'a mut [Rails]);

impl WithSimd for Settle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let circuit = self.0.circuit;
        evaluate(simd, &circuit.gates, self.1, 1 + circuit.sources..circuit.gates.len());
    }
}
