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
    /// It is proved that no pattern detects the fault in the circuit that was searched. In the
    /// user's design the fault may be redundant, or only [blocked](super::Class::Blocked).
    Redundant,
    /// The effort ran out before the search found a test or a proof.
    Aborted,
}

/// What proofs of redundancy add to a fault coverage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The number of faults that are proved unable to change the user's design.
    pub redundant: usize,
    /// The number of faults that have no test in test mode, though they are not redundant.
    pub blocked: usize,
    /// The number of undetected faults for which neither a test nor a proof was found.
    pub aborted: usize,
    /// Detected faults, as a percentage of the faults that are not redundant.
    pub test_coverage: f64,
}

impl Proof {
    /// Counts the verdicts on the faults that are not detected. `verdicts` has one for each fault.
    ///
    /// Every fault with no test counts as redundant. That is right only if the circuit is the whole
    /// design. [`Capture::classify`](crate::Capture::classify) is right for any design.
    pub fn new(coverage: &Coverage, verdicts: &[Verdict]) -> Self {
        let missed = coverage.missed();
        let count = |verdict| missed.iter().filter(|&&fault| verdicts[fault] == verdict).count();
        let redundant = count(Verdict::Redundant);
        Self {
            redundant,
            blocked: 0,
            aborted: count(Verdict::Aborted),
            test_coverage: percentage(coverage.detected(), coverage.faults() - redundant),
        }
    }
}
