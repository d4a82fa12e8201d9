//! What a simulation found about each fault.

use std::fmt::Write;

use bistro_ir::Design;

use super::stats::Stats;
use crate::faults::{Class, Classes, Coverage, Fault, HardFault, Model, Verdict};

/// The statistics of a simulation, and the fate of each fault.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The statistics.
    pub stats: Stats,
    model: Model,
    faults: Vec<Fault>,
    pub(crate) coverage: Coverage,
    pub(crate) classes: Classes,
}

impl Outcome {
    /// The outcome of a test with this coverage of these faults. If proofs were asked for,
    /// `verdicts` has one for each fault, and every fault with no test counts as redundant.
    pub fn new(
        model: Model,
        faults: &[Fault],
        coverage: Coverage,
        verdicts: Option<Vec<Verdict>>,
    ) -> Self {
        let classes = verdicts.map(|verdicts| Classes::from_verdicts(&coverage, &verdicts));
        Self::classified(model, faults, coverage, classes)
    }

    /// The outcome of a test with this coverage of these faults. `proved` has the classes of the
    /// faults, if proofs were asked for.
    pub fn classified(
        model: Model,
        faults: &[Fault],
        coverage: Coverage,
        proved: Option<Classes>,
    ) -> Self {
        let stats = Stats {
            faults: coverage.faults(),
            detected: coverage.detected(),
            fault_coverage: coverage.fault_coverage(),
            patterns: coverage.patterns,
            proof: proved.as_ref().map(Classes::proof),
            possibly_detected: None,
            seen: None,
            error_loss: None,
            coverage_curve: coverage.curve(),
            signature: None,
            signatures: None,
            graded: true,
        };
        let classes = proved.unwrap_or_else(|| Classes::unproved(&coverage));
        Self { stats, model, faults: faults.to_vec(), coverage, classes }
    }

    /// Records the faults that a sequential simulation found to be possibly detected.
    #[must_use]
    pub fn with_possibly_detected(mut self, faults: &[usize]) -> Self {
        self.classes.mark_possibly_detected(faults);
        self.stats.possibly_detected = Some(self.classes.count(Class::PossiblyDetected));
        self.stats.proof = self.stats.proof.map(|_| self.classes.proof());
        self
    }

    /// The outcome of a test that was only replayed on a good chip.
    pub(super) fn ungraded(model: Model) -> Self {
        let mut outcome = Self::new(model, &[], Coverage::undetected(0, 0), None);
        outcome.stats.graded = false;
        outcome.stats.fault_coverage = 0.0;
        outcome.stats.coverage_curve.clear();
        outcome
    }

    /// Some of the faults that are missed, and those that are detected last. See
    /// [`Coverage::hardest`].
    pub fn hardest(&self, design: &Design) -> Vec<HardFault> {
        self.classes.hardest(design, (&self.faults, self.model), &self.coverage)
    }

    /// The faults as text, one on a line. Each line has the fault's site, its kind, its status, and
    /// the first pattern that detects it, counted from 1, with tabs between them.
    ///
    /// The detected faults are listed only if `all` is set.
    pub fn fault_list(&self, design: &Design, all: bool) -> String {
        let mut list = String::new();
        for (number, (fault, first)) in self.faults.iter().zip(&self.coverage.first).enumerate() {
            if first.is_some() && !all {
                continue;
            }
            let status = self.classes.0[number].name();
            let pattern = first.map_or("-".into(), |first| (first + 1).to_string());
            let site = fault.site(design);
            let kind = self.model.label(fault.high);
            writeln!(list, "{site}\t{kind}\t{status}\t{pattern}").expect("a string takes any text");
        }
        list
    }
}
