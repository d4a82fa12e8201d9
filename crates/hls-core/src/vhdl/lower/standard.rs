//! The types, constants and functions of the standard packages: `standard`, `std_logic_1164`,
//! `numeric_std`, and `std_logic_arith` with its kin.
//!
//! They are always visible, unless the user declares the same name. Each function is only wiring,
//! apart from the shifts and rotations.

use bistro_ir::Result;
use bistro_ir::data_path::Bit;

use super::names::undeclared;
use super::state::Lowering;
use crate::limits;
use crate::vhdl::ast::{Expression, Operator};
use crate::vhdl::number::Number;
use crate::vhdl::types::{Bounds, INTEGER_BITS, Signedness, Type};
use crate::vhdl::value::Value;

/// The functions whose second argument is the length of their result.
const RESIZING_FUNCTIONS: [&str; 8] = [
    "resize",
    "ext",
    "sxt",
    "to_unsigned",
    "to_signed",
    "conv_unsigned",
    "conv_signed",
    "conv_std_logic_vector",
];

impl<'a> Lowering<'a> {
    /// The standard type of this name, if there is one.
    pub(super) fn standard_type(&self, name: &str) -> Option<Type> {
        let bits = self.settings.integer_bits.min(INTEGER_BITS);
        // A `natural` needs no sign, so it uses all `--width` bits as far as VHDL allows.
        let natural = Bounds::of_width(bits.min(INTEGER_BITS - 1), false);
        Some(match name {
            "bit" | "std_logic" | "std_ulogic" | "boolean" => Type::Bit,
            "integer" => Type::Integer(Bounds::of_width(bits, true)),
            "natural" => Type::Integer(natural),
            "positive" => Type::Integer(Bounds::ascending(1, natural.high())),
            "bit_vector" | "std_logic_vector" | "std_ulogic_vector" => {
                Type::Vector(Signedness::Plain, None)
            }
            "signed" => Type::Vector(Signedness::Signed, None),
            "unsigned" => Type::Vector(Signedness::Unsigned, None),
            _ => return None,
        })
    }

    /// The value of a standard constant, or of a call of a standard function.
    pub(super) fn standard_value(
        &mut self,
        name: &str,
        arguments: &'a [Expression],
    ) -> Result<Value> {
        match (name, arguments) {
            ("true", []) => Ok(Value::bit(Bit::Constant(true))),
            ("false", []) => Ok(Value::bit(Bit::Constant(false))),
            ("rising_edge", [signal]) => Ok(Value::bit(self.level_after_edge(signal)?)),
            ("falling_edge", [signal]) => Ok(Value::bit(self.level_after_edge(signal)? ^ true)),
            (_, []) => Err(undeclared(name)),
            (_, [first, rest @ ..]) => {
                let value = self.value(first, None)?;
                match rest {
                    [] => self.convert(name, value),
                    [length] if RESIZING_FUNCTIONS.contains(&name) => {
                        self.resize(name, &value, length)
                    }
                    [distance] => self.shift_function(name, &value, distance),
                    _ => Err(undeclared(name)),
                }
            }
        }
    }

    /// A bit, a vector or an integer as a number.
    fn argument_as_number(&self, value: &Value) -> Result<Number> {
        self.as_number(value, value.signedness())
    }

    /// Applies a conversion function, which has one argument.
    fn convert(&self, name: &str, value: Value) -> Result<Value> {
        match name {
            "to_integer" | "conv_integer" => Ok(Value::integer(&self.argument_as_number(&value)?)),
            "to_bit" | "to_stdulogic" | "to_x01" => Ok(value),
            "to_bitvector" | "to_stdlogicvector" | "to_stdulogicvector" => {
                let (_, word) = value.as_vector()?;
                Ok(Value::vector(Signedness::Plain, word.clone()))
            }
            _ => Err(undeclared(name)),
        }
    }

    /// Applies one of the [`RESIZING_FUNCTIONS`].
    fn resize(&mut self, name: &str, value: &Value, length: &'a Expression) -> Result<Value> {
        let length = usize::try_from(self.constant(length)?).unwrap_or(0);
        limits::WIDTH.check(length)?;

        let signedness = match name {
            "resize" => return numeric_std_resize(value, length),
            "ext" | "sxt" => {
                let (_, word) = value.as_vector()?;
                return Ok(Value::vector(Signedness::Plain, word.resized(length, name == "sxt")));
            }
            "to_unsigned" | "conv_unsigned" => Signedness::Unsigned,
            "to_signed" | "conv_signed" => Signedness::Signed,
            _ => Signedness::Plain,
        };
        Ok(Value::vector(signedness, self.argument_as_number(value)?.resized(length)))
    }

    /// Applies a shift or a rotation of `numeric_std`.
    fn shift_function(
        &mut self,
        name: &str,
        value: &Value,
        distance: &'a Expression,
    ) -> Result<Value> {
        let operator: Operator = match name {
            "shift_left" => "sll",
            "shift_right" => "sra",
            "rotate_left" => "rol",
            "rotate_right" => "ror",
            _ => return Err(undeclared(name)),
        };
        // The parameter is a `natural`, so any sign bit must be 0 and can be dropped.
        let distance = self.value(distance, None)?.as_integer()?;
        let magnitude = distance.resized(distance.width() - usize::from(distance.signed));
        self.shift(operator, value, &Value::integer(&Number::new(magnitude, false)))
    }
}

/// The `resize` of `numeric_std`. A signed vector keeps its sign bit even when it is shortened.
fn numeric_std_resize(value: &Value, length: usize) -> Result<Value> {
    let (signedness, word) = value.as_vector()?;
    let is_signed = signedness == Signedness::Signed;
    let mut resized = word.resized(length, is_signed);
    if is_signed
        && let Some(top) = resized.0.last_mut()
        && let Some(&sign) = word.last()
    {
        *top = sign;
    }
    Ok(Value::vector(signedness, resized))
}
