//! The types of the VHDL subset, and how each is laid out in words.
//!
//! A bit, an integer or a vector is one word. An array is one word for each of its innermost
//! elements, so every element can have a register of its own.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use bistro_ir::{Error, Result};

/// The bits of VHDL's `integer`. No computed integer is wider, since an overflow is an error in
/// VHDL.
pub(super) const INTEGER_BITS: usize = 32;

/// A range such as `0 to 7` or `7 downto 0`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bounds {
    pub(super) left: i128,
    pub(super) right: i128,
    pub(super) ascends: bool,
}

impl Bounds {
    /// `low to high`
    pub(super) fn ascending(low: i128, high: i128) -> Self {
        Self { left: low, right: high, ascends: true }
    }

    /// `high downto low`
    pub(super) fn descending(high: i128, low: i128) -> Self {
        Self { left: high, right: low, ascends: false }
    }

    /// `0 to length - 1`
    pub(super) fn up_from_zero(length: usize) -> Self {
        Self::ascending(0, length as i128 - 1)
    }

    /// `length - 1 downto 0`
    pub(super) fn down_to_zero(length: usize) -> Self {
        Self::descending(length as i128 - 1, 0)
    }

    /// The range of all numbers that have `width` bits.
    pub(super) fn of_width(width: usize, signed: bool) -> Self {
        let count = 1i128 << (width - usize::from(signed));
        Self::ascending(if signed { -count } else { 0 }, count - 1)
    }

    /// The same indices in the opposite direction.
    pub(super) fn reversed(self) -> Self {
        Self { left: self.right, right: self.left, ascends: !self.ascends }
    }

    pub(super) fn low(self) -> i128 {
        if self.ascends { self.left } else { self.right }
    }

    pub(super) fn high(self) -> i128 {
        if self.ascends { self.right } else { self.left }
    }

    /// The number of indices, which is 0 for a null range. It saturates far beyond every limit.
    pub(super) fn len(self) -> usize {
        (self.high() - self.low() + 1).clamp(0, u32::MAX.into()) as usize
    }

    /// The index at a position. Positions count from 0 at the left.
    pub(super) fn index_at(self, position: usize) -> i128 {
        if self.ascends { self.left + position as i128 } else { self.left - position as i128 }
    }

    /// The positions of a slice of this range.
    pub(super) fn positions_of(self, slice: Self) -> Result<Range<usize>> {
        if slice.len() == 0 {
            return Ok(0..0);
        }
        let is_inside = self.low() <= slice.low() && slice.high() <= self.high();
        let is_backwards = slice.len() > 1 && slice.ascends != self.ascends;
        if !is_inside || is_backwards {
            return Err(Error::invalid(format!("{slice} is not within {self}"))
                .remedy("check the bounds and the direction"));
        }
        let start = self.left.abs_diff(slice.left) as usize;
        Ok(start..start + slice.len())
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { left, right, ascends } = *self;
        if left == right {
            return write!(f, "{left}");
        }
        let direction = if ascends { "to" } else { "downto" };
        write!(f, "{left} {direction} {right}")
    }
}

/// How the bits of a vector are read as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Signedness {
    /// A `bit_vector` or a `std_logic_vector`. It is a number only under a package such as
    /// `std_logic_unsigned`.
    Plain,
    Signed,
    Unsigned,
    /// A string literal or an aggregate, which takes the signedness of the other operand.
    Literal,
}

/// A type with its constraint. A vector or an array without bounds is unconstrained.
#[derive(Clone, Debug)]
pub(super) enum Type {
    /// `bit`, `std_logic` or `boolean`.
    Bit,
    /// An integer or an enumeration, in the fewest bits that hold its range.
    Integer(Bounds),
    Vector(Signedness, Option<Bounds>),
    /// An array, with the type of its elements.
    Array(Option<Bounds>, Rc<Type>),
}

impl Type {
    /// The range of an integer, or the indices of a vector or an array.
    pub(super) fn bounds(&self) -> Option<Bounds> {
        match self {
            Self::Bit => None,
            Self::Integer(bounds) => Some(*bounds),
            Self::Vector(_, bounds) | Self::Array(bounds, _) => *bounds,
        }
    }

    pub(super) fn is_integer(&self) -> bool {
        matches!(self, Self::Integer(_))
    }

    /// The type of an array's elements.
    pub(super) fn element(&self) -> Option<&Rc<Type>> {
        if let Self::Array(_, element) = self { Some(element) } else { None }
    }

    /// This type, the type of its elements, the type of their elements, and so on.
    pub(super) fn levels(&self) -> impl Iterator<Item = &Type> {
        std::iter::successors(Some(self), |ty| ty.element().map(Rc::as_ref))
    }

    /// The number of words in a value.
    pub(super) fn words(&self) -> usize {
        match self {
            Self::Array(bounds, element) => {
                bounds.map_or(0, Bounds::len).saturating_mul(element.words())
            }
            _ => 1,
        }
    }

    /// The bits in each word of a value.
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Bit => 1,
            Self::Integer(bounds) => {
                // In two's complement, a negative `low` needs as many bits as `!low` and a sign.
                let magnitude = bounds.high().max(!bounds.low()).max(0);
                let magnitude_bits = (i128::BITS - magnitude.leading_zeros()) as usize;
                (magnitude_bits + usize::from(bounds.low() < 0)).max(1)
            }
            Self::Vector(_, bounds) => bounds.map_or(0, Bounds::len),
            Self::Array(_, element) => element.width(),
        }
    }

    /// The type in words for an error message, such as "a vector of 4 bits".
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Bit => "a bit".into(),
            Self::Integer(_) => "an integer".into(),
            Self::Vector(_, None) => "a vector".into(),
            Self::Vector(_, Some(bounds)) => format!("a vector of {} bits", bounds.len()),
            Self::Array(None, _) => "an array".into(),
            Self::Array(Some(bounds), _) => format!("an array of {} elements", bounds.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_integer_takes_the_fewest_bits_that_hold_its_range() {
        let width = |low, high| Type::Integer(Bounds::ascending(low, high)).width();
        assert_eq!([width(0, 0), width(0, 7), width(0, 8)], [1, 3, 4]);
        assert_eq!([width(-8, 7), width(-9, 7), width(-1, 8)], [4, 5, 5]);
    }

    #[test]
    fn a_slice_must_lie_within_its_range_and_run_the_same_way() {
        let byte = Bounds::down_to_zero(8);
        assert_eq!(byte.positions_of(Bounds::descending(5, 2)), Ok(2..6));
        assert!(byte.positions_of(Bounds::descending(8, 2)).is_err());
        assert!(byte.positions_of(Bounds::ascending(2, 5)).is_err());
    }
}
