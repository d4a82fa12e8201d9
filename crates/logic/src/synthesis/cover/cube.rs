//! Product terms in positional cube notation: one bit for each value of each variable.
//!
//! A binary input has two bits. The first allows the input to be 0 and the second allows it to be
//! 1, so an input that the term does not test has both. The operations here treat a cube as a plain
//! set of bits. Those that must know where each variable lies belong to the cube's `Space`.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use smallvec::SmallVec;

/// A product term: for each variable of a [`Space`](super::Space), the set of values that the term
/// allows.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cube {
    /// The bits, 64 in a word. A cube of up to 256 bits needs no allocation.
    pub(super) words: SmallVec<[u64; 4]>,
}

impl Cube {
    /// A cube of this many words with no bit set.
    pub(super) fn clear(words: usize) -> Self {
        Self { words: SmallVec::from_elem(0, words) }
    }

    /// The number of bits that the cube has room for.
    pub(super) fn capacity(&self) -> usize {
        64 * self.words.len()
    }

    pub(super) fn has(&self, bit: usize) -> bool {
        (self.words[bit / 64] >> (bit % 64)) & 1 == 1
    }

    pub(super) fn insert(&mut self, bit: usize) {
        self.words[bit / 64] |= 1 << (bit % 64);
    }

    pub(super) fn remove(&mut self, bit: usize) {
        self.words[bit / 64] &= !(1 << (bit % 64));
    }

    /// The bits that are set, in ascending order.
    pub(super) fn bits(&self) -> impl Iterator<Item = usize> {
        (0..).step_by(64).zip(&self.words).flat_map(|(first_bit, &word)| {
            let without_lowest_bit = |rest: &u64| Some(rest & rest.wrapping_sub(1));
            std::iter::successors(Some(word), without_lowest_bit)
                .take_while(|&rest| rest != 0)
                .map(move |rest| first_bit + rest.trailing_zeros() as usize)
        })
    }

    /// The number of bits that are set. A cube with more bits has fewer literals.
    pub(super) fn size(&self) -> u32 {
        self.words.iter().map(|word| word.count_ones()).sum()
    }

    /// Whether no bit is set.
    pub(super) fn is_clear(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Whether some bit is set in both cubes.
    pub(super) fn shares_bits(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).any(|(a, b)| a & b != 0)
    }

    /// Whether every point of `other` is in this cube.
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        self.words.iter().zip(&other.words).all(|(outer, inner)| inner & !outer == 0)
    }

    /// The cube whose words are `operation` of the words of two cubes.
    #[inline]
    pub(super) fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let mut words = SmallVec::from_slice(&self.words);
        for (word, &other) in words.iter_mut().zip(&other.words) {
            *word = operation(*word, other);
        }
        Self { words }
    }
}

/// The intersection of two cubes.
impl BitAnd for &Cube {
    type Output = Cube;

    fn bitand(self, other: Self) -> Cube {
        self.combine(other, |a, b| a & b)
    }
}

/// The supercube of two cubes: the smallest cube that contains both.
impl BitOr for &Cube {
    type Output = Cube;

    fn bitor(self, other: Self) -> Cube {
        self.combine(other, |a, b| a | b)
    }
}

impl BitOrAssign<&Self> for Cube {
    fn bitor_assign(&mut self, other: &Self) {
        for (word, other) in self.words.iter_mut().zip(&other.words) {
            *word |= other;
        }
    }
}

/// The values that the first cube allows and the second does not. This is a difference of bits, and
/// not the set of points that lie in only the first cube.
impl Sub for &Cube {
    type Output = Cube;

    fn sub(self, other: Self) -> Cube {
        self.combine(other, |a, b| a & !b)
    }
}
