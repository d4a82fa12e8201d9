//! The value of a VHDL expression: its type, and its bits as wiring of the graph's nodes.

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::number::Number;
use super::types::{Bounds, INTEGER_BITS, Signedness, Type};
use crate::graph::{NodeId, Word};

/// A value. It is a constant only if all its bits are.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub(super) ty: Type,
    /// One word, or for an array the words of its elements from the left. The least significant bit
    /// of a vector's word is the vector's rightmost.
    pub(super) words: Vec<Word>,
}

impl Value {
    pub(super) fn bit(bit: Bit<NodeId>) -> Self {
        Self { ty: Type::Bit, words: vec![Word::from_iter([bit])] }
    }

    /// A vector whose indices run down to 0, as the results of `numeric_std` do.
    pub(super) fn vector(signedness: Signedness, word: Word) -> Self {
        let bounds = Bounds::down_to_zero(word.len());
        Self { ty: Type::Vector(signedness, Some(bounds)), words: vec![word] }
    }

    /// A vector whose indices run up from 0, as those of a literal or a concatenation do.
    pub(super) fn ascending_vector(signedness: Signedness, word: Word) -> Self {
        let bounds = Bounds::up_from_zero(word.len());
        Self { ty: Type::Vector(signedness, Some(bounds)), words: vec![word] }
    }

    /// A number as an `integer`. Unless it is a constant, it is cut to the bits of that type.
    pub(super) fn integer(number: &Number) -> Self {
        let mut width = number.width();
        if number.as_constant().is_none() {
            width = width.min(INTEGER_BITS - usize::from(!number.signed));
        }
        let ty = Type::Integer(Bounds::of_width(width, number.signed));
        Self { ty, words: vec![number.resized(width)] }
    }

    pub(super) fn constant_integer(value: i128) -> Self {
        Self::integer(&Number::constant(value))
    }

    /// What an object holds if its declaration gives no value: the leftmost value of its type. The
    /// `'U'` of `std_logic` is taken as 0.
    pub(super) fn default_of(ty: &Type) -> Self {
        let leftmost = match ty.levels().last() {
            Some(Type::Integer(bounds)) => bounds.left.cast_unsigned(),
            _ => 0,
        };
        Self { ty: ty.clone(), words: vec![Word::constant(leftmost, ty.width()); ty.words()] }
    }

    /// The only word of a value that is not an array.
    pub(super) fn word(&self) -> &Word {
        &self.words[0]
    }

    pub(super) fn is_constant(&self) -> bool {
        self.words.iter().all(|word| word.number().is_some())
    }

    /// The signedness of a vector, or `None` for any other value.
    pub(super) fn signedness(&self) -> Option<Signedness> {
        if let Type::Vector(signedness, _) = self.ty { Some(signedness) } else { None }
    }

    /// The error for finding this value where something else is `wanted`.
    fn mismatch(&self, wanted: &str) -> Error {
        Error::invalid(format!("{wanted} is needed here, not {}", self.ty.describe()))
            .remedy("convert or resize the value")
    }

    pub(super) fn as_bit(&self) -> Result<Bit<NodeId>> {
        match self.ty {
            Type::Bit => Ok(self.word()[0]),
            _ => Err(self.mismatch("a bit or a condition")),
        }
    }

    pub(super) fn as_vector(&self) -> Result<(Signedness, &Word)> {
        match self.ty {
            Type::Vector(signedness, _) => Ok((signedness, self.word())),
            _ => Err(self.mismatch("a vector")),
        }
    }

    /// The word of a bit or of a vector.
    pub(super) fn as_bits(&self) -> Result<&Word> {
        match self.ty {
            Type::Bit | Type::Vector(..) => Ok(self.word()),
            _ => Err(self.mismatch("a vector")),
        }
    }

    pub(super) fn as_integer(&self) -> Result<Number> {
        match self.ty {
            Type::Integer(bounds) => Ok(Number::new(self.word().clone(), bounds.low() < 0)),
            _ => Err(self.mismatch("an integer")),
        }
    }

    /// The value as an object of the type `to` would hold it.
    ///
    /// A constant integer outside the range is an error. Any other integer wraps.
    pub(super) fn converted(self, to: &Type) -> Result<Self> {
        let has_length_of = |wanted: &Option<Bounds>| {
            wanted.is_none_or(|wanted| Some(wanted.len()) == self.ty.bounds().map(Bounds::len))
        };
        match (&self.ty, to) {
            (Type::Bit, Type::Bit) => Ok(self),
            (Type::Integer(_), Type::Integer(range)) => {
                let number = self.as_integer()?;
                check_range(&number, *range)?;
                Ok(Self { ty: to.clone(), words: vec![number.resized(to.width())] })
            }
            (Type::Vector(_, bounds), Type::Vector(signedness, wanted))
                if has_length_of(wanted) =>
            {
                Ok(Self { ty: Type::Vector(*signedness, wanted.or(*bounds)), words: self.words })
            }
            (Type::Array(bounds, element), Type::Array(wanted, new_element))
                if has_length_of(wanted) =>
            {
                let mut words = Vec::new();
                for element_words in self.words.chunks(element.words().max(1)) {
                    let value = Self { ty: Type::clone(element), words: element_words.to_vec() };
                    words.extend(value.converted(new_element)?.words);
                }
                Ok(Self { ty: Type::Array(wanted.or(*bounds), new_element.clone()), words })
            }
            _ => Err(self.mismatch(&to.describe())),
        }
    }
}

/// Fails if a number is a constant outside the range.
fn check_range(number: &Number, range: Bounds) -> Result<()> {
    let low = range.low();
    let high = range.high();
    match number.as_constant() {
        Some(value) if !(low..=high).contains(&value) => {
            Err(Error::invalid(format!("{value} is outside the range {low} to {high}"))
                .remedy("widen the range, or for a plain integer raise --width"))
        }
        _ => Ok(()),
    }
}
