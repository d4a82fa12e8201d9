//! Three-valued logic: 0, 1 and unknown.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// A level that is known to be 0, known to be 1, or neither.
///
/// The two flags let every operator work without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Ternary {
    zero: bool,
    one: bool,
}

impl Ternary {
    pub(super) const UNKNOWN: Self = Self { zero: false, one: false };

    pub(super) fn known(high: bool) -> Self {
        Self { zero: !high, one: high }
    }

    /// The level, or `None` if it is unknown.
    pub(super) fn level(self) -> Option<bool> {
        (self.zero | self.one).then_some(self.one)
    }

    #[inline]
    pub(super) fn inverted_if(self, invert: bool) -> Self {
        if invert { !self } else { self }
    }

    /// The level on which two values agree. If they do not agree, the result is unknown.
    pub(super) fn agreement(self, other: Self) -> Self {
        Self { zero: self.zero & other.zero, one: self.one & other.one }
    }

    /// A multiplexer with this value as its select. It gives `high` for 1, `low` for 0, and their
    /// agreement for an unknown.
    pub(super) fn select(self, low: Self, high: Self) -> Self {
        Self {
            zero: self.zero & low.zero | self.one & high.zero | low.zero & high.zero,
            one: self.zero & low.one | self.one & high.one | low.one & high.one,
        }
    }

    /// `forced` if that is known, and otherwise this value.
    pub(super) fn overridden_by(self, forced: Self) -> Self {
        Self {
            zero: self.zero & !forced.one | forced.zero,
            one: self.one & !forced.zero | forced.one,
        }
    }
}

impl From<Option<bool>> for Ternary {
    fn from(level: Option<bool>) -> Self {
        level.map_or(Self::UNKNOWN, Self::known)
    }
}

impl Not for Ternary {
    type Output = Self;

    fn not(self) -> Self {
        Self { zero: self.one, one: self.zero }
    }
}

impl BitAnd for Ternary {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self { zero: self.zero | other.zero, one: self.one & other.one }
    }
}

impl BitOr for Ternary {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { zero: self.zero & other.zero, one: self.one | other.one }
    }
}

impl BitXor for Ternary {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        self & !other | !self & other
    }
}
