//! Exact arithmetic on numbers of any width and sign, from operations on plain words.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::Lowering;
use crate::graph::{NodeId, Word};
use crate::vhdl::types::Number;

fn spread(bit: Bit<NodeId>, width: usize) -> Word {
    std::iter::repeat_n(bit, width).collect()
}

fn constant(operator: &str, a: i128, b: i128) -> Option<i128> {
    match operator {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "**" => a.checked_pow(b.try_into().ok()?),
        _ => None,
    }
}

impl Lowering<'_> {
    /// Only the low `most` bits of the result need be right.
    pub(super) fn arithmetic(
        &mut self,
        operator: &str,
        a: &Number,
        b: &Number,
        most: usize,
    ) -> Result<Number> {
        if let Some(result) = a.value().zip(b.value()).and_then(|(a, b)| constant(operator, a, b)) {
            return Ok(Number::of(result));
        }
        let (common, signed) = a.common(b);
        let (operation, width, signed) = match operator {
            "+" => (Operation::Add, common + 1, signed),
            "-" => (Operation::Sub, common + 1, true),
            "*" => (Operation::Mul, a.word.len() + b.word.len(), signed),
            "**" => {
                return Err(Error::new("`**` takes constants whose power has at most 100 bits")
                    .remedy("multiply, or use shift_left"));
            }
            _ => return self.divide(operator, a, b),
        };
        Ok(Number::new(
            self.compute(operation, a.at(width.min(most)), b.at(width.min(most)))?,
            signed,
        ))
    }

    fn negate_if(&mut self, word: Word, negative: Bit<NodeId>) -> Result<Word> {
        let mask = spread(negative, word.len());
        let inverted = self.compute(Operation::Xor, word, mask.clone())?;
        self.compute(Operation::Sub, inverted, mask)
    }

    pub(super) fn magnitude(&mut self, number: &Number) -> Result<Number> {
        Ok(Number::new(self.negate_if(number.word.clone(), number.sign())?, false))
    }

    /// `/` rounds towards 0. `rem` has the sign of the dividend, and `mod` that of the divisor.
    fn divide(&mut self, operator: &str, a: &Number, b: &Number) -> Result<Number> {
        let power = b
            .value()
            .filter(|&divisor| divisor > 0 && divisor.count_ones() == 1)
            .map(|divisor| divisor.ilog2() as usize);
        match (operator, power) {
            ("mod", Some(bits)) => return Ok(Number::new(a.at(bits), false)),
            ("/", Some(bits)) if a.signed => {
                let width = a.word.len().max(bits + 1);
                let rounded = self.compute(
                    Operation::Add,
                    a.at(width),
                    spread(a.sign(), bits).resized(width, false),
                )?;
                return Ok(Number::new(rounded[bits..].iter().copied().collect(), true));
            }
            _ => {}
        }
        let (top, bottom, signed) = (self.magnitude(a)?, self.magnitude(b)?, a.signed || b.signed);
        let (width, differ) =
            (top.common(&bottom).0, self.gate(Operation::Xor, a.sign(), b.sign())?);
        let (operation, negative) =
            if operator == "/" { (Operation::Div, differ) } else { (Operation::Rem, a.sign()) };
        let unsigned = self.compute(operation, top.at(width), bottom.at(width))?;
        let mut result =
            self.negate_if(unsigned.resized(width + usize::from(signed), false), negative)?;
        if operator == "mod" && signed {
            let is_exact = self.compute(Operation::Equal, unsigned, Word::constant(0, width))?[0];
            let moves = self.gate(Operation::And, differ, is_exact ^ true)?;
            let step = self.compute(Operation::And, b.at(width + 1), spread(moves, width + 1))?;
            result = self.compute(Operation::Add, result, step)?;
        }
        Ok(Number::new(result, signed))
    }

    pub(super) fn compare(
        &mut self,
        operator: &str,
        a: &Number,
        b: &Number,
    ) -> Result<Bit<NodeId>> {
        let (width, signed) = a.common(b);
        let operation = match operator {
            "=" | "/=" => Operation::Equal,
            _ if signed => Operation::SignedLess,
            _ => Operation::Less,
        };
        let (a, b) = if matches!(operator, ">" | "<=") { (b, a) } else { (a, b) };
        Ok(self.compute(operation, a.at(width), b.at(width))?[0]
            ^ matches!(operator, "/=" | "<=" | ">="))
    }
}
