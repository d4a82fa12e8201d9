//! VHDL's six operators that shift and rotate, made from the data path's three shifts.

use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};

use super::state::Lowering;
use crate::graph::Word;
use crate::vhdl::ast::Operator;
use crate::vhdl::number::Number;
use crate::vhdl::types::{INTEGER_BITS, Signedness};
use crate::vhdl::value::Value;

impl Lowering<'_> {
    /// Applies `sll`, `srl`, `sla`, `sra`, `rol` or `ror` to a vector and an integer.
    pub(super) fn shift(
        &mut self,
        operator: Operator,
        left: &Value,
        right: &Value,
    ) -> Result<Value> {
        let (signedness, word) = left.as_vector()?;
        let mut distance = right.as_integer()?;
        let mut is_leftwards = matches!(operator, "sll" | "sla" | "rol");

        // A negative distance shifts the other way, so the hardware must know the sign beforehand.
        if distance.signed {
            let Some(negative) = distance.as_constant() else {
                return Err(Error::unsupported("the length of this shift may be negative")
                    .remedy("make it a natural"));
            };
            distance = Number::constant(-negative);
            is_leftwards = !is_leftwards;
        }

        let is_arithmetic = matches!(operator, "sla" | "sra");
        let is_plain = matches!(signedness, Signedness::Plain | Signedness::Literal);
        let shifted = if matches!(operator, "rol" | "ror") {
            self.rotate(word, &distance, is_leftwards)?
        } else if is_leftwards && is_arithmetic && is_plain {
            // On a plain vector, `sla` repeats the rightmost bit: it is `sra` in a mirror.
            mirrored(&self.shift_word(Operation::Sra, &mirrored(word), &distance)?)
        } else if is_leftwards {
            self.shift_word(Operation::Shl, word, &distance)?
        } else if is_arithmetic && signedness != Signedness::Unsigned {
            self.shift_word(Operation::Sra, word, &distance)?
        } else {
            self.shift_word(Operation::Shr, word, &distance)?
        };
        Ok(Value::vector(signedness, shifted))
    }

    fn shift_word(&mut self, operation: Operation, word: &Word, distance: &Number) -> Result<Word> {
        self.compute(operation, word.clone(), distance.word.clone())
    }

    /// A rotation is the OR of a shift one way, and a shift by the rest of the length the other
    /// way.
    fn rotate(&mut self, word: &Word, distance: &Number, is_leftwards: bool) -> Result<Word> {
        let length = Number::constant(word.len().max(1) as i128);
        let forwards = self.arithmetic("mod", distance, &length, INTEGER_BITS)?;
        let rest = self.arithmetic("-", &length, &forwards, INTEGER_BITS)?;
        let backwards = Number::new(rest.resized(length.width()), false);

        let (up, down) = if is_leftwards { (forwards, backwards) } else { (backwards, forwards) };
        let high = self.shift_word(Operation::Shl, word, &up)?;
        let low = self.shift_word(Operation::Shr, word, &down)?;
        self.compute(Operation::Or, high, low)
    }
}

fn mirrored(word: &Word) -> Word {
    word.iter().rev().copied().collect()
}
