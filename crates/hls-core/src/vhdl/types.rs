//! The types of the subset, and values of them.

use std::ops::Range;
use std::rc::Rc;

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use crate::graph::{NodeId, Word};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bounds {
    pub(super) left: i128,
    pub(super) right: i128,
    pub(super) ascends: bool,
}

impl Bounds {
    pub(super) fn up(left: i128, right: i128) -> Self {
        Self { left, right, ascends: true }
    }

    pub(super) fn down_from(length: usize) -> Self {
        Self { left: length as i128 - 1, right: 0, ascends: false }
    }

    /// The low end and the high end.
    pub(super) fn ends(self) -> [i128; 2] {
        if self.ascends { [self.left, self.right] } else { [self.right, self.left] }
    }

    pub(super) fn len(self) -> usize {
        (self.ends()[1] - self.ends()[0] + 1).clamp(0, u32::MAX.into()) as usize
    }

    /// The index at a place, counted from the left.
    pub(super) fn index(self, place: usize) -> i128 {
        if self.ascends { self.left + place as i128 } else { self.left - place as i128 }
    }

    /// The places of a part, counted from the left.
    pub(super) fn places(self, part: Self) -> Result<Range<usize>> {
        let ([low, high], [first, last]) = (self.ends(), part.ends());
        if part.len() == 0 {
            return Ok(0..0);
        } else if first < low || high < last || part.len() > 1 && part.ascends != self.ascends {
            return Err(Error::new(format!("{part} is not within {self}"))
                .remedy("check the bounds and the direction"));
        }
        let start = self.left.abs_diff(part.left) as usize;
        Ok(start..start + part.len())
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.left == self.right {
            true => write!(f, "{}", self.left),
            false => write!(
                f,
                "{} {} {}",
                self.left,
                if self.ascends { "to" } else { "downto" },
                self.right
            ),
        }
    }
}

/// How a vector counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flavour {
    Plain,
    Signed,
    Unsigned,
    /// As whatever it meets does.
    Literal,
}

#[derive(Clone, Debug)]
pub(super) enum Type {
    /// `bit`, `std_logic` or `boolean`.
    Bit,
    /// An integer or an enumeration, in the fewest bits that hold its range.
    Integer(Bounds),
    Vector(Flavour, Option<Bounds>),
    Array(Option<Bounds>, Rc<Type>),
}

impl Type {
    pub(super) fn bounds(&self) -> Option<Bounds> {
        match self {
            Self::Bit => None,
            Self::Integer(bounds) => Some(*bounds),
            Self::Vector(_, bounds) | Self::Array(bounds, _) => *bounds,
        }
    }

    /// The words of a value.
    pub(super) fn words(&self) -> usize {
        match self {
            Self::Array(bounds, element) => {
                bounds.map_or(0, Bounds::len).saturating_mul(element.words())
            }
            _ => 1,
        }
    }

    /// The bits in each of them.
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Bit => 1,
            Self::Integer(bounds) => {
                let [low, high] = bounds.ends();
                (128 - high.max(!low).max(0).leading_zeros() as usize + usize::from(low < 0)).max(1)
            }
            Self::Vector(_, bounds) => bounds.map_or(0, Bounds::len),
            Self::Array(_, element) => element.width(),
        }
    }

    /// What an object holds if nothing says otherwise. `'U'` is taken as 0.
    pub(super) fn initial(&self) -> Value {
        let mut leaf = self;
        while let Self::Array(_, element) = leaf {
            leaf = element;
        }
        let number = if let Self::Integer(bounds) = leaf { bounds.left.cast_unsigned() } else { 0 };
        Value { ty: self.clone(), words: vec![Word::constant(number, self.width()); self.words()] }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Self::Bit => "a bit".into(),
            Self::Integer(_) => "an integer".into(),
            Self::Vector(_, None) => "a vector".into(),
            Self::Vector(_, Some(bounds)) => format!("a vector of {} bits", bounds.len()),
            Self::Array(None, _) => "an array".into(),
            Self::Array(Some(bounds), _) => format!("an array of {} elements", bounds.len()),
        }
    }
}

/// A word whose least significant bit is the rightmost, or for an array one for each element, from the left.
#[derive(Clone, Debug)]
pub(super) struct Value {
    pub(super) ty: Type,
    pub(super) words: Vec<Word>,
}

impl Value {
    pub(super) fn bit(bit: Bit<NodeId>) -> Self {
        Self { ty: Type::Bit, words: vec![Word::from_iter([bit])] }
    }

    pub(super) fn vector(flavour: Flavour, word: Word) -> Self {
        Self { ty: Type::Vector(flavour, Some(Bounds::down_from(word.len()))), words: vec![word] }
    }

    /// A literal or a concatenation, whose indices ascend from 0.
    pub(super) fn string(flavour: Flavour, word: Word) -> Self {
        Self {
            ty: Type::Vector(flavour, Some(Bounds::up(0, word.len() as i128 - 1))),
            words: vec![word],
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        self.words.iter().all(|word| word.number().is_some())
    }

    pub(super) fn mismatch(&self, wanted: &str) -> Error {
        Error::new(format!("{wanted} is needed here, not {}", self.ty.describe()))
            .remedy("convert or resize the value")
    }

    pub(super) fn as_bit(&self) -> Result<Bit<NodeId>> {
        if let Type::Bit = self.ty {
            Ok(self.words[0][0])
        } else {
            Err(self.mismatch("a bit or a condition"))
        }
    }

    pub(super) fn as_vector(&self) -> Result<(Flavour, &Word)> {
        if let Type::Vector(flavour, _) = self.ty {
            Ok((flavour, &self.words[0]))
        } else {
            Err(self.mismatch("a vector"))
        }
    }

    pub(super) fn as_integer(&self) -> Result<Number> {
        let Type::Integer(bounds) = self.ty else { return Err(self.mismatch("an integer")) };
        Ok(Number::new(self.words[0].clone(), bounds.ends()[0] < 0))
    }

    /// As an object of this type would hold it. An integer that is no constant wraps.
    pub(super) fn converted(self, to: &Type) -> Result<Self> {
        let fits = |own: &Option<Bounds>, wanted: &Option<Bounds>| {
            wanted.is_none_or(|wanted| Some(wanted.len()) == own.map(Bounds::len))
        };
        match (&self.ty, to) {
            (Type::Bit, Type::Bit) => Ok(self),
            (Type::Integer(_), Type::Integer(bounds)) => {
                let (number, [low, high]) = (self.as_integer()?, bounds.ends());
                if let Some(value) = number.value().filter(|value| !(low..=high).contains(value)) {
                    return Err(Error::new(format!(
                        "{value} is outside the range {low} to {high}"
                    ))
                    .remedy("widen the range, or for a plain integer raise --width"));
                }
                Ok(Self { ty: to.clone(), words: vec![number.at(to.width())] })
            }
            (Type::Vector(_, own), Type::Vector(flavour, wanted)) if fits(own, wanted) => {
                Ok(Self { ty: Type::Vector(*flavour, wanted.or(*own)), ..self })
            }
            (Type::Array(own, element), Type::Array(wanted, other)) if fits(own, wanted) => {
                let each = |words: &[Word]| {
                    Self { ty: (**element).clone(), words: words.to_vec() }
                        .converted(other)
                        .map(|value| value.words)
                };
                let words = self
                    .words
                    .chunks(element.words().max(1))
                    .map(each)
                    .collect::<Result<Vec<_>>>()?
                    .concat();
                Ok(Self { ty: Type::Array(wanted.or(*own), other.clone()), words })
            }
            _ => Err(self.mismatch(&to.describe())),
        }
    }
}

/// A whole number in the fewest bits that its wiring shows it to need.
#[derive(Clone, Debug)]
pub(super) struct Number {
    pub(super) word: Word,
    pub(super) signed: bool,
}

impl Number {
    pub(super) fn new(mut word: Word, signed: bool) -> Self {
        let signed = signed && word.last().is_some_and(|&top| top != Bit::Constant(false));
        while let [.., below, top] = word[..]
            && top == if signed { below } else { Bit::Constant(false) }
        {
            word.0.pop();
        }
        Self { word: word.resized(word.len().max(1), false), signed }
    }

    pub(super) fn of(value: i128) -> Self {
        Self::new(Word::constant(value.cast_unsigned(), 128), true)
    }

    /// Its value, if it is a constant that sums and bounds cannot overflow with.
    pub(super) fn value(&self) -> Option<i128> {
        self.at(128).number().filter(|_| self.word.len() <= 100).map(u128::cast_signed)
    }

    pub(super) fn at(&self, width: usize) -> Word {
        self.word.resized(width, self.signed)
    }

    pub(super) fn sign(&self) -> Bit<NodeId> {
        self.at(self.word.len() + 1)[self.word.len()]
    }

    /// The least width that holds both, and whether that is signed.
    pub(super) fn common(&self, other: &Self) -> (usize, bool) {
        let signed = self.signed || other.signed;
        let width = |number: &Self| number.word.len() + usize::from(signed && !number.signed);
        (width(self).max(width(other)), signed)
    }

    /// As a value of `integer`. It has at most 32 bits unless it is a constant, since VHDL stops at an overflow.
    pub(super) fn integer(self) -> Value {
        let width = self
            .value()
            .map_or(self.word.len().min(31 + usize::from(self.signed)), |_| self.word.len());
        let top = 1i128 << (width - usize::from(self.signed));
        Value {
            ty: Type::Integer(Bounds::up(if self.signed { -top } else { 0 }, top - 1)),
            words: vec![self.at(width)],
        }
    }
}
