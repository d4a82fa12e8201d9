//! VHDL's operators on typed values. This module checks the types of the operands, and gives each
//! result the type and the length that `numeric_std` defines. The arithmetic itself is done on
//! numbers.

use std::rc::Rc;

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::state::Lowering;
use crate::graph::{NodeId, Word};
use crate::limits;
use crate::vhdl::ast::Operator;
use crate::vhdl::number::Number;
use crate::vhdl::types::{Bounds, INTEGER_BITS, Signedness, Type};
use crate::vhdl::value::Value;

impl Lowering<'_> {
    /// Whether a vector of this signedness is read in two's complement.
    fn is_signed(&self, signedness: Signedness) -> bool {
        match signedness {
            Signedness::Signed => true,
            Signedness::Unsigned => false,
            Signedness::Plain | Signedness::Literal => {
                self.settings.plain_vectors == Signedness::Signed
            }
        }
    }

    /// Whether vectors of this signedness have arithmetic, by their type or by a package.
    fn is_numeric(&self, signedness: Signedness) -> bool {
        matches!(signedness, Signedness::Signed | Signedness::Unsigned)
            || self.settings.plain_vectors != Signedness::Plain
    }

    /// A value as a number. A vector is read with `signedness`, and a bit is 0 or 1.
    pub(super) fn as_number(
        &self,
        value: &Value,
        signedness: Option<Signedness>,
    ) -> Result<Number> {
        match (&value.ty, signedness) {
            (Type::Vector(..), Some(signedness)) => {
                Ok(Number::new(value.word().clone(), self.is_signed(signedness)))
            }
            (Type::Bit, _) => Ok(Number::new(value.word().clone(), false)),
            _ => value.as_integer(),
        }
    }

    /// Applies `not`, `abs` or a sign.
    pub(super) fn unary(&mut self, operator: Operator, value: Value) -> Result<Value> {
        if operator == "not" {
            return Ok(Value { words: vec![value.as_bits()?.inverted()], ty: value.ty });
        }

        let signedness = value.signedness();
        let number = self.as_number(&value, signedness)?;
        let width = if signedness.is_some() { value.ty.width() } else { INTEGER_BITS };
        let result = match operator {
            "abs" => self.magnitude(&number)?,
            "-" => self.arithmetic("-", &Number::constant(0), &number, width)?,
            _ => number,
        };
        Ok(match signedness {
            Some(signedness) => Value::vector(signedness, result.resized(width)),
            None => Value::integer(&result),
        })
    }

    pub(super) fn binary(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        match operator {
            "and" | "or" | "xor" | "nand" | "nor" | "xnor" => self.logical(operator, &left, right),
            "=" | "/=" | "<" | "<=" | ">" | ">=" => {
                self.relation(operator, &left, &right).map(Value::bit)
            }
            "&" => concatenate(left, right),
            "sll" | "srl" | "sla" | "sra" | "rol" | "ror" => self.shift(operator, &left, &right),
            _ => match common_signedness(&left, &right)? {
                Some(signedness) => self.vector_arithmetic(operator, &left, &right, signedness),
                None => {
                    let a = left.as_integer()?;
                    let b = right.as_integer()?;
                    Ok(Value::integer(&self.arithmetic(operator, &a, &b, INTEGER_BITS)?))
                }
            },
        }
    }

    /// Applies a logical operator to two bits, or to two vectors of one length.
    fn logical(&mut self, operator: Operator, left: &Value, right: Value) -> Result<Value> {
        let signedness = common_signedness(left, &right)?;
        if signedness.is_some() {
            left.as_vector()?;
        } else {
            left.as_bit()?;
        }
        let right = right.converted(&left.ty)?;

        let operation = match operator {
            "and" | "nand" => Operation::And,
            "or" | "nor" => Operation::Or,
            _ => Operation::Xor,
        };
        let mut word = self.compute(operation, left.word().clone(), right.word().clone())?;
        if matches!(operator, "nand" | "nor" | "xnor") {
            word = word.inverted();
        }
        Ok(match signedness {
            Some(signedness) => Value::vector(signedness, word),
            None => Value::bit(word[0]),
        })
    }

    /// Applies a relational operator.
    pub(super) fn relation(
        &mut self,
        operator: Operator,
        left: &Value,
        right: &Value,
    ) -> Result<Bit<NodeId>> {
        let signedness = common_signedness(left, right)?;
        let are_numbers = match signedness {
            Some(signedness) => self.is_numeric(signedness),
            None => left.ty.is_integer() && right.ty.is_integer(),
        };
        // Numbers of any lengths can be compared. Other values must have the same type and length.
        if !are_numbers {
            right.clone().converted(&left.ty)?;
        }

        let a = self.as_number(left, signedness)?;
        let b = self.as_number(right, signedness)?;
        self.compare(operator, &a, &b)
    }

    /// Applies an arithmetic operator where at least one operand is a vector.
    fn vector_arithmetic(
        &mut self,
        operator: Operator,
        left: &Value,
        right: &Value,
        signedness: Signedness,
    ) -> Result<Value> {
        if !self.is_numeric(signedness) {
            let cause = format!("`{operator}` needs to know whether this vector is signed");
            return Err(Error::invalid(cause).remedy("convert it with signed() or unsigned()"));
        }

        // An integer takes the length of the vector on the other side.
        let length = |value: &Value| value.signedness().map(|_| value.word().len());
        let left_length = length(left).or(length(right)).unwrap_or_default();
        let right_length = length(right).or(length(left)).unwrap_or_default();
        let width = match operator {
            "*" => left_length + right_length,
            "/" => left_length,
            "mod" | "rem" => right_length,
            _ => left_length.max(right_length),
        };

        let mut a = self.as_number(left, Some(signedness))?;
        let mut b = self.as_number(right, Some(signedness))?;
        if operator == "*" {
            // A product is longer than its operands, so it shows if an integer was cut to length.
            a = Number::new(a.resized(left_length), self.is_signed(signedness));
            b = Number::new(b.resized(right_length), self.is_signed(signedness));
        }
        limits::WIDTH.check(width)?;
        Ok(Value::vector(signedness, self.arithmetic(operator, &a, &b, width)?.resized(width)))
    }
}

/// The signedness in which an operator reads two operands, or `None` if neither is a vector.
///
/// It is that of the first vector that is not a literal.
fn common_signedness(left: &Value, right: &Value) -> Result<Option<Signedness>> {
    use Signedness::*;
    match (left.signedness(), right.signedness()) {
        (Some(Signed), Some(Unsigned)) | (Some(Unsigned), Some(Signed)) => {
            Err(Error::invalid("signed and unsigned vectors meet here")
                .remedy("convert one of them"))
        }
        (None | Some(Literal), Some(right)) => Ok(Some(right)),
        (left, _) => Ok(left),
    }
}

/// Applies `&`.
fn concatenate(left: Value, right: Value) -> Result<Value> {
    // If both are arrays, one may be an element of the other. The larger elements are the result's.
    let element_types = [left.ty.element(), right.ty.element()].into_iter().flatten();
    match element_types.max_by_key(|element| element.words()).cloned() {
        Some(element) => concatenate_arrays(left, right, element),
        None => concatenate_bits(&left, &right),
    }
}

fn concatenate_bits(left: &Value, right: &Value) -> Result<Value> {
    let high = left.as_bits()?;
    let low = right.as_bits()?;
    let word: Word = low.iter().chain(high.iter()).copied().collect();
    limits::WIDTH.check(word.len())?;
    let signedness = common_signedness(left, right)?.unwrap_or(Signedness::Literal);
    Ok(Value::ascending_vector(signedness, word))
}

/// Each operand is an array of `element`, or else one such element.
fn concatenate_arrays(left: Value, right: Value, element: Rc<Type>) -> Result<Value> {
    let array = Type::Array(None, element.clone());
    let mut words = Vec::new();
    for operand in [left, right] {
        let converted = operand.clone().converted(&array).or_else(|_| operand.converted(&element));
        words.extend(converted?.words);
    }
    limits::ELEMENTS.check(words.len())?;
    let bounds = Bounds::up_from_zero(words.len() / element.words().max(1));
    Ok(Value { ty: Type::Array(Some(bounds), element), words })
}
