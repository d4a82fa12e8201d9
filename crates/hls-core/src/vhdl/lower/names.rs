//! Finds what a name stands for: an object, an element or a slice of one, a range, or an attribute.
//!
//! Every index and every bound must be a constant, so selecting a part of an object is only wiring.

use std::ops::Range;

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::state::{Lowering, Meaning, Object};
use crate::graph::Word;
use crate::vhdl::ast::{Class, Expression, Form};
use crate::vhdl::types::{Bounds, Type};
use crate::vhdl::value::Value;

/// An element or a slice of an object or of a value, or the whole of it.
pub(super) struct Part {
    pub(super) ty: Type,
    /// The words that the part lies in.
    pub(super) words: Range<usize>,
    /// The part's bits in each of those words.
    pub(super) bits: Range<usize>,
}

impl Part {
    pub(super) fn whole(ty: &Type) -> Self {
        Self { ty: ty.clone(), words: 0..ty.words(), bits: 0..ty.width() }
    }

    /// The part's value, given the words of the whole.
    pub(super) fn extract(self, whole: &[Word]) -> Value {
        let cut = |word: &Word| word[self.bits.clone()].iter().copied().collect();
        Value { words: whole[self.words].iter().map(cut).collect(), ty: self.ty }
    }
}

/// The error for a name that has no meaning in its place.
pub(super) fn undeclared(name: &str) -> Error {
    Error::invalid(format!("`{name}` is not declared, or cannot be used like this"))
        .remedy("check its spelling; a package of your own must be in the same file")
}

impl<'a> Lowering<'a> {
    /// What a name stands for in the present scope.
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning<'a>> {
        match self.scope.iter().rfind(|declared| *declared.name == *name) {
            Some(declared) => Some(declared.meaning.clone()),
            None => self.standard_type(name).map(Meaning::Type),
        }
    }

    /// The type that an expression names, if it names one.
    pub(super) fn named_type(&self, expression: &Expression) -> Option<Type> {
        let Form::Name(name) = &*expression.form else { return None };
        let Meaning::Type(ty) = self.meaning(name)? else { return None };
        Some(ty)
    }

    /// The object that an expression names, and the part of it, if it names one.
    pub(super) fn named_part(
        &mut self,
        expression: &'a Expression,
    ) -> Result<Option<(Object, Part)>> {
        match &*expression.form {
            Form::Name(name) => {
                let Some(Meaning::Object(object)) = self.meaning(name) else { return Ok(None) };
                let part = Part::whole(&object.ty);
                Ok(Some((object, part)))
            }
            Form::Apply { prefix, arguments } => {
                let Some((object, part)) = self.named_part(prefix)? else { return Ok(None) };
                Ok(Some((object, self.select(part, arguments)?)))
            }
            _ => Ok(None),
        }
    }

    /// The present value of a part of an object.
    pub(super) fn read(&mut self, object: &Object, part: Part) -> Result<Value> {
        self.spend_on_access(part.words.len())?;
        if self.reads_live_signals && matches!(object.class, Class::Signal(_)) {
            return Ok(part.extract(&self.live_words(object)));
        }
        Ok(part.extract(&self.contents[object.first_location..]))
    }

    /// Narrows a part of a vector or an array to the element or the slice that `arguments` give.
    pub(super) fn select(&mut self, part: Part, arguments: &'a [Expression]) -> Result<Part> {
        let Part { ty, mut words, mut bits } = part;
        let ([argument], Type::Vector(_, Some(bounds)) | Type::Array(Some(bounds), _)) =
            (arguments, &ty)
        else {
            return Err(Error::invalid(format!("{} cannot be indexed like this", ty.describe()))
                .remedy("give a vector or an array one index or one range"));
        };
        let is_slice = self.is_range(argument);
        let chosen = self.index_or_range(argument)?;
        let positions = bounds.positions_of(chosen)?;

        match ty.element() {
            Some(element) => {
                let stride = element.words();
                words =
                    words.start + positions.start * stride..words.start + positions.end * stride;
            }
            // Positions count from the left, and a vector's leftmost bit is its word's highest.
            None => bits = bits.end - positions.end..bits.end - positions.start,
        }
        let ty = match ty {
            Type::Array(_, element) if is_slice => Type::Array(Some(chosen), element),
            Type::Array(_, element) => Type::clone(&element),
            Type::Vector(signedness, _) if is_slice => Type::Vector(signedness, Some(chosen)),
            _ => Type::Bit,
        };
        Ok(Part { ty, words, bits })
    }

    /// Whether an expression is a range: `0 to 7`, `x'range`, `x'reverse_range` or a type's name.
    pub(super) fn is_range(&self, expression: &Expression) -> bool {
        match &*expression.form {
            Form::Range { .. } => true,
            Form::Attribute { name, .. } => name.ends_with("range"),
            _ => self.named_type(expression).is_some(),
        }
    }

    /// The bounds of a constant range. A constant index counts as a range of one.
    pub(super) fn index_or_range(&mut self, expression: &'a Expression) -> Result<Bounds> {
        if self.is_range(expression) {
            return self.range(expression);
        }
        let index = self.constant(expression)?;
        Ok(Bounds::ascending(index, index))
    }

    /// The value of an expression that must be a constant integer.
    pub(super) fn constant(&mut self, expression: &'a Expression) -> Result<i128> {
        self.at_line(expression.line, |this| {
            this.value(expression, None)?.as_integer()?.as_constant().ok_or_else(|| {
                Error::unsupported("this index, bound or size is not a constant").remedy(
                    "choose with `case` or `if`; if it is the index of a long loop, raise --unroll",
                )
            })
        })
    }

    /// The bounds of an expression that must be a constant range.
    pub(super) fn range(&mut self, expression: &'a Expression) -> Result<Bounds> {
        self.at_line(expression.line, |this| match &*expression.form {
            Form::Range { left, right, ascends } => {
                let left = this.constant(left)?;
                let right = this.constant(right)?;
                Ok(Bounds { left, right, ascends: *ascends })
            }
            Form::Attribute { prefix, name } if name == "range" => this.bounds_of(prefix),
            Form::Attribute { prefix, name } if name == "reverse_range" => {
                this.bounds_of(prefix).map(Bounds::reversed)
            }
            _ if this.is_range(expression) => this.bounds_of(expression),
            _ => Err(Error::invalid("a range is needed here").remedy("write one such as 0 to 7")),
        })
    }

    /// The bounds of the type that `prefix` names, or else of the type of its value.
    fn bounds_of(&mut self, prefix: &'a Expression) -> Result<Bounds> {
        let ty = match self.named_type(prefix) {
            Some(ty) => ty,
            None => self.value(prefix, None)?.ty,
        };
        ty.bounds().ok_or_else(|| {
            Error::invalid(format!("{} has no bounds here", ty.describe()))
                .remedy("name an object or a type that has some")
        })
    }

    /// The value of `prefix'name`.
    pub(super) fn attribute(&mut self, prefix: &'a Expression, name: &str) -> Result<Value> {
        let measure: fn(Bounds) -> i128 = match name {
            // The `wait` itself looks for the change, so in its condition there always is an event.
            "event" | "stable" => {
                self.level_after_edge(prefix)?;
                return Ok(Value::bit(Bit::Constant(name == "event")));
            }
            "length" => |bounds| bounds.len() as i128,
            "left" => |bounds| bounds.left,
            "right" => |bounds| bounds.right,
            "low" => Bounds::low,
            "high" => Bounds::high,
            _ => {
                let cause = format!("the attribute `{name}` is outside Bistro's subset here");
                return Err(
                    Error::unsupported(cause).remedy("use length, left, right, low or high")
                );
            }
        };
        Ok(Value::constant_integer(measure(self.bounds_of(prefix)?)))
    }
}
