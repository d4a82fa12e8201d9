//! What a simulation found about each fault.

use std::fmt::Write;

use bistro_ir::Design;

use super::stats::Stats;
use crate::faults::{Coverage, Fault, HardFault, Model, Proof, Verdict};

/// The statistics of a simulation, and the fate of each fault.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The statistics.
    pub stats: Stats,
    model: Model,
    faults: Vec<Fault>,
    coverage: Coverage,
    /// A verdict on each fault, or none at all if no proofs were asked for.
    verdicts: Vec<Verdict>,
}

impl Outcome {
    /// The outcome of a test with this coverage of these faults. If proofs were asked for,
    /// `verdicts` has one for each fault.
    pub fn new(
        model: Model,
        faults: &[Fault],
        coverage: Coverage,
        verdicts: Option<Vec<Verdict>>,
    ) -> Self {
        let stats = Stats {
            faults: coverage.faults(),
            detected: coverage.detected(),
            fault_coverage: coverage.fault_coverage(),
            patterns: coverage.patterns,
            proof: verdicts.as_ref().map(|verdicts| Proof::new(&coverage, verdicts)),
            seen: None,
            error_loss: None,
            coverage_curve: coverage.curve(),
            signature: None,
            signatures: None,
            graded: true,
        };
        let verdicts = verdicts.unwrap_or_default();
        Self { stats, model, faults: faults.to_vec(), coverage, verdicts }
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
        self.coverage.hardest(design, (&self.faults, self.model), &self.verdicts)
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
            let status = match (first, self.verdicts.get(number)) {
                (Some(first), _) => &format!("detected\t{}", first + 1),
                (None, Some(Verdict::Redundant)) => "redundant\t-",
                (None, Some(Verdict::Aborted)) => "aborted\t-",
                (None, Some(Verdict::Testable(_)) | None) => "undetected\t-",
            };
            let site = fault.site(design);
            let kind = self.model.label(fault.high);
            writeln!(list, "{site}\t{kind}\t{status}").expect("a string takes any text");
        }
        list
    }
}
