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
    /// Those of the difference.
    Sub,
    /// Those of the product.
    Mul,
    /// The unsigned quotient. Division by 0 gives all ones.
    Div,
    /// The unsigned remainder. Division by 0 leaves the dividend.
    Rem,
    /// Bit by bit.
    And,
    /// Bit by bit.
    Or,
    /// Bit by bit.
    Xor,
    /// The first shifted left by the second.
    Shl,
    /// The same to the right, with zeros.
    Shr,
    /// The same with its sign.
    Sra,
    /// Whether the first is less, unsigned.
    Less,
    /// The same in two's complement.
    SignedLess,
    /// Whether they are equal.
    Equal,
}

impl Operation {
    /// Its name in files.
    pub fn name(self) -> String {
        if self == Self::SignedLess {
            "signed_less".into()
        } else {
            format!("{self:?}").to_lowercase()
        }
    }

    /// Whether its result is one bit.
    pub fn compares(self) -> bool {
        matches!(self, Self::Less | Self::SignedLess | Self::Equal)
    }

    /// Whether its operands may change places.
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor | Self::Equal)
    }

    /// Whether the low bits of its result depend only on the same bits of this operand.
    pub fn ignores_high_bits(self, side: usize) -> bool {
        matches!(
            (self, side),
            (Self::Add | Self::Sub | Self::Mul | Self::And | Self::Or | Self::Xor, _)
                | (Self::Shl, 0)
        )
    }

    /// Whether this operand is extended with its sign on a wider unit.
    pub fn is_signed(self, side: usize) -> bool {
        matches!((self, side), (Self::SignedLess, _) | (Self::Sra, 0))
    }

    /// Its result on words of 1 to 128 bits.
    pub fn apply(self, [a, b]: [u128; 2], width: usize) -> u128 {
        let spare = 128 - width as u32;
        let (signed, places) =
            (|word: u128| (word << spare).cast_signed() >> spare, b.min(128) as u32);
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
