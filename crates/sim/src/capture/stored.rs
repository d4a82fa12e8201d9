//! Converts between the simulator's patterns and the scan tests that a test plan stores.
//!
//! The simulator has the flip-flops in declared order. A stored test has them in the order of the
//! scan chains, and also holds the responses of a good chip.

use bistro_ir::plan::{ScanPattern, ScanTest};
use bistro_ir::{Design, Error, Result};

use super::logic::Capture;
use crate::faults::Model;
use crate::lanes::{Instructions, Lanes};
use crate::patterns::{Patterns, Vectors};

impl Capture {
    /// For each scan cell in the order of the chains, its index among the flip-flops. It is `None`
    /// if some flip-flop is in no chain.
    fn chain_order(&self, design: &Design) -> Option<Vec<usize>> {
        let places = self.flip_flop_places();
        let scan_cells = design.plan.scan.iter().flat_map(|scan| scan.cells());
        let order: Vec<usize> = scan_cells.map(|scan_cell| places[&scan_cell.cell]).collect();
        (order.len() == self.flip_flops.len()).then_some(order)
    }

    /// For each capture cycle, the first of the sources that hold the inputs of that cycle.
    fn first_input_sources(&self) -> Vec<usize> {
        let after_group = self.group_sources().end;
        let inputs_change = self.pattern_width() > after_group;
        match self.model {
            Model::Stuck => vec![0],
            Model::Transition if inputs_change => vec![0, after_group],
            Model::Transition => vec![0, 0],
        }
    }

    /// A scan test of these patterns, with the responses of a good chip. It is `None` if some
    /// flip-flop is in no scan chain.
    pub fn scan_test(&self, design: &Design, name: &str, vectors: &Vectors) -> Option<ScanTest> {
        let chain_order = self.chain_order(design)?;
        let first_input_sources = self.first_input_sources();
        let inputs = self.inputs.len();
        let input_pins = self.inputs.iter().map(|line| line.pin).collect();
        let mut test = ScanTest::new(name, input_pins, self.outputs().collect());

        self.circuit_with(&[]).respond(vectors, Instructions::Auto, |responses| {
            let (outputs, captured) = responses.split_at(self.outputs.len());
            for lane in 0..Lanes::COUNT.min(vectors.count() - test.patterns.len()) {
                let number = test.patterns.len();
                let bit = |source| vectors.get(number, source);
                let mut pattern = ScanPattern::default();
                pattern.load = chain_order.iter().map(|place| bit(inputs + place)).collect();
                pattern.group = self.group_of(bit) as u32;
                pattern.inputs = first_input_sources
                    .iter()
                    .map(|&first| (first..first + inputs).map(bit).collect())
                    .collect();
                pattern.outputs = outputs.iter().map(|output| output.get(lane)).collect();
                pattern.unload =
                    chain_order.iter().map(|&place| captured[place].get(lane)).collect();
                test.patterns.push(pattern);
            }
        });
        Some(test)
    }

    /// The patterns of a stored test. It fails unless the design still gives the stored responses.
    ///
    /// If the test changes the inputs between two capture cycles, this capture must allow that.
    pub(crate) fn vectors_of(&self, design: &Design, test: &ScanTest) -> Result<Vectors> {
        let stale = || {
            Error::check_failed(format!("scan test `{}` does not fit the design", test.name))
                .remedy("run `bistro atpg` after the change")
        };
        let chain_order = self.chain_order(design).ok_or_else(stale)?;
        if !test.inputs.iter().eq(self.inputs.iter().map(|line| &line.pin)) {
            return Err(stale());
        }

        let mut vectors = Vectors::new(self.pattern_width());
        for pattern in &test.patterns {
            let mut load = vec![false; chain_order.len()];
            for (&place, &high) in chain_order.iter().zip(pattern.load.iter()) {
                load[place] = high;
            }
            let first_inputs = pattern.inputs[0].iter().copied();
            let group = (0..self.group_sources().len()).map(|bit| pattern.group >> bit & 1 == 1);
            let later_inputs = pattern.inputs[1..].iter().flat_map(|bits| bits.iter().copied());
            vectors.push(first_inputs.chain(load).chain(group).chain(later_inputs));
        }

        if self.scan_test(design, &test.name, &vectors).as_ref() != Some(test) {
            return Err(stale());
        }
        Ok(vectors)
    }
}
