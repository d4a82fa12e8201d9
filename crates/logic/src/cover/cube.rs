//! Cubes in positional notation: one bit for each value of each variable.

use std::ops::{BitAnd, BitOr, BitOrAssign, Range, Sub};

use smallvec::SmallVec;

/// A product term: for each variable of a [`Space`], a set of its values.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cube(pub(super) SmallVec<[u64; 4]>);

/// Binary inputs, then symbolic inputs, then one variable whose values are the outputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Space {
    binary: usize,
    /// The first bit of each variable, and then the end.
    starts: Vec<usize>,
    /// The first bit of each binary variable.
    evens: Cube,
    /// The bits of each other variable.
    masks: Vec<Cube>,
    pub(super) full: Cube,
}

impl Cube {
    pub(super) fn has(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    pub(super) fn insert(&mut self, bit: usize) {
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    pub(super) fn bits(&self) -> impl Iterator<Item = usize> {
        (0..).step_by(64).zip(&self.0).flat_map(|(first, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| first + rest.trailing_zeros() as usize)
        })
    }

    pub(super) fn size(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub(super) fn is_clear(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub(super) fn shares_bits(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(own, other)| own & other != 0)
    }

    /// Whether every point of `other` is in it.
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| other & !own == 0)
    }

    #[inline]
    fn zip(&self, other: &Self, join: impl Fn(u64, u64) -> u64) -> Self {
        let mut joined = Self(SmallVec::from_slice(&self.0));
        joined.0.iter_mut().zip(&other.0).for_each(|(own, &other)| *own = join(*own, other));
        joined
    }
}

impl BitAnd for &Cube {
    type Output = Cube;

    fn bitand(self, other: Self) -> Cube {
        self.zip(other, |own, other| own & other)
    }
}

/// The smallest cube that contains both.
impl BitOr for &Cube {
    type Output = Cube;

    fn bitor(self, other: Self) -> Cube {
        self.zip(other, |own, other| own | other)
    }
}

impl BitOrAssign<&Self> for Cube {
    fn bitor_assign(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own |= other);
    }
}

/// The values that the second lacks.
impl Sub for &Cube {
    type Output = Cube;

    fn sub(self, other: Self) -> Cube {
        self.zip(other, |own, other| own & !other)
    }
}

impl Space {
    /// `symbolic` has the number of values of each symbolic input.
    pub fn new(binary: usize, symbolic: &[usize], outputs: usize) -> Self {
        let sizes = std::iter::repeat_n(2, binary).chain(symbolic.iter().copied()).chain([outputs]);
        let mut starts = vec![0];
        sizes.for_each(|size| starts.push(starts[starts.len() - 1] + size));
        let end = starts[starts.len() - 1];
        let of = |bits: Range<usize>, step: usize| {
            let mut cube = Cube(SmallVec::from_elem(0, end.div_ceil(64)));
            bits.step_by(step).for_each(|bit| cube.insert(bit));
            cube
        };
        let masks = starts[binary..].windows(2).map(|ends| of(ends[0]..ends[1], 1)).collect();
        Self { binary, evens: of(0..2 * binary, 2), masks, full: of(0..end, 1), starts }
    }

    /// The number of binary inputs.
    pub fn binary(&self) -> usize {
        self.binary
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.bits_of(self.output_variable()).len()
    }

    pub(super) fn output_variable(&self) -> usize {
        self.starts.len() - 2
    }

    pub(super) fn bits_of(&self, variable: usize) -> Range<usize> {
        self.starts[variable]..self.starts[variable + 1]
    }

    pub(super) fn variable_of(&self, bit: usize) -> usize {
        if bit < 2 * self.binary {
            bit / 2
        } else {
            self.starts.partition_point(|&start| start <= bit) - 1
        }
    }

    pub(super) fn empty(&self) -> Cube {
        Cube(SmallVec::from_elem(0, self.full.0.len()))
    }

    pub(super) fn mask(&self, variable: usize) -> Cube {
        let mut mask = variable
            .checked_sub(self.binary)
            .map_or_else(|| self.empty(), |other| self.masks[other].clone());
        self.bits_of(variable).take(2).for_each(|bit| mask.insert(bit));
        mask
    }

    /// A cube with these binary inputs, these values of the symbolic ones, and these outputs. An
    /// input that is `None`, or is not given, takes every value.
    pub fn cube(
        &self,
        binary: impl IntoIterator<Item = Option<bool>>,
        symbols: &[Option<usize>],
        outputs: impl IntoIterator<Item = usize>,
    ) -> Cube {
        let mut cube = &self.full - &self.masks[self.masks.len() - 1];
        for (input, level) in (0..self.binary).zip(binary) {
            cube.0[input / 32] &=
                !level.map_or(0, |high| 1 << (2 * (input % 32) + usize::from(!high)));
        }
        for (symbolic, value) in
            symbols.iter().enumerate().filter_map(|(place, value)| Some((place, (*value)?)))
        {
            cube = &cube - &self.masks[symbolic];
            cube.insert(self.starts[self.binary + symbolic] + value);
        }
        outputs
            .into_iter()
            .for_each(|output| cube.insert(self.starts[self.output_variable()] + output));
        cube
    }

    /// The level that a cube needs of each binary input.
    pub fn levels(&self, cube: &Cube) -> impl Iterator<Item = Option<bool>> {
        (0..self.binary).map(|input| {
            (cube.has(2 * input) != cube.has(2 * input + 1)).then_some(cube.has(2 * input + 1))
        })
    }

    /// The values that a cube allows a symbolic input.
    pub fn symbols(&self, cube: &Cube, symbolic: usize) -> impl Iterator<Item = usize> {
        self.bits_of(self.binary + symbolic)
            .enumerate()
            .filter(|bit| cube.has(bit.1))
            .map(|bit| bit.0)
    }

    /// The outputs that a cube drives.
    pub fn driven(&self, cube: &Cube) -> impl Iterator<Item = usize> {
        self.symbols(cube, self.masks.len() - 1)
    }

    /// Whether two cubes have a point in common.
    #[inline]
    pub fn meet(&self, a: &Cube, b: &Cube) -> bool {
        let both = || a.0.iter().zip(&b.0).map(|(a, b)| a & b);
        both().zip(&self.evens.0).all(|(both, evens)| evens & !(both | both >> 1) == 0)
            && self
                .masks
                .iter()
                .all(|mask| both().zip(&mask.0).any(|(both, mask)| both & mask != 0))
    }

    /// All the bits of each variable of which `bits` has one.
    #[inline]
    pub(super) fn spread(&self, bits: &Cube) -> Cube {
        let mut spread = bits.zip(&self.evens, |bits, evens| 3 * ((bits | bits >> 1) & evens));
        self.masks.iter().filter(|mask| mask.shares_bits(bits)).for_each(|mask| spread |= mask);
        spread
    }

    /// All the bits of each variable in which two cubes have no value in common.
    #[inline]
    pub(super) fn conflicts(&self, a: &Cube, b: &Cube) -> Cube {
        &self.full - &self.spread(&(a & b))
    }

    /// The number of variables in which two cubes have no value in common.
    #[inline]
    pub(super) fn distance(&self, a: &Cube, b: &Cube) -> u32 {
        let both = || a.0.iter().zip(&b.0).map(|(a, b)| a & b);
        let binary = both()
            .zip(&self.evens.0)
            .map(|(both, evens)| (evens & !(both | both >> 1)).count_ones());
        let others = self
            .masks
            .iter()
            .filter(|mask| both().zip(&mask.0).all(|(both, mask)| both & mask == 0));
        binary.sum::<u32>() + others.count() as u32
    }

    /// Each variable of which `bits` has a bit, ascending.
    pub(super) fn variables(&self, bits: &Cube) -> impl Iterator<Item = usize> {
        let binary = bits
            .bits()
            .take_while(|&bit| bit < 2 * self.binary)
            .filter(|bit| bit % 2 == 0 || !bits.has(bit - 1));
        let others = (self.binary..).zip(&self.masks).filter(|other| other.1.shares_bits(bits));
        binary.map(|bit| bit / 2).chain(others.map(|other| other.0))
    }
}
