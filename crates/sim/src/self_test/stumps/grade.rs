//! The fault coverage of a STUMPS self-test, and what its space compactor loses.

use bistro_ir::plan::Channel;
use rustc_hash::FxHashMap;

use super::broken_chains::{ChainBreak, breaks_at};
use super::model::SelfTest;
use crate::circuit::{Circuit, FaultSite, Wire};
use crate::faults::{Coverage, Model, percentage};
use crate::lanes::{Instructions, Lanes};
use crate::patterns::Patterns;
use crate::sequential::ClockedCircuit;

impl SelfTest<'_> {
    /// For each fault, the first pattern under which it changes what enters the MISR.
    pub fn grade(&self, instructions: Instructions) -> Coverage {
        let mut coverage = self.grade_circuit(&self.circuit, instructions);
        if self.model == Model::Stuck {
            let broken = self.broken_chain_detections();
            for (fault, first) in self.faults().iter().zip(&mut coverage.first) {
                if let Some(&pattern) = broken.get(&ChainBreak::of(fault)) {
                    *first = Some(first.map_or(pattern, |first| first.min(pattern)));
                }
            }
        }
        coverage
    }

    /// Of the faults that reach a flip-flop or an output, the percentage whose errors all cancel
    /// in the space compactor. `coverage` is the result of [`SelfTest::grade`].
    pub fn error_loss(&self, coverage: &Coverage, instructions: Instructions) -> f64 {
        let can_cancel = |channel: &Channel| channel.chains.len() > 1 || channel.outputs.len() > 1;
        if !self.stumps.channels.iter().any(can_cancel) {
            return 0.0;
        }

        // Simulate the missed faults again, without the compactor.
        let missed: Vec<FaultSite> =
            coverage.missed().into_iter().map(|fault| self.capture.sites[fault]).collect();
        let mut outputs: Vec<Wire> =
            self.capture.feedback().iter().map(|flip_flop| flip_flop.next).collect();
        outputs.extend(self.capture.scanned_responses());
        let uncompacted = Circuit::compile(&self.capture.graph, &outputs, &missed);
        let lost = self.grade_circuit(&uncompacted, instructions).detected();

        percentage(lost, (lost + coverage.detected()).max(1))
    }

    /// Applies the test's patterns to a circuit whose first outputs are the next values of the
    /// unscanned flip-flops. If there are any such, each pattern depends on the one before.
    fn grade_circuit(&self, circuit: &Circuit, instructions: Instructions) -> Coverage {
        let feedback = self.capture.feedback();
        if feedback.is_empty() {
            circuit.grade(self, instructions)
        } else {
            ClockedCircuit::new(circuit, &feedback, self.warm_up).grade(self, None, instructions)
        }
    }

    /// For each fault that breaks a scan chain, the pattern by which it is sure to be detected.
    ///
    /// Such a fault fills the rest of its chain with one level. That shows once the chain's last
    /// cell should have been loaded with both levels.
    fn broken_chain_detections(&self) -> FxHashMap<ChainBreak, u32> {
        let mut first_block = vec![Lanes::NONE; self.circuit.sources()];
        self.fill(0, &mut first_block);
        let compacted = Lanes::first(self.count()) & !Lanes::first(self.warm_up);

        let mut detections = FxHashMap::default();
        for (chain, sources) in self.scan.chains.iter().zip(&self.chain_sources) {
            let last_cell = first_block[sources[sources.len() - 1]];
            let Some(first_one) = (last_cell & compacted).lowest() else { continue };
            let Some(first_zero) = (!last_cell & compacted).lowest() else { continue };
            for chain_break in chain.cells.iter().flat_map(|cell| breaks_at(self.design, cell)) {
                detections.insert(chain_break, first_one.max(first_zero) as u32);
            }
        }
        detections
    }
}
