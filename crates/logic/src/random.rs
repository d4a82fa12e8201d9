//! Seeded random numbers. Bistro has its own generator so that no upgrade of a dependency can
//! change a result.

/// SplitMix64's step between the counts that it scrambles: 2^64 divided by the golden ratio.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The SplitMix64 generator of Steele, Lea and Flood.
///
/// Any word of the stream can be computed without the words before it, so threads can share out one
/// stream and still get the same numbers in every run.
#[derive(Clone, Debug)]
pub struct Random {
    seed: u64,
    /// The number of words that [`Random::word`] has returned.
    drawn: u64,
}

impl Random {
    /// The start of the stream that belongs to a seed.
    pub fn new(seed: u64) -> Self {
        Self { seed, drawn: 0 }
    }

    /// The word at a given place in the stream, counted from 0. The stream does not advance.
    #[inline(always)]
    pub fn word_at(&self, place: u64) -> u64 {
        let count = place.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA);
        // The shifts and the factors are those of the published generator.
        let mut word = self.seed.wrapping_add(count);
        word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ (word >> 31)
    }

    /// The next word of the stream.
    pub fn word(&mut self) -> u64 {
        let word = self.word_at(self.drawn);
        self.drawn += 1;
        word
    }

    /// A random number from 0 to `bound - 1`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// A random mask in which exactly `count` of the low `width` bits are set.
    ///
    /// # Panics
    /// If `count` is more than `width`, or `width` more than 128.
    pub fn mask(&mut self, width: usize, count: usize) -> u128 {
        assert!(count <= width && width <= 128);
        let mut mask = 0u128;
        while (mask.count_ones() as usize) < count {
            mask |= 1 << self.below(width);
        }
        mask
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stream_is_that_of_splitmix64() {
        let mut random = Random::new(0);
        assert_eq!(random.word(), 0xe220_a839_7b1d_cdaf);
        assert_eq!(random.word(), 0x6e78_9e6a_a1b9_65f4);
        assert_eq!(random.word_at(0), 0xe220_a839_7b1d_cdaf);
    }
}
