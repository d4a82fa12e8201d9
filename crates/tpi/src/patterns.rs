//! Random patterns that stay the same when a test point is added.
//!
//! A control point adds a source to the circuit. If that shifted the random bits of the other
//! sources, luck would blur the comparison between the coverage with the point and without it.

use bistro_logic::Random;
use bistro_sim::{Lanes, Patterns};

/// The 64-bit words that one source has in a block of patterns.
const WORDS_PER_BLOCK: usize = Lanes::COUNT / 64;

/// Random patterns in which a source's bits do not depend on how many sources there are.
#[derive(Clone)]
pub(crate) struct SteadyPatterns {
    /// The number of patterns. Lowering it keeps the first patterns as they are.
    pub(crate) count: usize,
    random: Random,
}

impl SteadyPatterns {
    /// The patterns of one `round` of a search. Each round has different patterns.
    pub(crate) fn new(count: usize, seed: u64, round: usize) -> Self {
        Self { count, random: Random::new(Random::new(seed).word_at(round as u64)) }
    }
}

impl Patterns for SteadyPatterns {
    fn count(&self) -> usize {
        self.count
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        // Each source reads a stretch of 2^32 words of the random sequence that no other reads.
        for (source, lanes) in (0..).zip(sources) {
            *lanes = Lanes::from_words(|word| {
                self.random.word_at(source << 32 | (WORDS_PER_BLOCK * block + word) as u64)
            });
        }
    }
}
