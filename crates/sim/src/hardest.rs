//! The faults that a test finds last, or not at all.

use bistro_ir::Design;
use serde::Serialize;

use crate::search::Verdict;
use crate::{Coverage, Fault, Model};

/// The most faults of each of the two kinds.
const MOST: usize = 10;

/// One of them.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HardFault {
    site: String,
    fault: &'static str,
    status: &'static str,
    first_pattern: Option<u64>,
}

impl Coverage {
    /// Some faults that are missed and not proved redundant, from all over the design, and then those that are
    /// detected last. `verdicts` may be empty.
    pub fn hardest(
        &self,
        design: &Design,
        (faults, model): (&[Fault], Model),
        verdicts: &[Verdict],
    ) -> Vec<HardFault> {
        let missed = Vec::from_iter(
            self.missed()
                .into_iter()
                .filter(|&fault| verdicts.get(fault) != Some(&Verdict::Redundant)),
        );
        let mut late =
            Vec::from_iter((0..faults.len()).filter(|&fault| self.first[fault].is_some()));
        late.sort_by_key(|&fault| std::cmp::Reverse(self.first[fault]));
        let chosen =
            missed.iter().step_by(missed.len().div_ceil(MOST).max(1)).chain(late.iter().take(MOST));
        let describe = |&fault: &usize| HardFault {
            site: faults[fault].site(design),
            fault: model.label(faults[fault].high),
            status: if self.first[fault].is_some() { "detected" } else { "undetected" },
            first_pattern: self.first[fault].map(|first| u64::from(first) + 1),
        };
        chosen.map(describe).collect()
    }
}
