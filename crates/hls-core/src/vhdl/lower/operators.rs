//! VHDL's operators, with the lengths that `numeric_std` gives their results.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::Lowering;
use crate::graph::{NodeId, Word};
use crate::limits;
use crate::vhdl::types::{Bounds, Flavour, Number, Type, Value};

impl Lowering<'_> {
    /// How two operands count, if either is a vector.
    fn flavour(&self, values: [&Value; 2]) -> Result<Option<Flavour>> {
        let own = values.map(|value| value.as_vector().ok().map(|vector| vector.0));
        let known = Vec::from_iter(
            own.into_iter().flatten().filter(|&flavour| flavour != Flavour::Literal),
        );
        if known.contains(&Flavour::Signed) && known.contains(&Flavour::Unsigned) {
            return Err(
                Error::new("signed and unsigned vectors meet here").remedy("convert one of them")
            );
        }
        Ok(known.first().copied().or(own[0]).or(own[1]))
    }

    pub(super) fn is_signed(&self, flavour: Flavour) -> bool {
        flavour == Flavour::Signed
            || flavour != Flavour::Unsigned && self.settings.plain == Flavour::Signed
    }

    fn number(&self, value: &Value, flavour: Option<Flavour>) -> Result<Number> {
        match (&value.ty, flavour) {
            (Type::Vector(..), Some(flavour)) => {
                Ok(Number::new(value.words[0].clone(), self.is_signed(flavour)))
            }
            (Type::Bit, _) => Ok(Number::new(value.words[0].clone(), false)),
            _ => value.as_integer(),
        }
    }

    pub(super) fn unary(&mut self, operator: &str, value: Value) -> Result<Value> {
        if operator == "not" {
            value.as_bit().map(drop).or_else(|_| value.as_vector().map(drop))?;
            return Ok(Value { words: vec![value.words[0].inverted()], ..value });
        }
        let flavour = self.flavour([&value; 2])?;
        let number = self.number(&value, flavour)?;
        let result = match operator {
            "abs" => self.magnitude(&number)?,
            "-" => self.arithmetic(
                "-",
                &Number::of(0),
                &number,
                flavour.map_or(32, |_| value.ty.width()),
            )?,
            _ => number,
        };
        Ok(flavour.map_or_else(
            || result.clone().integer(),
            |flavour| Value::vector(flavour, result.at(value.ty.width())),
        ))
    }

    pub(super) fn binary(&mut self, operator: &str, left: Value, right: Value) -> Result<Value> {
        match operator {
            "and" | "or" | "xor" | "nand" | "nor" | "xnor" => self.logical(operator, left, right),
            "=" | "/=" | "<" | "<=" | ">" | ">=" => {
                self.relation(operator, &left, &right).map(Value::bit)
            }
            "&" => self.concatenation(left, right),
            "sll" | "srl" | "sla" | "sra" | "rol" | "ror" => self.shift(operator, &left, &right),
            _ => self.calculation(operator, &left, &right),
        }
    }

    fn logical(&mut self, operator: &str, left: Value, right: Value) -> Result<Value> {
        let flavour = self.flavour([&left, &right])?;
        flavour.map_or_else(|| left.as_bit().map(drop), |_| left.as_vector().map(drop))?;
        let operation = match operator {
            "and" | "nand" => Operation::And,
            "or" | "nor" => Operation::Or,
            _ => Operation::Xor,
        };
        let word = self.compute(
            operation,
            left.words[0].clone(),
            right.converted(&left.ty)?.words.remove(0),
        )?;
        let word = if matches!(operator, "nand" | "nor" | "xnor") { word.inverted() } else { word };
        Ok(flavour
            .map_or_else(|| Value::bit(word[0]), |flavour| Value::vector(flavour, word.clone())))
    }

    pub(super) fn relation(
        &mut self,
        operator: &str,
        left: &Value,
        right: &Value,
    ) -> Result<Bit<NodeId>> {
        let flavour = self.flavour([left, right])?;
        let counts = matches!(flavour, Some(Flavour::Signed | Flavour::Unsigned))
            || self.settings.plain != Flavour::Plain;
        if !(counts && flavour.is_some()
            || matches!([&left.ty, &right.ty], [Type::Integer(_), Type::Integer(_)]))
        {
            right.clone().converted(&left.ty)?;
        }
        self.compare(operator, &self.number(left, flavour)?, &self.number(right, flavour)?)
    }

    fn concatenation(&mut self, left: Value, right: Value) -> Result<Value> {
        let arrays = [&left.ty, &right.ty].into_iter().filter_map(|ty| {
            if let Type::Array(_, element) = ty { Some(element.clone()) } else { None }
        });
        let Some(element) = arrays.max_by_key(|element| element.words()) else {
            [&left, &right].into_iter().try_for_each(|value| {
                value.as_bit().map(drop).or_else(|_| value.as_vector().map(drop))
            })?;
            let word = Word::from_iter(right.words[0].iter().chain(left.words[0].iter()).copied());
            limits::WIDTH.check(word.len())?;
            return Ok(Value::string(
                self.flavour([&left, &right])?.unwrap_or(Flavour::Literal),
                word,
            ));
        };
        let elements = |value: Value| {
            value
                .clone()
                .converted(&Type::Array(None, element.clone()))
                .or_else(|_| value.converted(&element))
                .map(|value| value.words)
        };
        let words = [elements(left)?, elements(right)?].concat();
        limits::ELEMENTS.check(words.len())?;
        Ok(Value {
            ty: Type::Array(
                Some(Bounds::up(0, (words.len() / element.words().max(1)) as i128 - 1)),
                element,
            ),
            words,
        })
    }

    pub(super) fn shift(&mut self, operator: &str, left: &Value, right: &Value) -> Result<Value> {
        let ((flavour, word), mut places) = (left.as_vector()?, right.as_integer()?);
        let (mut leftwards, width) = (matches!(operator, "sll" | "sla" | "rol"), word.len());
        if let Some(back) = places.value().filter(|&places| places < 0) {
            (places, leftwards) = (Number::of(-back), !leftwards);
        } else if places.signed {
            return Err(
                Error::new("the length of this shift may be negative").remedy("make it a natural")
            );
        }
        let run = |this: &mut Self, operation, word: &Word, places: &Number| {
            this.compute(operation, word.clone(), places.word.clone())
        };
        let reversed = |word: &Word| Word::from_iter(word.iter().rev().copied());
        let word = match (operator, leftwards, flavour) {
            ("rol" | "ror", ..) => {
                let length = Number::of(width.max(1) as i128);
                let forth = self.arithmetic("mod", &places, &length, 32)?;
                let back = Number::new(
                    self.arithmetic("-", &length, &forth, 32)?.at(length.word.len()),
                    false,
                );
                let (up, down) = if leftwards { (forth, back) } else { (back, forth) };
                let (high, low) = (
                    run(self, Operation::Shl, word, &up)?,
                    run(self, Operation::Shr, word, &down)?,
                );
                self.compute(Operation::Or, high, low)?
            }
            ("sla" | "sra", true, Flavour::Plain | Flavour::Literal) => {
                reversed(&run(self, Operation::Sra, &reversed(word), &places)?)
            }
            (_, true, _) => run(self, Operation::Shl, word, &places)?,
            ("sll" | "srl", ..) | (_, _, Flavour::Unsigned) => {
                run(self, Operation::Shr, word, &places)?
            }
            _ => run(self, Operation::Sra, word, &places)?,
        };
        Ok(Value::vector(flavour, word))
    }

    fn calculation(&mut self, operator: &str, left: &Value, right: &Value) -> Result<Value> {
        let Some(flavour) = self.flavour([left, right])? else {
            return Ok(self
                .arithmetic(operator, &left.as_integer()?, &right.as_integer()?, 32)?
                .integer());
        };
        if matches!(flavour, Flavour::Plain | Flavour::Literal)
            && self.settings.plain == Flavour::Plain
        {
            return Err(Error::new(format!("`{operator}` needs to know how this vector counts"))
                .remedy("convert it with signed() or unsigned()"));
        }
        // An integer takes the length of the vector that it meets.
        let [first, second] =
            [left, right].map(|value| value.as_vector().ok().map(|vector| vector.1.len()));
        let [first, second] = [first.or(second), second.or(first)].map(Option::unwrap_or_default);
        let (mut a, mut b) =
            (self.number(left, Some(flavour))?, self.number(right, Some(flavour))?);
        let width = match operator {
            "*" => {
                [a, b] = [(a, first), (b, second)]
                    .map(|(number, width)| Number::new(number.at(width), self.is_signed(flavour)));
                first + second
            }
            "/" => first,
            "mod" | "rem" => second,
            _ => first.max(second),
        };
        limits::WIDTH.check(width)?;
        Ok(Value::vector(flavour, self.arithmetic(operator, &a, &b, width)?.at(width)))
    }
}
