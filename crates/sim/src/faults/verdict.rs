//! What a search for a fault's test concludes: a test cube, a proof of redundancy, or neither.

use serde::Serialize;

use super::coverage::{Coverage, percentage};
use crate::lanes::Lanes;

/// A test cube: some sources of a circuit, each with its bit. The other sources do not matter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cube(pub Vec<(usize, bool)>);

impl Cube {
    /// Writes the cube's bits into these lanes of a block of patterns.
    pub fn impose(&self, sources: &mut [Lanes], lanes: Lanes) {
        for &(source, high) in &self.0 {
            if high {
                sources[source] |= lanes;
            } else {
                sources[source] &= !lanes;
            }
        }
    }
}

/// Whether a fault has a test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Some pattern detects the fault. The test cube is kept if it took SAT to find it.
    Testable(Option<Cube>),
    /// It is proved that no pattern detects the fault.
    Redundant,
    /// The effort ran out before the search found a test or a proof.
    Aborted,
}

/// What proofs of redundancy add to a fault coverage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The number of faults that are proved to have no test.
    pub redundant: usize,
    /// The number of undetected faults for which neither a test nor a proof was found.
    pub aborted: usize,
    /// Detected faults, as a percentage of the faults that are not redundant.
    pub test_coverage: f64,
}

impl Proof {
    /// Counts the verdicts on the faults that are not detected. `verdicts` has one for each fault.
    pub fn new(coverage: &Coverage, verdicts: &[Verdict]) -> Self {
        let missed = coverage.missed();
        let count = |verdict| missed.iter().filter(|&&fault| verdicts[fault] == verdict).count();
        let redundant = count(Verdict::Redundant);
        Self {
            redundant,
            aborted: count(Verdict::Aborted),
            test_coverage: percentage(coverage.detected(), coverage.faults() - redundant),
        }
    }
}
