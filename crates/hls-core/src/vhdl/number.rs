//! Whole numbers in the fewest bits that their wiring shows them to need.
//!
//! All arithmetic goes through this form, whatever the VHDL types were. So the sum of two 4-bit
//! values takes a 5-bit adder, even if it is declared as a 32-bit integer.

use bistro_ir::data_path::Bit;

use crate::graph::{NodeId, Word};

/// The bits in which constants are computed.
const CONSTANT_BITS: usize = i128::BITS as usize;
/// The most bits of a number that counts as a constant. The margin to [`CONSTANT_BITS`] keeps sums
/// and differences of bounds from overflowing.
const WIDEST_CONSTANT: usize = 100;

/// A word that is read as a number.
#[derive(Clone, Debug)]
pub(super) struct Number {
    /// At least one bit, with no zero extension or sign extension left at the top.
    pub(super) word: Word,
    /// Whether the top bit is a sign. It is `false` if the number cannot be negative.
    pub(super) signed: bool,
}

impl Number {
    /// Reads a word as a number, and drops the top bits that only extend it.
    pub(super) fn new(mut word: Word, signed: bool) -> Self {
        let zero = Bit::Constant(false);
        let signed = signed && word.last().is_some_and(|&top| top != zero);
        while let [.., below, top] = word[..]
            && top == if signed { below } else { zero }
        {
            word.0.pop();
        }
        Self { word: word.resized(word.len().max(1), false), signed }
    }

    pub(super) fn constant(value: i128) -> Self {
        Self::new(Word::constant(value.cast_unsigned(), CONSTANT_BITS), true)
    }

    /// The value, if the number is a constant of at most [`WIDEST_CONSTANT`] bits.
    pub(super) fn as_constant(&self) -> Option<i128> {
        if self.width() > WIDEST_CONSTANT {
            return None;
        }
        self.resized(CONSTANT_BITS).number().map(u128::cast_signed)
    }

    pub(super) fn width(&self) -> usize {
        self.word.len()
    }

    /// The number as a word of a given width. It wraps if it does not fit.
    pub(super) fn resized(&self, width: usize) -> Word {
        self.word.resized(width, self.signed)
    }

    /// The bit that is 1 if the number is negative.
    pub(super) fn sign(&self) -> Bit<NodeId> {
        if self.signed { self.word[self.width() - 1] } else { Bit::Constant(false) }
    }

    /// The least width that holds both numbers, and whether a word of that width is signed.
    pub(super) fn common_format(&self, other: &Self) -> (usize, bool) {
        let signed = self.signed || other.signed;
        let needed = |number: &Self| number.width() + usize::from(signed && !number.signed);
        (needed(self).max(needed(other)), signed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_keeps_its_value_in_the_fewest_bits() {
        for (value, width) in [(0, 1), (5, 3), (-1, 1), (-4, 3), (-5, 4)] {
            let number = Number::constant(value);
            assert_eq!((number.as_constant(), number.width()), (Some(value), width));
        }
    }

    #[test]
    fn an_unsigned_number_needs_one_more_bit_beside_a_signed_one() {
        assert_eq!(Number::constant(7).common_format(&Number::constant(-1)), (4, true));
    }
}
