//! Patterns to and from the form in which the plan stores them.

use bistro_ir::plan::{ScanPattern, ScanTest};
use bistro_ir::{Design, Error, Result};
use rustc_hash::FxHashMap;

use super::Capture;
use crate::{Instructions, Lanes, Model, Patterns, Vectors};

impl Capture {
    /// For each cell of the chains, its place among the flip-flops.
    fn chained(&self, design: &Design) -> Vec<usize> {
        let places: FxHashMap<_, usize> = self.flip_flops().zip(0..).collect();
        design
            .plan
            .scan
            .iter()
            .flat_map(|scan| scan.cells())
            .map(|place| places[&place.cell])
            .collect()
    }

    /// The patterns with the responses of a good chip, unless some flip-flop is in no chain.
    pub fn scan_test(&self, design: &Design, name: &str, vectors: &Vectors) -> Option<ScanTest> {
        let cells =
            Some(self.chained(design)).filter(|cells| cells.len() == self.flip_flops.len())?;
        let mut test = ScanTest::new(
            name,
            self.inputs.iter().map(|line| line.pin).collect(),
            self.outputs().collect(),
        );
        let (inputs, outputs, later) =
            (self.inputs.len(), self.outputs.len(), self.group_sources().end);
        let second = (self.model == Model::Transition)
            .then_some(if self.sketch.sources as usize > later { later } else { 0 });
        self.circuit_with(&[]).respond(vectors, Instructions::Auto, |responses| {
            for lane in 0..Lanes::COUNT.min(vectors.count() - test.patterns.len()) {
                let bit = |source| vectors.get(test.patterns.len(), source);
                let mut pattern = ScanPattern::default();
                pattern.load = cells.iter().map(|cell| bit(inputs + cell)).collect();
                pattern.group = self.group_of(bit) as u32;
                pattern.inputs = [0]
                    .into_iter()
                    .chain(second)
                    .map(|first| (first..first + inputs).map(bit).collect())
                    .collect();
                pattern.outputs =
                    responses[..outputs].iter().map(|output| output.get(lane)).collect();
                pattern.unload =
                    cells.iter().map(|cell| responses[outputs + cell].get(lane)).collect();
                test.patterns.push(pattern);
            }
        });
        Some(test)
    }

    /// A stored test's patterns. Under a double capture, the inputs must be free to change.
    pub(crate) fn vectors_of(&self, design: &Design, test: &ScanTest) -> Result<Vectors> {
        let (cells, mut vectors) =
            (self.chained(design), Vectors::new(self.sketch.sources as usize));
        let stale = || {
            Error::new(format!("scan test `{}` does not fit the design", test.name))
                .remedy("run `bistro atpg` after the change")
        };
        if !test.inputs.iter().eq(self.inputs.iter().map(|line| &line.pin))
            || cells.len() != self.flip_flops.len()
        {
            return Err(stale());
        }
        for pattern in &test.patterns {
            let mut load = vec![false; cells.len()];
            cells.iter().zip(pattern.load.iter()).for_each(|(&cell, &high)| load[cell] = high);
            let group = (0..self.group_sources().len()).map(|bit| pattern.group >> bit & 1 == 1);
            let later = pattern.inputs[1..].iter().flat_map(|inputs| inputs.iter().copied());
            vectors.push(pattern.inputs[0].iter().copied().chain(load).chain(group).chain(later));
        }
        self.scan_test(design, &test.name, &vectors)
            .filter(|again| again == test)
            .map(|_| vectors)
            .ok_or_else(stale)
    }
}
