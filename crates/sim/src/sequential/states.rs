//! What the unscanned flip-flops of a good chip hold under each pattern.

use crate::circuit::{Sketch, Wire};
use crate::parallel::Kernel;
use crate::{Circuit, Instructions, Lanes, Patterns};

#[derive(Clone, Debug, Default)]
pub(crate) struct States {
    sources: Vec<usize>,
    /// Block by block.
    values: Vec<Vec<Lanes>>,
}

impl States {
    /// From all zeros. Each lane's state comes from the lane before, so a block is simulated again
    /// until nothing changes. That takes as many passes as the flip-flops remember patterns.
    pub(crate) fn record(
        sketch: &Sketch,
        feedback: &[(usize, Wire)],
        patterns: &dyn Patterns,
    ) -> Self {
        let (sources, next): (Vec<usize>, Vec<Wire>) = feedback.iter().copied().unzip();
        let blocks = if feedback.is_empty() { 0 } else { patterns.count().div_ceil(Lanes::COUNT) };
        let circuit = Circuit::compile(sketch, &next, &[]);
        let (mut kernel, mut carried) =
            (Kernel::new(&circuit, Instructions::Auto), vec![false; next.len()]);
        let settle = |block| {
            patterns.fill(block, kernel.sources());
            let mut states = vec![Lanes::NONE; next.len()];
            loop {
                sources
                    .iter()
                    .zip(&states)
                    .for_each(|(&source, &state)| kernel.sources()[source] = state);
                kernel.simulate();
                let later: Vec<Lanes> = carried
                    .iter()
                    .enumerate()
                    .map(|(place, &first)| kernel.output(place).shifted(first))
                    .collect();
                if later == states {
                    carried.iter_mut().enumerate().for_each(|(place, last)| {
                        *last = kernel.output(place).get(Lanes::COUNT - 1)
                    });
                    return states;
                }
                states = later;
            }
        };
        Self { values: (0..blocks).map(settle).collect(), sources }
    }

    /// Puts them among the sources of a block.
    pub(crate) fn fill(&self, block: usize, sources: &mut [Lanes]) {
        self.sources
            .iter()
            .zip(self.values.get(block).into_iter().flatten())
            .for_each(|(&source, &state)| sources[source] = state);
    }
}
