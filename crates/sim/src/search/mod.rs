//! The search for a test of one fault, and the proof that there is none.
//!
//! It lives beside the simulator because `sim`, `bist` and `atpg` all need it.

mod costs;
mod effect;
mod implication;
mod justify;
mod miter;
mod structural;

use bistro_logic::Random;
use rayon::prelude::*;
use serde::Serialize;

pub use structural::{Attempt, Search};

use crate::{Circuit, Coverage, Grader, Lanes, percentage};

/// The conflicts of SAT after which a fault is left undecided, unless the user says otherwise.
pub const DEFAULT_EFFORT: u64 = 1_000_000;
/// The conflicts of the structural search before SAT takes over.
const STRUCTURAL_CONFLICTS: usize = 100;

/// Some sources with their bits. The rest do not matter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cube(pub Vec<(usize, bool)>);

impl Cube {
    /// Puts its bits in these lanes of a block of patterns.
    pub fn impose(&self, sources: &mut [Lanes], lanes: Lanes) {
        for &(source, high) in &self.0 {
            sources[source] = if high { sources[source] | lanes } else { sources[source] & !lanes };
        }
    }
}

/// What is known of a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Some pattern detects it. If it took SAT to find one, that is kept.
    Testable(Option<Cube>),
    /// It is proved that none does.
    Redundant,
    /// The effort ran out.
    Aborted,
}

/// What proofs add to a fault coverage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The faults that are proved to have no test.
    pub redundant: usize,
    /// The undetected faults that were neither proved redundant nor found a test.
    pub aborted: usize,
    /// Detected over all but the redundant, as a percentage.
    pub test_coverage: f64,
}

impl Proof {
    /// Counts the verdicts on the faults that are not detected.
    pub fn new(coverage: &Coverage, verdicts: &[Verdict]) -> Self {
        let count = |verdict| {
            coverage.missed().into_iter().filter(|&fault| verdicts[fault] == verdict).count()
        };
        let (redundant, aborted) = (count(Verdict::Redundant), count(Verdict::Aborted));
        Self {
            redundant,
            aborted,
            test_coverage: percentage(coverage.detected(), coverage.faults() - redundant),
        }
    }
}

/// A block of random patterns.
pub fn random_block(sources: usize, random: &mut Random) -> Vec<Lanes> {
    (0..sources).map(|_| Lanes::from_words(|_| random.word())).collect()
}

impl Circuit {
    /// A verdict on every fault. Those that `coverage` has as detected are testable already.
    ///
    /// Faults are decided in rounds, each on its own, so the threads do not change the result.
    /// The tests of a round are then simulated, which settles many other faults.
    pub fn classify(&self, coverage: &Coverage, effort: u64) -> Vec<Verdict> {
        let mut verdicts: Vec<Option<Verdict>> =
            coverage.first.iter().map(|first| first.map(|_| Verdict::Testable(None))).collect();
        let mut open = coverage.missed();
        let (mut grader, mut random, total) =
            (Grader::new(self, |fault| verdicts[fault].is_none()), Random::new(1), open.len());
        while !open.is_empty() {
            // Faults that are far apart in the list are less likely to share their tests.
            let round: Vec<usize> =
                open.iter().copied().step_by(open.len().div_ceil(Lanes::COUNT)).collect();
            let decide = |search: &mut Search, &fault: &usize| {
                search.clear();
                match search.extend(fault, STRUCTURAL_CONFLICTS) {
                    Attempt::Detected => (Verdict::Testable(None), search.cube()),
                    Attempt::Impossible => (Verdict::Redundant, Cube::default()),
                    Attempt::Undecided => match search.solve(fault, effort) {
                        Verdict::Testable(cube) => {
                            (Verdict::Testable(cube.clone()), cube.unwrap_or_default())
                        }
                        other => (other, Cube::default()),
                    },
                }
            };
            let results: Vec<_> =
                round.par_iter().with_min_len(8).map_init(|| Search::new(self), decide).collect();
            let mut sources = random_block(self.sources, &mut random);
            for (lane, (&fault, (verdict, cube))) in round.iter().zip(results).enumerate() {
                cube.impose(&mut sources, Lanes::first(lane + 1) & !Lanes::first(lane));
                verdicts[fault] = Some(verdict);
            }
            grader.retain(|fault| matches!(verdicts[fault], None | Some(Verdict::Aborted)));
            grader.detect(&sources, Lanes::COUNT, |fault, _| {
                verdicts[fault] = Some(Verdict::Testable(None))
            });
            open.retain(|&fault| verdicts[fault].is_none());
            tracing::trace!(target: "progress", task = "deciding faults", done = total - open.len(), total);
        }
        verdicts.into_iter().flatten().collect()
    }
}
