//! Turns Verilog's integer constants, such as `12` and `4'b10x0`, into bits.

use std::iter::repeat_n;

use crate::hierarchy::{Bit, Refusal};

/// The width of a constant that states none.
const INTEGER_WIDTH: usize = 32;

/// A constant as it is written.
#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    /// The width before the apostrophe, if the constant states one.
    pub(super) width: Option<u32>,
    /// Everything after the width, such as `'shF0` or `12`.
    pub(super) text: &'a str,
}

/// The value of a constant.
pub(super) struct Constant {
    /// From left to right. A constant with no stated width has only the bits of its digits.
    pub(super) bits: Vec<Bit>,
    /// The bit that extends the constant on the left.
    pub(super) fill: Bit,
}

impl Number<'_> {
    /// Works out the constant's bits. `line` is for messages.
    pub(super) fn value(self, line: usize) -> Result<Constant, Refusal> {
        let text = self.text.to_ascii_lowercase().replace(['_', ' ', '\t'], "");
        let (signed, base, digits) = match text.as_bytes() {
            [b'\'', b's', base, ..] => (true, *base, &text[3..]),
            [b'\'', base, ..] => (false, *base, &text[2..]),
            _ => (true, b'd', &text[..]),
        };

        // The least significant bit comes first, until the bits are reversed at the end.
        let mut bits = match (base, digits) {
            (_, "") => return Err(self.malformed(line)),
            (b'b', _) | (b'd', "x" | "z" | "?") => self.digit_bits(digits, 1, line)?,
            (b'o', _) => self.digit_bits(digits, 3, line)?,
            (b'h', _) => self.digit_bits(digits, 4, line)?,
            _ => self.decimal_bits(digits, line)?,
        };

        // Verilog pads the digits with `x` or `z` if the leftmost is one of those, else with 0.
        let padding = bits.last().copied().filter(|&bit| bit != Bit::ONE).unwrap_or(Bit::ZERO);
        let fill = match self.width {
            Some(0) => return Err(Refusal::rtl(line, "a constant of no width")),
            Some(width) => {
                bits.resize(width as usize, padding);
                if signed { bits[bits.len() - 1] } else { Bit::ZERO }
            }
            None if signed && bits.len() >= INTEGER_WIDTH => {
                let construct = "a signed constant too large to go without a width";
                return Err(Refusal::rtl(line, construct));
            }
            None => padding,
        };
        bits.reverse();
        Ok(Constant { bits, fill })
    }

    /// The bits of binary, octal or hexadecimal digits, least significant first.
    fn digit_bits(self, digits: &str, digit_width: u32, line: usize) -> Result<Vec<Bit>, Refusal> {
        let mut bits = Vec::new();
        for digit in digits.chars().rev() {
            match digit {
                'x' => bits.extend(repeat_n(Bit::UNKNOWN, digit_width as usize)),
                'z' | '?' => bits.extend(repeat_n(Bit::FLOATING, digit_width as usize)),
                _ => {
                    let value = digit.to_digit(1 << digit_width);
                    let value = value.ok_or_else(|| self.malformed(line))?;
                    bits.extend(low_bits(value.into(), digit_width));
                }
            }
        }
        Ok(bits)
    }

    /// The bits of a decimal number, least significant first and without leading zeros.
    fn decimal_bits(self, digits: &str, line: usize) -> Result<Vec<Bit>, Refusal> {
        if let Ok(value) = digits.parse::<u128>() {
            let width = (u128::BITS - value.leading_zeros()).max(1);
            Ok(low_bits(value, width).collect())
        } else if digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            Err(Refusal::rtl(line, "a decimal number that is not an integer of 128 bits"))
        } else {
            Err(self.malformed(line))
        }
    }

    fn malformed(self, line: usize) -> Refusal {
        let cause = format!("`{}` is not a number", self.text.escape_debug());
        Refusal::syntax(line, cause, "write it like `4'b10x0`, `8'hff` or `12`")
    }
}

/// The lowest `count` bits of a value, least significant first.
fn low_bits(value: u128, count: u32) -> impl Iterator<Item = Bit> {
    (0..count).map(move |position| if value >> position & 1 == 1 { Bit::ONE } else { Bit::ZERO })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The fill, a space and the bits of a constant.
    fn spelt(width: Option<u32>, text: &str) -> Option<String> {
        let letter = |bit| match bit {
            Bit::ZERO => '0',
            Bit::ONE => '1',
            Bit::UNKNOWN => 'x',
            _ => 'z',
        };
        let constant = Number { width, text }.value(1).ok()?;
        let bits: String = constant.bits.into_iter().map(letter).collect();
        Some(format!("{} {bits}", letter(constant.fill)))
    }

    #[test]
    fn constants_are_padded_cut_and_extended_as_verilog_says() {
        assert_eq!(spelt(None, "12").unwrap(), "0 1100");
        assert_eq!(spelt(Some(4), "'bx1").unwrap(), "0 xxx1");
        assert_eq!(spelt(Some(3), "'hF_e").unwrap(), "0 110");
        assert_eq!(spelt(Some(4), "'sh8").unwrap(), "1 1000");
        assert_eq!(spelt(None, "'bz").unwrap(), "z z");
    }

    #[test]
    fn a_digit_outside_its_base_is_refused() {
        assert_eq!(spelt(Some(4), "'b12"), None);
    }
}
