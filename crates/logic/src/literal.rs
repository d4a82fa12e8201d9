//! A node of a logic graph, or its inverse.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{BitXor, Not};

use cranelift_entity::EntityRef;

/// A node of type `N`, inverted or not. In every graph, node 0 is the constant 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal<N>(u32, PhantomData<N>);

impl<N: EntityRef> Literal<N> {
    /// The constant 0.
    pub const FALSE: Self = Self(0, PhantomData);
    /// The constant 1.
    pub const TRUE: Self = Self(1, PhantomData);

    /// Its node.
    #[inline(always)]
    pub fn node(self) -> N {
        N::new(self.index())
    }

    /// The index of its node.
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether it is the inverse of its node.
    #[inline(always)]
    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// All ones if it is inverted: the word that turns its node's values into its own.
    #[inline(always)]
    pub fn mask(self) -> u64 {
        u64::from(self.0 & 1).wrapping_neg()
    }

    /// Its value, if it is a constant.
    #[inline]
    pub fn as_constant(self) -> Option<bool> {
        (self.index() == 0).then_some(self.is_inverted())
    }
}

impl<N: EntityRef> From<N> for Literal<N> {
    #[inline(always)]
    fn from(node: N) -> Self {
        Self((node.index() as u32) << 1, PhantomData)
    }
}

impl<N> Not for Literal<N> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ true
    }
}

impl<N> BitXor<bool> for Literal<N> {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert), PhantomData)
    }
}

impl<N> fmt::Debug for Literal<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.0 & 1 == 1 { "!" } else { "" }, self.0 >> 1)
    }
}
