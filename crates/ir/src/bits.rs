//! Strings of bits: seeds, signatures and scan data.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A string of bits. It is printed and stored as `0`s and `1`s, bit 0 first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(into = "String", try_from = "String")]
#[schemars(extend("pattern" = "^[01]*$"))]
pub struct Bits(Vec<bool>);

impl Bits {
    /// The low `width` bits of a number. Bits past the 128th are 0.
    pub fn from_number(number: u128, width: usize) -> Self {
        (0..width).map(|bit| bit < 128 && number >> bit & 1 == 1).collect()
    }

    /// The first 128 bits as a number.
    pub fn to_number(&self) -> u128 {
        self.0.iter().take(128).rev().fold(0, |number, &bit| number << 1 | u128::from(bit))
    }

    /// The bits as a number in hexadecimal, with the most significant digit first.
    pub fn to_hex(&self) -> String {
        let digit = |bits: &[bool]| bits.iter().rev().fold(0, |n, &bit| n << 1 | u8::from(bit));
        self.0.chunks(4).rev().map(|bits| format!("{:x}", digit(bits))).collect()
    }
}

impl std::ops::Deref for Bits {
    type Target = [bool];

    fn deref(&self) -> &[bool] {
        &self.0
    }
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        Self(bits.into_iter().collect())
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|&bit| if bit { '1' } else { '0' }).collect::<String>())
    }
}

impl From<Bits> for String {
    fn from(bits: Bits) -> String {
        bits.to_string()
    }
}

impl TryFrom<String> for Bits {
    type Error = crate::Error;

    fn try_from(text: String) -> crate::Result<Self> {
        let bit = |digit| match digit {
            '0' => Ok(false),
            '1' => Ok(true),
            _ => Err(crate::Error::syntax(format!("{digit:?} is not a bit"))),
        };
        text.chars().map(bit).collect()
    }
}
