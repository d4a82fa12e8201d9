//! A literal is a node of a logic graph or the inverse of that node. With literals as its edges, a
//! graph needs no nodes for inverters.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{BitXor, Not};

use cranelift_entity::EntityRef;

/// A node of type `N`, inverted or not. In every graph, node 0 is the constant 0.
///
/// `!literal` is the inverse of a literal, and `literal ^ invert` is the inverse if `invert` is
/// true. So `Literal::FALSE ^ level` is the constant `level`.
// The number is twice the node's index, plus 1 if the literal is inverted. A literal and its
// inverse are therefore neighbours in sorted order, and the two constants come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal<N>(u32, PhantomData<N>);

impl<N: EntityRef> Literal<N> {
    /// The constant 0.
    pub const FALSE: Self = Self(0, PhantomData);
    /// The constant 1.
    pub const TRUE: Self = Self(1, PhantomData);

    /// The node, without any inversion.
    #[inline(always)]
    pub fn node(self) -> N {
        N::new(self.index())
    }

    /// The index of the node.
    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Whether the literal is the inverse of its node.
    #[inline(always)]
    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// All ones if the literal is inverted, and else zero. The XOR of this mask and a word of the
    /// node's simulated values gives the literal's values.
    #[inline(always)]
    pub fn mask(self) -> u64 {
        u64::from(self.0 & 1).wrapping_neg()
    }

    /// The literal's value, if it is one of the two constants.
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
        let sign = if self.0 & 1 == 1 { "!" } else { "" };
        write!(f, "{sign}{}", self.0 >> 1)
    }
}
