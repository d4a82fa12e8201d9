//! Three-valued logic, in many lanes at once.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// In each of 64 lanes, a 0, a 1, or neither: an unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Ternary {
    pub(super) zero: u64,
    pub(super) one: u64,
}

impl Ternary {
    pub(super) const UNKNOWN: Self = Self { zero: 0, one: 0 };

    pub(super) fn all(high: bool) -> Self {
        Self { zero: !0, one: 0 }.inverted_if(high)
    }

    #[inline]
    pub(super) fn inverted_if(self, invert: bool) -> Self {
        if invert { !self } else { self }
    }

    pub(super) fn lane(self, lane: usize) -> Option<bool> {
        ((self.zero | self.one) >> lane & 1 == 1).then_some(self.one >> lane & 1 == 1)
    }

    /// Known only where the two agree.
    pub(super) fn either(self, other: Self) -> Self {
        Self { zero: self.zero & other.zero, one: self.one & other.one }
    }

    /// `high` where this is 1, `low` where it is 0, and else what they agree on.
    pub(super) fn choose(self, low: Self, high: Self) -> Self {
        Self {
            zero: self.zero & low.zero | self.one & high.zero | low.zero & high.zero,
            one: self.zero & low.one | self.one & high.one | low.one & high.one,
        }
    }

    /// `forced` in the lanes where that is known.
    pub(super) fn overridden(self, forced: Self) -> Self {
        Self {
            zero: self.zero & !forced.one | forced.zero,
            one: self.one & !forced.zero | forced.one,
        }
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
