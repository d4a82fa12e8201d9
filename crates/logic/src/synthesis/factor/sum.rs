//! Sums of products in algebraic form, where a product is a sorted list of literals.

use std::ops::Not;

use smallvec::SmallVec;

/// A variable or its inverse. The number is twice the variable, plus 1 for the inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal(u32);

impl Literal {
    pub(super) fn new(variable: usize, inverted: bool) -> Self {
        Self(2 * variable as u32 + u32::from(inverted))
    }

    pub(super) fn variable(self) -> usize {
        self.0 as usize / 2
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// The AND of some literals, which are in ascending order.
pub(super) type Product = SmallVec<[Literal; 8]>;

/// The OR of some products.
pub(super) type Sum = Vec<Product>;

/// A product with some literals taken out.
pub(super) fn without(product: &[Literal], removed: &[Literal]) -> Product {
    product.iter().copied().filter(|literal| !removed.contains(literal)).collect()
}

/// A product with some more literals.
pub(super) fn with(mut product: Product, added: &[Literal]) -> Product {
    product.extend_from_slice(added);
    product.sort_unstable();
    product
}

/// Whether a product has all of some literals.
pub(super) fn includes(product: &[Literal], literals: &[Literal]) -> bool {
    literals.iter().all(|literal| product.contains(literal))
}

/// The number of literals in a sum.
pub(super) fn literal_count(sum: &Sum) -> usize {
    sum.iter().map(Product::len).sum()
}
