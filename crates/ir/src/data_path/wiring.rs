//! Words that are made of other words by wires and inverters alone.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A constant, or one bit of a word.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Bit<S> {
    /// Always this level.
    Constant(bool),
    /// A bit of a source.
    Of {
        /// The word.
        source: S,
        /// The place of the bit in that word, where 0 is the least significant.
        index: u16,
        /// Whether the bit passes an inverter.
        inverted: bool,
    },
}

impl<S: Copy> Bit<S> {
    /// A bit of a source, as it is.
    pub fn of(source: S, index: usize) -> Self {
        Self::Of { source, index: index as u16, inverted: false }
    }

    /// The word that the bit comes from, unless it is a constant.
    pub fn source(self) -> Option<S> {
        if let Self::Of { source, .. } = self { Some(source) } else { None }
    }

    /// The level of the bit, if it is a constant.
    pub fn level(self) -> Option<bool> {
        if let Self::Constant(high) = self { Some(high) } else { None }
    }

    /// The bit after its source is replaced. `replace` gives the new bit for a source and an index.
    pub fn substituted<T: Copy>(self, replace: impl FnOnce(S, usize) -> Bit<T>) -> Bit<T> {
        match self {
            Self::Constant(high) => Bit::Constant(high),
            Self::Of { source, index, inverted } => replace(source, index.into()) ^ inverted,
        }
    }
}

impl<S> std::ops::BitXor<bool> for Bit<S> {
    type Output = Self;

    fn bitxor(self, invert: bool) -> Self {
        match self {
            Self::Constant(high) => Self::Constant(high != invert),
            Self::Of { source, index, inverted } => {
                Self::Of { source, index, inverted: inverted != invert }
            }
        }
    }
}

/// A word, least significant bit first. Slices, extensions and constant shifts are all just wirings.
#[derive(
    Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(transparent)]
pub struct Wiring<S>(pub Vec<Bit<S>>);

impl<S> std::ops::Deref for Wiring<S> {
    type Target = [Bit<S>];

    fn deref(&self) -> &[Bit<S>] {
        &self.0
    }
}

impl<S> FromIterator<Bit<S>> for Wiring<S> {
    fn from_iter<I: IntoIterator<Item = Bit<S>>>(bits: I) -> Self {
        Self(bits.into_iter().collect())
    }
}

impl<S: Copy + PartialEq> Wiring<S> {
    /// The low bits of a source.
    pub fn whole(source: S, width: usize) -> Self {
        (0..width).map(|index| Bit::of(source, index)).collect()
    }

    /// The low bits of a number.
    pub fn constant(number: u128, width: usize) -> Self {
        crate::Bits::from_number(number, width).iter().map(|&high| Bit::Constant(high)).collect()
    }

    /// The value of the word, if it is a constant.
    pub fn number(&self) -> Option<u128> {
        self.iter().rev().try_fold(0, |number, bit| Some(number << 1 | u128::from(bit.level()?)))
    }

    /// The word cut to a width, or extended to it with zeros or with its sign.
    #[must_use]
    pub fn resized(&self, width: usize, signed: bool) -> Self {
        let fill = self.last().copied().filter(|_| signed).unwrap_or(Bit::Constant(false));
        self.iter().copied().chain(std::iter::repeat(fill)).take(width).collect()
    }

    /// The word with every bit inverted.
    #[must_use]
    pub fn inverted(&self) -> Self {
        self.iter().map(|&bit| bit ^ true).collect()
    }

    /// The word after its sources are replaced. `replace` gives the new bit for a source and an
    /// index.
    pub fn substituted<T: Copy>(&self, mut replace: impl FnMut(S, usize) -> Bit<T>) -> Wiring<T> {
        self.iter().map(|bit| bit.substituted(&mut replace)).collect()
    }

    /// The sources of the word, each once, in the order of their first bits.
    pub fn sources(&self) -> Vec<S> {
        let mut sources = Vec::new();
        for source in self.iter().filter_map(|bit| bit.source()) {
            if !sources.contains(&source) {
                sources.push(source);
            }
        }
        sources
    }

    /// The source whose low bits the word starts with, unchanged, and the number of those bits.
    pub fn prefix(&self) -> Option<(S, usize)> {
        let source = self.first()?.source()?;
        let length = self
            .iter()
            .enumerate()
            .take_while(|(index, bit)| **bit == Bit::of(source, *index))
            .count();
        (length > 0).then_some((source, length))
    }

    /// The source whose low bits make up the whole word, unchanged, if there is one.
    pub fn plain(&self) -> Option<S> {
        self.prefix().filter(|&(_, length)| length == self.len()).map(|(source, _)| source)
    }
}
