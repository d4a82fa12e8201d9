//! What a simulation found, in figures and fault by fault.

use std::fmt::{self, Write};

use bistro_ir::Design;
use serde::Serialize;

use crate::search::{Proof, Verdict};
use crate::{Coverage, Fault, Model};

/// What a simulation found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The collapsed faults of the user's logic.
    pub faults: usize,
    /// Those that are detected.
    pub detected: usize,
    /// Detected over all, as a percentage.
    pub fault_coverage: f64,
    /// The number of patterns, or of cycles in a sequential simulation.
    pub patterns: usize,
    /// What is proved of the other faults.
    #[serde(flatten)]
    pub proof: Option<Proof>,
    /// The faults that reach the analyser at some cycle. Those detected are still there at the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen: Option<usize>,
    /// Of the cycles after a fault first shows in the flip-flops, the percentage in which it does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_loss: Option<f64>,
    /// The fault coverage after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// The first self-test's signature, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { faults, detected, fault_coverage, patterns, .. } = self;
        write!(
            f,
            "{patterns} patterns detect {detected} of {faults} faults: fault coverage {fault_coverage}%"
        )?;
        if let Some(Proof { redundant, aborted, test_coverage }) = self.proof {
            write!(
                f,
                "; {redundant} redundant, {aborted} aborted: test coverage {test_coverage}%"
            )?;
        }
        self.seen.iter().try_for_each(|seen| write!(f, ", {seen} seen at some cycle"))?;
        self.error_loss.iter().try_for_each(|loss| write!(f, ", error loss {loss}%"))?;
        self.signature.iter().try_for_each(|signature| write!(f, ", signature {signature}"))
    }
}

/// The statistics, and the fate of each fault.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The statistics.
    pub stats: Stats,
    model: Model,
    faults: Vec<Fault>,
    coverage: Coverage,
    verdicts: Vec<Verdict>,
}

impl Outcome {
    /// `verdicts` has one for each fault, if any were sought.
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
        };
        Self {
            stats,
            model,
            faults: faults.to_vec(),
            coverage,
            verdicts: verdicts.unwrap_or_default(),
        }
    }

    /// See [`Coverage::hardest`].
    pub fn hardest(&self, design: &Design) -> Vec<crate::HardFault> {
        self.coverage.hardest(design, (&self.faults, self.model), &self.verdicts)
    }

    /// One line a fault, with tabs between: its site, its kind, its status, and the first pattern
    /// that detects it, counted from 1. The detected faults are listed only if `all`.
    pub fn fault_list(&self, design: &Design, all: bool) -> String {
        let mut list = String::new();
        for (number, (fault, first)) in self.faults.iter().zip(&self.coverage.first).enumerate() {
            let status = match (first, self.verdicts.get(number)) {
                (Some(_), _) if !all => continue,
                (Some(first), _) => &format!("detected\t{}", first + 1),
                (None, Some(Verdict::Redundant)) => "redundant\t-",
                (None, Some(Verdict::Aborted)) => "aborted\t-",
                (None, _) => "undetected\t-",
            };
            _ = writeln!(
                list,
                "{}\t{}\t{status}",
                fault.site(design),
                self.model.label(fault.high)
            );
        }
        list
    }
}
