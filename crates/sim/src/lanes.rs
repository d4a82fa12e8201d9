//! Words of many one-bit lanes.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

/// One bit for each of 512 patterns or machines.
///
/// The width is the same on every processor, so that results are too. Only the instructions that
/// the compiler covers it with differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Lanes(pub(crate) [u64; Lanes::WORDS]);

impl Lanes {
    pub(crate) const WORDS: usize = 8;
    /// The number of lanes.
    pub const COUNT: usize = 64 * Self::WORDS;
    /// No lane set.
    pub const NONE: Self = Self::splat(0);
    /// Every lane set.
    pub const ALL: Self = Self::splat(!0);

    #[inline(always)]
    pub(crate) const fn splat(word: u64) -> Self {
        Self([word; Self::WORDS])
    }

    /// From its eight words of 64 lanes.
    #[inline]
    pub fn from_words(word: impl FnMut(usize) -> u64) -> Self {
        Self(std::array::from_fn(word))
    }

    /// The first `count` lanes set.
    pub fn first(count: usize) -> Self {
        Self(std::array::from_fn(|word| match count.saturating_sub(64 * word) {
            bits @ 0..64 => (1 << bits) - 1,
            _ => !0,
        }))
    }

    /// The first `period` lanes over and over. The period is all the lanes, or divides 64.
    pub(crate) fn repeat_first(self, period: usize) -> Self {
        if period == Self::COUNT {
            return self;
        }
        let low = u64::MAX >> (64 - period);
        Self::splat((self.0[0] & low) * (u64::MAX / low))
    }

    /// Moves lanes that all lie within one repeat of the period into the first.
    pub(crate) fn to_first(self, period: usize) -> Self {
        let Some(lowest) = self.lowest().filter(|_| period < Self::COUNT) else { return self };
        let mut first = Self::NONE;
        first.0[0] = self.0[lowest / 64] >> (lowest % 64 / period * period);
        first
    }

    /// Each lane moved up by one, with `first` in lane 0.
    pub(crate) fn shifted(self, first: bool) -> Self {
        Self::from_words(|word| {
            self.0[word] << 1
                | word.checked_sub(1).map_or(first.into(), |below| self.0[below] >> 63)
        })
    }

    /// The lanes that are set, ascending.
    pub fn iter(self) -> impl Iterator<Item = usize> {
        let bits = |word: u64| {
            std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)))
                .take_while(|&word| word != 0)
        };
        (0..Self::WORDS).flat_map(move |place| {
            bits(self.0[place]).map(move |word| 64 * place + word.trailing_zeros() as usize)
        })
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

    /// One lane.
    #[inline]
    pub fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    /// Changes one lane.
    #[inline]
    pub fn set(&mut self, lane: usize, high: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(high) << (lane % 64);
    }
}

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
