//! Fault simulation of a trial, on patterns that stay the same when a point is added.

use bistro_logic::Random;
use bistro_sim::testability::Trial;
use bistro_sim::{Coverage, Lanes, Patterns};

/// Random patterns in which a source's bits do not depend on how many sources there are.
#[derive(Clone)]
pub(crate) struct SteadyPatterns {
    pub(crate) count: usize,
    random: Random,
}

impl SteadyPatterns {
    /// Each `round` has patterns of its own.
    pub(crate) fn new(count: usize, seed: u64, round: usize) -> Self {
        Self { count, random: Random::new(Random::new(seed).word_at(round as u64)) }
    }

    pub(crate) fn grade(&self, trial: &Trial, faults: &[usize]) -> Coverage {
        trial.grade(faults, self)
    }
}

impl Patterns for SteadyPatterns {
    fn count(&self) -> usize {
        self.count
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        for (source, lanes) in (0..).zip(sources) {
            *lanes = Lanes::from_words(|word| {
                self.random.word_at(source << 32 | (8 * block + word) as u64)
            });
        }
    }
}

/// The items with the highest scores, highest first, of those that are above 0.
pub(crate) fn best<T: Ord>(
    scored: impl IntoIterator<Item = (T, f64)>,
    count: usize,
) -> Vec<(T, f64)> {
    let mut scored: Vec<(T, f64)> = scored.into_iter().filter(|item| item.1 > 0.0).collect();
    scored.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
    scored.truncate(count);
    scored
}
