//! A word of 512 one-bit lanes, with its bitwise operators.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

/// One bit for each of 512 patterns or chips. Each bit position is called a lane.
///
/// The width is the same on every processor, so that results are too. Processors differ only in
/// the number of instructions that one operation takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Lanes(pub(crate) [u64; Lanes::WORDS]);

impl Lanes {
    /// The number of 64-bit words that hold the lanes.
    pub(crate) const WORDS: usize = 8;
    /// The number of lanes.
    pub const COUNT: usize = 64 * Self::WORDS;
    /// No lane set.
    pub const NONE: Self = Self::splat(0);
    /// Every lane set.
    pub const ALL: Self = Self::splat(!0);

    /// The same 64 bits in every word.
    #[inline(always)]
    pub(crate) const fn splat(word: u64) -> Self {
        Self([word; Self::WORDS])
    }

    /// Builds the lanes from eight words of 64. `word` gets each word's number, from 0 up.
    #[inline]
    pub fn from_words(word: impl FnMut(usize) -> u64) -> Self {
        Self(std::array::from_fn(word))
    }

    /// The first `count` lanes set, or all lanes if `count` is larger than [`Lanes::COUNT`].
    pub fn first(count: usize) -> Self {
        Self::from_words(|word| match count.saturating_sub(64 * word) {
            bits @ 0..64 => (1 << bits) - 1,
            _ => !0,
        })
    }

    /// Fills all lanes with copies of the first `period` lanes.
    ///
    /// The period must be [`Lanes::COUNT`], or divide 64.
    pub(crate) fn repeat_first(self, period: usize) -> Self {
        if period == Self::COUNT {
            return self;
        }
        let one_period = u64::MAX >> (64 - period);
        // The multiplier has a 1 at the start of each period.
        Self::splat((self.0[0] & one_period) * (u64::MAX / one_period))
    }

    /// Moves the set lanes down by whole periods, into the first `period` lanes.
    ///
    /// All the set lanes must lie within one period.
    pub(crate) fn to_first(self, period: usize) -> Self {
        let Some(lowest) = self.lowest().filter(|_| period < Self::COUNT) else { return self };
        let mut moved = Self::NONE;
        moved.0[0] = self.0[lowest / 64] >> (lowest % 64 / period * period);
        moved
    }

    /// Each lane moved up by one, with `first` in lane 0.
    pub(crate) fn shifted(self, first: bool) -> Self {
        Self::from_words(|word| {
            let carry = word.checked_sub(1).map_or(first.into(), |below| self.0[below] >> 63);
            self.0[word] << 1 | carry
        })
    }

    /// The lanes that are set, in ascending order.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        // Each step clears the lowest bit that is set.
        let remainders = |word: u64| {
            std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)))
                .take_while(|&word| word != 0)
        };
        (0..Self::WORDS).flat_map(move |place| {
            remainders(self.0[place]).map(move |word| 64 * place + word.trailing_zeros() as usize)
        })
    }

    /// The number of lanes that are set.
    #[inline(always)]
    pub(crate) fn count_ones(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    /// Whether any lane is set.
    #[inline(always)]
    pub fn any(self) -> bool {
        let mut any = 0;
        for word in self.0 {
            any |= word;
        }
        any != 0
    }

    /// The lowest lane that is set.
    #[inline]
    pub fn lowest(self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    /// The bit in one lane.
    #[inline]
    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    /// Changes the bit in one lane.
    #[inline]
    pub fn set(&mut self, lane: usize, high: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(high) << (lane % 64);
    }
}

/// Implements a bitwise operator and its assigning form, word by word.
macro_rules! lanewise {
    ($trait:ident $method:ident $assign_trait:ident $assign:ident) => {
        impl $assign_trait for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                for word in 0..Self::WORDS {
                    self.0[word].$assign(other.0[word]);
                }
            }
        }

        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                self.$assign(other);
                self
            }
        }
    };
}

lanewise!(BitAnd bitand BitAndAssign bitand_assign);
lanewise!(BitOr bitor BitOrAssign bitor_assign);
lanewise!(BitXor bitxor BitXorAssign bitxor_assign);

impl Not for Lanes {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ALL
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_carries_from_one_word_into_the_next() {
        let mut lanes = Lanes::NONE;
        lanes.set(63, true);
        assert_eq!(lanes.shifted(true).iter().collect::<Vec<_>>(), [0, 64]);
    }

    #[test]
    fn a_later_period_moves_back_to_the_first() {
        let repeated = Lanes::first(3).repeat_first(8);
        let tenth_period = repeated & Lanes::first(80) & !Lanes::first(72);
        assert_eq!(tenth_period.to_first(8), Lanes::first(3));
    }
}
