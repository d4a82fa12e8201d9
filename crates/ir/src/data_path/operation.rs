//! What a unit can compute.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A function of two words of one width. The result has that width too, or one bit for a comparison.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Operation {
    /// The low bits of the sum.
    Add,
    /// The low bits of the difference.
    Sub,
    /// The low bits of the product.
    Mul,
    /// The unsigned quotient. Division by 0 gives all ones.
    Div,
    /// The unsigned remainder. Division by 0 leaves the dividend.
    Rem,
    /// The AND of each pair of bits.
    And,
    /// The OR of each pair of bits.
    Or,
    /// The XOR of each pair of bits.
    Xor,
    /// The first operand, shifted left by the second.
    Shl,
    /// The first operand, shifted right by the second and filled with zeros.
    Shr,
    /// The first operand, shifted right by the second and filled with its sign.
    Sra,
    /// Whether the first operand is less than the second, as unsigned numbers.
    Less,
    /// Whether the first operand is less than the second, in two's complement.
    SignedLess,
    /// Whether the operands are equal.
    Equal,
}

impl Operation {
    /// The name of the operation in files.
    pub fn name(self) -> String {
        if self == Self::SignedLess {
            "signed_less".into()
        } else {
            format!("{self:?}").to_lowercase()
        }
    }

    /// Whether the operation is a comparison, whose result is one bit.
    pub fn compares(self) -> bool {
        matches!(self, Self::Less | Self::SignedLess | Self::Equal)
    }

    /// Whether the operands may change places.
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor | Self::Equal)
    }

    /// Whether the low bits of the result depend only on the low bits of operand `side`, which is 0
    /// or 1.
    pub fn ignores_high_bits(self, side: usize) -> bool {
        matches!(
            (self, side),
            (Self::Add | Self::Sub | Self::Mul | Self::And | Self::Or | Self::Xor, _)
                | (Self::Shl, 0)
        )
    }

    /// Whether operand `side` must be extended with its sign on a wider unit.
    pub fn is_signed(self, side: usize) -> bool {
        matches!((self, side), (Self::SignedLess, _) | (Self::Sra, 0))
    }

    /// The result of the operation on words of `width` bits, from 1 to 128.
    pub fn apply(self, [a, b]: [u128; 2], width: usize) -> u128 {
        let spare = 128 - width as u32;
        let signed = |word: u128| (word << spare).cast_signed() >> spare;
        let places = b.min(128) as u32;
        let result = match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div => a.checked_div(b).unwrap_or(u128::MAX),
            Self::Rem => a.checked_rem(b).unwrap_or(a),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a.unbounded_shl(places),
            Self::Shr => a.unbounded_shr(places),
            Self::Sra => signed(a).unbounded_shr(places).cast_unsigned(),
            Self::Less => (a < b).into(),
            Self::SignedLess => (signed(a) < signed(b)).into(),
            Self::Equal => (a == b).into(),
        };
        result & u128::MAX >> spare
    }
}
