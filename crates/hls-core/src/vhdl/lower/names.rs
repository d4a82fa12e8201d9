//! What a name stands for: objects, their parts, and attributes.

use std::ops::Range;

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::{Lowering, Meaning, Object};
use crate::vhdl::ast::{Class, Expression, Form};
use crate::vhdl::types::{Bounds, Number, Type, Value};

/// A part of an object or of a value.
pub(super) struct Part {
    pub(super) ty: Type,
    pub(super) words: Range<usize>,
    pub(super) bits: Range<usize>,
}

impl Part {
    pub(super) fn whole(ty: &Type) -> Self {
        Self { ty: ty.clone(), words: 0..ty.words(), bits: 0..ty.width() }
    }

    pub(super) fn of(self, words: &[crate::graph::Word]) -> Value {
        Value {
            ty: self.ty,
            words: words[self.words]
                .iter()
                .map(|word| word[self.bits.clone()].iter().copied().collect())
                .collect(),
        }
    }
}

pub(super) fn unknown(name: &str) -> Error {
    Error::new(format!("`{name}` is not declared, or cannot be used like this"))
        .remedy("check its spelling; a package of your own must be in the same file")
}

impl<'a> Lowering<'a> {
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning<'a>> {
        let declared =
            self.scope.iter().rfind(|known| *known.0 == *name).map(|known| known.1.clone());
        declared.or_else(|| self.standard_type(name).map(Meaning::Type))
    }

    /// The object and the part of it that an expression names, if it names one.
    pub(super) fn place(&mut self, expression: &'a Expression) -> Result<Option<(Object, Part)>> {
        Ok(match &*expression.form {
            Form::Name(name) => match self.meaning(name) {
                Some(Meaning::Object(object)) => Some((object.clone(), Part::whole(&object.ty))),
                _ => None,
            },
            Form::Apply(prefix, arguments) => match self.place(prefix)? {
                Some((object, part)) => Some((object, self.select(part, arguments)?)),
                None => None,
            },
            _ => None,
        })
    }

    pub(super) fn read(&mut self, object: &Object, part: Part) -> Result<Value> {
        self.spend(part.words.len() + self.scope.len() / 64)?;
        if !(self.polls && matches!(object.class, Class::Signal(_))) {
            return Ok(part.of(&self.words[object.first..]));
        }
        let own =
            self.pins.iter().skip_while(|pin| pin.cell < object.first).take(object.ty.words());
        Ok(part.of(&Vec::from_iter(
            own.map(|pin| pin.other.clone().err().unwrap_or_else(|| self.words[pin.cell].clone())),
        )))
    }

    pub(super) fn select(&mut self, part: Part, arguments: &'a [Expression]) -> Result<Part> {
        let ([argument], Type::Vector(_, Some(bounds)) | Type::Array(Some(bounds), _)) =
            (arguments, &part.ty)
        else {
            return Err(Error::new(format!("{} cannot be indexed like this", part.ty.describe()))
                .remedy("give a vector or an array one index or one range"));
        };
        let (chosen, is_slice) = self.choice(argument)?;
        let places = bounds.places(chosen)?;
        Ok(match &part.ty {
            Type::Array(_, element) => {
                let words = part.words.start + places.start * element.words()
                    ..part.words.start + places.end * element.words();
                Part {
                    ty: if is_slice {
                        Type::Array(Some(chosen), element.clone())
                    } else {
                        (**element).clone()
                    },
                    words,
                    bits: part.bits,
                }
            }
            ty => {
                let ty = if let (Type::Vector(flavour, _), true) = (ty, is_slice) {
                    Type::Vector(*flavour, Some(chosen))
                } else {
                    Type::Bit
                };
                Part {
                    ty,
                    words: part.words,
                    bits: part.bits.end - places.end..part.bits.end - places.start,
                }
            }
        })
    }

    pub(super) fn is_range(&self, expression: &Expression) -> bool {
        match &*expression.form {
            Form::Attribute(_, name) => name.ends_with("range"),
            Form::Name(name) => matches!(self.meaning(name), Some(Meaning::Type(_))),
            form => matches!(form, Form::Range(..)),
        }
    }

    /// A constant index or range, and whether it is a range.
    pub(super) fn choice(&mut self, expression: &'a Expression) -> Result<(Bounds, bool)> {
        match self.is_range(expression) {
            true => Ok((self.bounds(expression)?, true)),
            false => self.constant(expression).map(|index| (Bounds::up(index, index), false)),
        }
    }

    pub(super) fn constant(&mut self, expression: &'a Expression) -> Result<i128> {
        self.at(expression.line, |this| {
            this.value(expression, None)?.as_integer()?.value().ok_or_else(|| {
                Error::new("this index, bound or size is not a constant").remedy(
                    "choose with `case` or `if`; if it is the index of a long loop, raise --unroll",
                )
            })
        })
    }

    pub(super) fn bounds(&mut self, expression: &'a Expression) -> Result<Bounds> {
        self.at(expression.line, |this| match &*expression.form {
            Form::Range(left, ascends, right) => Ok(Bounds {
                left: this.constant(left)?,
                right: this.constant(right)?,
                ascends: *ascends,
            }),
            Form::Attribute(prefix, name) if name == "range" => this.bounds_of(prefix),
            Form::Attribute(prefix, name) if name == "reverse_range" => this
                .bounds_of(prefix)
                .map(|own| Bounds { left: own.right, right: own.left, ascends: !own.ascends }),
            _ if this.is_range(expression) => this.bounds_of(expression),
            _ => Err(Error::new("a range is needed here").remedy("write one such as 0 to 7")),
        })
    }

    pub(super) fn type_named(&self, expression: &Expression) -> Option<Type> {
        let Form::Name(name) = &*expression.form else { return None };
        if let Some(Meaning::Type(ty)) = self.meaning(name) { Some(ty) } else { None }
    }

    fn bounds_of(&mut self, prefix: &'a Expression) -> Result<Bounds> {
        let ty = self
            .type_named(prefix)
            .map_or_else(|| self.value(prefix, None).map(|value| value.ty), Ok)?;
        ty.bounds().ok_or_else(|| {
            Error::new(format!("{} has no bounds here", ty.describe()))
                .remedy("name an object or a type that has some")
        })
    }

    pub(super) fn attribute(&mut self, prefix: &'a Expression, name: &str) -> Result<Value> {
        let of: fn(Bounds) -> i128 = match name {
            "event" => return self.edge(prefix).map(|_| Value::bit(Bit::Constant(true))),
            "stable" => return self.edge(prefix).map(|_| Value::bit(Bit::Constant(false))),
            "length" => |bounds| bounds.len() as i128,
            "left" => |bounds| bounds.left,
            "right" => |bounds| bounds.right,
            "low" => |bounds| bounds.ends()[0],
            "high" => |bounds| bounds.ends()[1],
            _ => {
                return Err(Error::new(format!(
                    "the attribute `{name}` is outside Bistro's subset here"
                ))
                .remedy("use length, left, right, low or high"));
            }
        };
        Ok(Number::of(of(self.bounds_of(prefix)?)).integer())
    }
}
