//! The value of an expression.

use std::rc::Rc;

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::names::{Part, unknown};
use super::{Lowering, Meaning};
use crate::graph::{NodeId, Word};
use crate::limits;
use crate::vhdl::ast::{Expression, Form};
use crate::vhdl::types::{Bounds, Flavour, Number, Type, Value};

fn level(character: char) -> Result<Bit<NodeId>> {
    match character {
        '0' | '1' => Ok(Bit::Constant(character == '1')),
        _ => Err(Error::new(format!("the level {character:?} is outside Bistro's subset"))
            .remedy("use only '0' and '1'")),
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn condition(&mut self, expression: &'a Expression) -> Result<Bit<NodeId>> {
        self.at(expression.line, |this| this.value(expression, None)?.as_bit())
    }

    /// `wanted` tells an aggregate its type.
    pub(super) fn value(
        &mut self,
        expression: &'a Expression,
        wanted: Option<&Type>,
    ) -> Result<Value> {
        self.at(expression.line, |this| {
            if let Some((object, part)) = this.place(expression)? {
                return this.read(&object, part);
            }
            match &*expression.form {
                Form::Integer(number) => Ok(Number::of(number.cast_signed()).integer()),
                Form::Character(character) => level(*character).map(Value::bit),
                Form::Text(text) => limits::WIDTH.check(text.len()).and_then(|()| {
                    Ok(Value::string(
                        Flavour::Literal,
                        text.chars().rev().map(level).collect::<Result<_>>()?,
                    ))
                }),
                Form::Name(name) => this.named(name, &[]),
                Form::Apply(prefix, arguments) => match &*prefix.form {
                    Form::Name(name) => this.named(name, arguments),
                    _ => this.value(prefix, None).and_then(|whole| {
                        Ok(this.select(Part::whole(&whole.ty), arguments)?.of(&whole.words))
                    }),
                },
                Form::Attribute(prefix, name) => this.attribute(prefix, name),
                Form::Qualified(prefix, value) => {
                    let ty = this.type_named(prefix).ok_or_else(|| {
                        Error::new("only a type can stand before `'(`").remedy("check its spelling")
                    })?;
                    this.value(value, Some(&ty))?.converted(&ty)
                }
                Form::Aggregate(items) => this.aggregate(items, wanted),
                Form::Unary(operator, operand) => {
                    this.value(operand, wanted).and_then(|value| this.unary(operator, value))
                }
                Form::Chain(first, rest) => {
                    rest.iter().try_fold(this.value(first, wanted)?, |left, (operator, right)| {
                        // What follows a decided condition may be out of range.
                        if [("and", false), ("or", true)].iter().any(|&(own, level)| {
                            operator == own && left.as_bit().ok() == Some(Bit::Constant(level))
                        }) && this.clocked.is_none()
                        {
                            return Ok(left);
                        }
                        let right = this.value(right, Some(&left.ty))?;
                        this.binary(operator, left, right)
                    })
                }
                Form::Range(..) | Form::Others => {
                    Err(Error::new("a value is needed here, not a range")
                        .remedy("check the brackets"))
                }
            }
        })
    }

    fn named(&mut self, name: &str, arguments: &'a [Expression]) -> Result<Value> {
        match (self.meaning(name), name, arguments) {
            (Some(Meaning::Function(function)), ..) => self.call(function, arguments),
            (Some(Meaning::Type(ty)), _, [argument]) => self.value(argument, None)?.converted(&ty),
            (Some(Meaning::Clock), _, []) => self.clock_level().map(Value::bit),
            (None, "true" | "false", []) => Ok(Value::bit(Bit::Constant(name == "true"))),
            (None, "rising_edge" | "falling_edge", [signal]) => {
                Ok(Value::bit(self.edge(signal)? ^ (name == "falling_edge")))
            }
            (None, _, [_, ..]) => self.standard_function(name, arguments),
            _ => Err(unknown(name)),
        }
    }

    fn aggregate(
        &mut self,
        items: &'a [(Vec<Expression>, Expression)],
        wanted: Option<&Type>,
    ) -> Result<Value> {
        let wrong = |cause: &str| {
            Error::new(format!("this aggregate {cause}"))
                .remedy("assign it to an object with bounds, and give each element once")
        };
        let (bounds, element) = match wanted {
            Some(Type::Array(bounds, element)) => (*bounds, (**element).clone()),
            Some(Type::Vector(_, bounds)) => (*bounds, Type::Bit),
            _ => (None, Type::Bit),
        };
        let (mut given, mut rest, mut ends) = (Vec::new(), None, Vec::new());
        for (place, (choices, value)) in items.iter().enumerate() {
            let value = self.value(value, Some(&element))?.converted(&element)?.words;
            given.extend(choices.is_empty().then(|| (Err(place), value.clone())));
            for choice in choices {
                match *choice.form {
                    Form::Others => rest = Some(value.clone()),
                    _ => given.push((Ok(self.choice(choice)?.0.ends()), value.clone())),
                }
            }
        }
        // Without `others`, the choices alone tell the length.
        ends.extend(
            given.iter().flat_map(|item| item.0.unwrap_or_else(|place| [place as i128; 2])),
        );
        let (low, high) =
            (ends.iter().copied().min().unwrap_or(0), ends.iter().copied().max().unwrap_or(0));
        let bounds = match (bounds, &rest) {
            (Some(bounds), Some(_)) => bounds,
            (None, Some(_)) => return Err(wrong("has `others`, but nothing tells its length")),
            (Some(Bounds { ascends: false, .. }), None) => {
                Bounds { left: high, right: low, ascends: false }
            }
            (_, None) => Bounds::up(low, high),
        };
        limits::ELEMENTS.check(bounds.len().saturating_mul(element.words()))?;
        self.spend(bounds.len() * (1 + given.len() / 64))?;
        let mut elements = vec![None; bounds.len()];
        for (chosen, value) in &given {
            let places = match *chosen {
                Ok([low, high]) if bounds.ascends => bounds.places(Bounds::up(low, high))?,
                Ok([low, high]) => {
                    bounds.places(Bounds { left: high, right: low, ascends: false })?
                }
                Err(place) => place..place + 1,
            };
            elements
                .get_mut(places)
                .ok_or_else(|| wrong("has too many elements"))?
                .fill(Some(value));
        }
        let words = elements
            .into_iter()
            .map(|value| value.or(rest.as_ref()).cloned())
            .collect::<Option<Vec<_>>>()
            .ok_or_else(|| wrong("leaves an element out"))?
            .concat();
        Ok(match wanted {
            Some(Type::Array(..)) => {
                Value { ty: Type::Array(Some(bounds), Rc::new(element)), words }
            }
            _ => {
                limits::WIDTH.check(words.len())?;
                Value {
                    ty: Type::Vector(Flavour::Literal, Some(bounds)),
                    words: vec![Word::from_iter(words.iter().rev().map(|bit| bit[0]))],
                }
            }
        })
    }
}
