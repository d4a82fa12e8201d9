//! An encoding: a binary code for each of some symbols.

use bistro_ir::Bits;

use crate::random::Random;

/// A different code for each symbol. It dereferences to a slice, indexed by the symbol's number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Codes(Vec<Bits>);

/// The fewest bits that tell this many symbols apart.
pub fn least_width(symbols: usize) -> usize {
    symbols.next_power_of_two().ilog2() as usize
}

impl Codes {
    /// The binary encoding: each symbol's code is its number, in the fewest bits.
    pub fn in_order(symbols: usize) -> Self {
        Self::from_numbers(0..symbols, least_width(symbols))
    }

    /// The one-hot encoding: each symbol has a bit of its own, which is 1 in its code alone.
    pub fn one_hot(symbols: usize) -> Self {
        let code = |symbol| (0..symbols).map(|bit| bit == symbol).collect();
        Self((0..symbols).map(code).collect())
    }

    /// The encoding whose codes are these numbers, in `width` bits. The numbers must all differ.
    pub fn from_numbers(numbers: impl IntoIterator<Item = usize>, width: usize) -> Self {
        Self(numbers.into_iter().map(|number| Bits::from_number(number as u128, width)).collect())
    }

    /// The number of bits in each code.
    pub fn width(&self) -> usize {
        self.0.first().map_or(0, |code| code.len())
    }

    /// The smallest face that holds the codes of these symbols. For each bit, that is the level
    /// that all their codes have, or `None` if they differ. With no symbols, every bit is `None`.
    pub fn face(&self, symbols: &[usize]) -> impl Iterator<Item = Option<bool>> {
        (0..self.width()).map(|bit| {
            let level = self[*symbols.first()?][bit];
            symbols.iter().all(|&symbol| self[symbol][bit] == level).then_some(level)
        })
    }

    /// A copy with the same bits inverted in every code, so that `symbol` gets all zeros. Symbols
    /// that shared a face still do.
    #[must_use]
    pub fn zero_at(&self, symbol: usize) -> Self {
        let recode = |code: &Bits| {
            code.iter().zip(self[symbol].iter()).map(|(bit, invert)| bit ^ invert).collect()
        };
        Self(self.iter().map(recode).collect())
    }

    /// A copy in which one random symbol has a random code. If another symbol had that code, the
    /// two exchange their codes.
    #[must_use]
    pub fn mutated(&self, random: &mut Random) -> Self {
        let symbol = random.below(self.len());
        let code: Bits = (0..self.width()).map(|_| random.below(2) == 1).collect();

        let mut codes = self.0.clone();
        match codes.iter().position(|other| *other == code) {
            Some(other) => codes.swap(symbol, other),
            None => codes[symbol] = code,
        }
        Self(codes)
    }
}

impl std::ops::Deref for Codes {
    type Target = [Bits];

    fn deref(&self) -> &[Bits] {
        &self.0
    }
}
