//! Picks, for a report, the faults that a test detects last or not at all.

use std::cmp::Reverse;

use bistro_ir::Design;
use serde::Serialize;

use super::class::{Class, Classes};
use super::coverage::Coverage;
use super::fault::{Fault, Model};
use super::verdict::Verdict;

/// A report lists at most this many undetected faults, and as many faults that are detected late.
const MOST_LISTED: usize = 10;

/// A fault that a test misses or detects late, as a report shows it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HardFault {
    site: String,
    /// The fault's [label](Model::label), such as `sa0`.
    fault: &'static str,
    status: &'static str,
    /// The first pattern that detects the fault, counted from 1.
    first_pattern: Option<u64>,
}

impl Coverage {
    /// A sample of the faults that are neither detected nor proved redundant, followed by the
    /// faults that are detected last.
    ///
    /// The sample is spread evenly over the fault list. `verdicts` may be empty.
    pub fn hardest(
        &self,
        design: &Design,
        faults: (&[Fault], Model),
        verdicts: &[Verdict],
    ) -> Vec<HardFault> {
        Classes::from_verdicts(self, verdicts).hardest(design, faults, self)
    }
}

impl Classes {
    /// [`Coverage::hardest`] with the class of each fault as its status.
    pub fn hardest(
        &self,
        design: &Design,
        (faults, model): (&[Fault], Model),
        coverage: &Coverage,
    ) -> Vec<HardFault> {
        let mut missed = coverage.missed();
        missed.retain(|&fault| self.0[fault] != Class::Redundant);
        let sample = missed.iter().step_by(missed.len().div_ceil(MOST_LISTED).max(1));

        let mut latest_first: Vec<usize> =
            (0..faults.len()).filter(|&fault| coverage.first[fault].is_some()).collect();
        latest_first.sort_by_key(|&fault| Reverse(coverage.first[fault]));

        let describe = |&fault: &usize| HardFault {
            site: faults[fault].site(design),
            fault: model.label(faults[fault].high),
            status: self.0[fault].name(),
            first_pattern: coverage.first[fault].map(|first| u64::from(first) + 1),
        };
        sample.chain(latest_first.iter().take(MOST_LISTED)).map(describe).collect()
    }
}
