//! Seeded random numbers that no dependency's upgrade can change.

/// The SplitMix64 generator of Steele, Lea and Flood. Any of its words can be had directly, so
/// threads can share out one stream.
#[derive(Clone, Debug)]
pub struct Random {
    seed: u64,
    drawn: u64,
}

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Self {
        Self { seed, drawn: 0 }
    }

    /// The word at this place in the stream.
    #[inline(always)]
    pub fn word_at(&self, place: u64) -> u64 {
        let count = place.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let rounds = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)];
        let mix =
            |word: u64, (shift, factor): (u32, u64)| (word ^ word >> shift).wrapping_mul(factor);
        rounds.into_iter().fold(self.seed.wrapping_add(count), mix)
    }

    /// The next word.
    pub fn word(&mut self) -> u64 {
        self.drawn += 1;
        self.word_at(self.drawn - 1)
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// A mask with `count` of its low `width` bits set.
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
