//! Finds the value of an expression. This module tells its forms apart, and handles the simple
//! ones.

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::names::{Part, undeclared};
use super::state::{ClockUse, Lowering, Meaning};
use crate::graph::NodeId;
use crate::limits;
use crate::vhdl::ast::{Expression, Form, Operator};
use crate::vhdl::types::{Signedness, Type};
use crate::vhdl::value::Value;

impl<'a> Lowering<'a> {
    /// The value of an expression that must be a bit or a boolean.
    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Bit<NodeId>> {
        self.at_line(expression.line, |this| this.value(expression, None)?.as_bit())
    }

    /// The value of an expression, converted to a type.
    pub(super) fn value_as(&mut self, expression: &'a Expression, ty: &Type) -> Result<Value> {
        self.value(expression, Some(ty))?.converted(ty)
    }

    /// The value of an expression.
    ///
    /// `context` is the type that is expected here, if it is known. Only an aggregate needs it.
    pub(super) fn value(
        &mut self,
        expression: &'a Expression,
        context: Option<&Type>,
    ) -> Result<Value> {
        self.at_line(expression.line, |this| match this.named_part(expression)? {
            Some((object, part)) => this.read(&object, part),
            None => this.computed_value(&expression.form, context),
        })
    }

    /// The value of an expression that does not name an object.
    fn computed_value(&mut self, form: &'a Form, context: Option<&Type>) -> Result<Value> {
        match form {
            Form::Integer(number) => Ok(Value::constant_integer(number.cast_signed())),
            Form::Character(character) => level(*character).map(Value::bit),
            Form::Text(text) => string_literal(text),
            Form::Name(name) => self.call_or_conversion(name, &[]),
            Form::Apply { prefix, arguments } => match &*prefix.form {
                Form::Name(name) => self.call_or_conversion(name, arguments),
                _ => {
                    let whole = self.value(prefix, None)?;
                    Ok(self.select(Part::whole(&whole.ty), arguments)?.extract(&whole.words))
                }
            },
            Form::Attribute { prefix, name } => self.attribute(prefix, name),
            Form::Qualified { type_mark, value } => match self.named_type(type_mark) {
                Some(ty) => self.value_as(value, &ty),
                None => Err(Error::invalid("only a type can stand before `'(`")
                    .remedy("check its spelling")),
            },
            Form::Aggregate(items) => self.aggregate(items, context),
            Form::Unary { operator, operand } => {
                let operand = self.value(operand, context)?;
                self.unary(operator, operand)
            }
            Form::Chain { first, rest } => self.chain(first, rest, context),
            Form::Range { .. } | Form::Others => {
                Err(Error::invalid("a value is needed here, not a range")
                    .remedy("check the brackets"))
            }
        }
    }

    /// The value of `name` or `name(arguments)`, where the name is not that of an object.
    fn call_or_conversion(&mut self, name: &str, arguments: &'a [Expression]) -> Result<Value> {
        match (self.meaning(name), arguments) {
            (Some(Meaning::Function(function)), _) => self.call(function, arguments),
            (Some(Meaning::Type(ty)), [argument]) => self.value(argument, None)?.converted(&ty),
            (Some(Meaning::Clock), []) => self.clock_level().map(Value::bit),
            (Some(_), _) => Err(undeclared(name)),
            (None, _) => self.standard_value(name, arguments),
        }
    }

    /// Applies binary operators from the left.
    fn chain(
        &mut self,
        first: &'a Expression,
        rest: &'a [(Operator, Expression)],
        context: Option<&Type>,
    ) -> Result<Value> {
        let mut left = self.value(first, context)?;
        for (operator, operand) in rest {
            if !self.short_circuits(operator, &left) {
                let right = self.value(operand, Some(&left.ty))?;
                left = self.binary(operator, left, right)?;
            }
        }
        Ok(left)
    }

    /// Whether a constant left operand decides an `and` or an `or`.
    ///
    /// The right operand must then be skipped, as it may be illegal: `i > 0 and v(i - 1) = '1'`.
    /// But the condition of a `wait` is lowered whole, to find out whether it asks for the clock.
    fn short_circuits(&self, operator: Operator, left: &Value) -> bool {
        let controlling = match operator {
            "and" => Bit::Constant(false),
            "or" => Bit::Constant(true),
            _ => return false,
        };
        self.clock_use == ClockUse::Forbidden && left.as_bit().is_ok_and(|bit| bit == controlling)
    }
}

/// The bit that a character literal stands for.
fn level(character: char) -> Result<Bit<NodeId>> {
    match character {
        '0' => Ok(Bit::Constant(false)),
        '1' => Ok(Bit::Constant(true)),
        _ => Err(Error::unsupported(format!("the level {character:?} is outside Bistro's subset"))
            .remedy("use only '0' and '1'")),
    }
}

fn string_literal(text: &str) -> Result<Value> {
    limits::WIDTH.check(text.len())?;
    let word = text.chars().rev().map(level).collect::<Result<_>>()?;
    Ok(Value::ascending_vector(Signedness::Literal, word))
}
