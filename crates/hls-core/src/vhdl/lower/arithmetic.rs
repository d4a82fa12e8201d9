//! Exact arithmetic on numbers of any width and sign, made from the data path's operations.
//!
//! Those operations take two words of one width, and their division is unsigned. So the operands
//! are first extended to a width at which the result cannot overflow, and signs are handled apart.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::state::Lowering;
use crate::graph::{NodeId, Word};
use crate::vhdl::ast::Operator;
use crate::vhdl::number::Number;

impl Lowering<'_> {
    /// Applies `+`, `-`, `*`, `**`, `/`, `mod` or `rem`. Only the low `needed_bits` of the result
    /// are sure to be right.
    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        a: &Number,
        b: &Number,
        needed_bits: usize,
    ) -> Result<Number> {
        if let Some(result) = constant_result(operator, a, b) {
            return Ok(Number::constant(result));
        }

        let (common_width, any_signed) = a.common_format(b);
        let (operation, exact_width) = match operator {
            "+" => (Operation::Add, common_width + 1),
            "-" => (Operation::Sub, common_width + 1),
            "*" => (Operation::Mul, a.width() + b.width()),
            "**" => {
                let cause = "`**` takes constants whose power has at most 100 bits";
                return Err(Error::unsupported(cause).remedy("multiply, or use shift_left"));
            }
            _ => return self.divide(operator, a, b),
        };
        let width = exact_width.min(needed_bits);
        let result = self.compute(operation, a.resized(width), b.resized(width))?;
        Ok(Number::new(result, any_signed || operation == Operation::Sub))
    }

    /// The absolute value of a number.
    pub(super) fn magnitude(&mut self, number: &Number) -> Result<Number> {
        Ok(Number::new(self.negate_if(number.sign(), number.word.clone())?, false))
    }

    /// Negates a word if a bit is 1, with no branch: `(x xor -1) - (-1)` is `-x`.
    fn negate_if(&mut self, negate: Bit<NodeId>, word: Word) -> Result<Word> {
        let mask = repeated(negate, word.len());
        let inverted = self.compute(Operation::Xor, word, mask.clone())?;
        self.compute(Operation::Sub, inverted, mask)
    }

    /// Applies `/`, which rounds towards 0, or `rem`, whose result has the sign of the dividend, or
    /// `mod`, whose result has the sign of the divisor.
    fn divide(&mut self, operator: Operator, a: &Number, b: &Number) -> Result<Number> {
        let power_of_two = b.as_constant().filter(|&b| b > 0 && b.count_ones() == 1);
        match power_of_two.map(|b| b.ilog2() as usize) {
            Some(bits) if operator == "mod" => return Ok(Number::new(a.resized(bits), false)),
            Some(bits) if operator == "/" && a.signed => return self.divide_by_shifting(a, bits),
            _ => {}
        }

        let dividend = self.magnitude(a)?;
        let divisor = self.magnitude(b)?;
        let signs_differ = self.compute_bit(Operation::Xor, a.sign(), b.sign())?;
        let (operation, is_negative) = if operator == "/" {
            (Operation::Div, signs_differ)
        } else {
            (Operation::Rem, a.sign())
        };
        let width = dividend.width().max(divisor.width());
        let unsigned = self.compute(operation, dividend.resized(width), divisor.resized(width))?;

        let signed = a.signed || b.signed;
        let widened = unsigned.resized(width + usize::from(signed), false);
        let mut result = self.negate_if(is_negative, widened)?;

        // `mod` is `rem` plus the divisor, if the signs differ and the remainder is not 0.
        if operator == "mod" && signed {
            let is_exact = self.compute(Operation::Equal, unsigned, Word::constant(0, width))?[0];
            let adds_divisor = self.compute_bit(Operation::And, signs_differ, is_exact ^ true)?;
            let mask = repeated(adds_divisor, width + 1);
            let correction = self.compute(Operation::And, b.resized(width + 1), mask)?;
            result = self.compute(Operation::Add, result, correction)?;
        }
        Ok(Number::new(result, signed))
    }

    /// Divides a signed number by 2 to the power `bits`.
    ///
    /// Dropping the low bits rounds down. So a negative number first gets the divisor less 1 added,
    /// which makes it round towards 0.
    fn divide_by_shifting(&mut self, dividend: &Number, bits: usize) -> Result<Number> {
        let width = dividend.width().max(bits + 1);
        let bias = repeated(dividend.sign(), bits).resized(width, false);
        let biased = self.compute(Operation::Add, dividend.resized(width), bias)?;
        Ok(Number::new(biased[bits..].iter().copied().collect(), true))
    }

    /// Applies a relational operator. The data path has only `=` and `<`, so the others swap the
    /// operands or invert the result.
    pub(super) fn compare(
        &mut self,
        operator: Operator,
        a: &Number,
        b: &Number,
    ) -> Result<Bit<NodeId>> {
        let (width, signed) = a.common_format(b);
        let operation = match operator {
            "=" | "/=" => Operation::Equal,
            _ if signed => Operation::SignedLess,
            _ => Operation::Less,
        };
        let (a, b) = if matches!(operator, ">" | "<=") { (b, a) } else { (a, b) };
        let result = self.compute(operation, a.resized(width), b.resized(width))?[0];
        Ok(result ^ matches!(operator, "/=" | "<=" | ">="))
    }
}

/// A word with the same bit in every place.
fn repeated(bit: Bit<NodeId>, width: usize) -> Word {
    std::iter::repeat_n(bit, width).collect()
}

/// The exact result on two constants. Division is left to the folding of the graph.
fn constant_result(operator: Operator, a: &Number, b: &Number) -> Option<i128> {
    let a = a.as_constant()?;
    let b = b.as_constant()?;
    match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "**" => a.checked_pow(b.try_into().ok()?),
        _ => None,
    }
}
