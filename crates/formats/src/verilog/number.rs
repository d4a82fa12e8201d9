//! The values of Verilog's integer constants.

use crate::hierarchy::{Bit, Refusal};

/// The width of a constant that states none.
const INTEGER_WIDTH: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    pub(super) width: Option<u32>,
    /// All after the width, such as `'shF0` or `12`.
    pub(super) text: &'a str,
}

impl Number<'_> {
    /// Its bits from left to right, and the bit that extends it to the left. Without a width it
    /// has only the bits that its value needs.
    pub(super) fn bits(self, line: usize) -> Result<(Vec<Bit>, Bit), Refusal> {
        let malformed = || {
            let cause = format!("`{}` is not a number", self.text.escape_debug());
            Refusal::invalid(line, cause, "write it like `4'b10x0`, `8'hff` or `12`")
        };
        let text = self.text.to_ascii_lowercase().replace(['_', ' ', '\t'], "");
        let (signed, base, digits) = match text.as_bytes() {
            [b'\'', b's', base, ..] => (true, *base, &text[3..]),
            [b'\'', base, ..] => (false, *base, &text[2..]),
            _ => (true, b'd', &text[..]),
        };
        let digit_width = match (base, digits) {
            (_, "") => return Err(malformed()),
            (b'b', _) | (b'd', "x" | "z" | "?") => 1,
            (b'o', _) => 3,
            (b'h', _) => 4,
            _ => 0,
        };
        let of = |value: u128, place| if value >> place & 1 == 1 { Bit::ONE } else { Bit::ZERO };
        // From right to left until the end.
        let mut bits = Vec::new();
        if digit_width > 0 {
            for digit in digits.chars().rev() {
                match (digit, digit.to_digit(1 << digit_width)) {
                    ('x', _) => bits.extend((0..digit_width).map(|_| Bit::UNKNOWN)),
                    ('z' | '?', _) => bits.extend((0..digit_width).map(|_| Bit::FLOATING)),
                    (_, Some(value)) => bits.extend((0..digit_width).map(|k| of(value.into(), k))),
                    (_, None) => return Err(malformed()),
                }
            }
        } else if let Ok(value) = digits.parse::<u128>() {
            bits.extend((0..(u128::BITS - value.leading_zeros()).max(1)).map(|k| of(value, k)));
        } else if digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            return Err(Refusal::rtl(line, "a decimal number that is not an integer of 128 bits"));
        } else {
            return Err(malformed());
        }

        let padding = bits.last().copied().filter(|&bit| bit != Bit::ONE).unwrap_or(Bit::ZERO);
        let fill = match self.width {
            Some(0) => return Err(Refusal::rtl(line, "a constant of no width")),
            Some(width) => {
                bits.resize(width as usize, padding);
                if signed { bits[bits.len() - 1] } else { Bit::ZERO }
            }
            None if signed && bits.len() >= INTEGER_WIDTH => {
                return Err(Refusal::rtl(
                    line,
                    "a signed constant too large to go without a width",
                ));
            }
            None => padding,
        };
        bits.reverse();
        Ok((bits, fill))
    }
}
