//! The variables of a function, and where the bits of each lie in a cube.
//!
//! The binary inputs come first, two bits each, so that one operation on a word handles 32 of them.
//! Every other variable is multiple-valued, and is handled through a mask of its bits.

use std::ops::Range;

use super::cube::Cube;

/// The variables that cubes range over: binary inputs, then symbolic inputs, then one variable
/// whose values are the outputs.
///
/// With the outputs as one more variable, a function of several outputs is one set of points, and a
/// product term that several outputs share is one cube.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Space {
    /// The number of binary inputs.
    binary: usize,
    /// The first bit of each variable, and then the end of the last variable.
    starts: Vec<usize>,
    /// The first of the two bits of each binary input.
    binary_starts: Cube,
    /// The bits of each multiple-valued variable: the symbolic inputs, then the outputs.
    masks: Vec<Cube>,
    /// The cube of all points.
    pub(super) full: Cube,
}

impl Space {
    /// A space with `binary` binary inputs and `outputs` outputs. `symbolic` has the number of
    /// values of each symbolic input.
    pub fn new(binary: usize, symbolic: &[usize], outputs: usize) -> Self {
        let sizes = std::iter::repeat_n(2, binary).chain(symbolic.iter().copied()).chain([outputs]);
        let mut starts = vec![0];
        let mut end = 0;
        for size in sizes {
            end += size;
            starts.push(end);
        }

        let cube_of = |bits: Range<usize>, step: usize| {
            let mut cube = Cube::clear(end.div_ceil(64));
            for bit in bits.step_by(step) {
                cube.insert(bit);
            }
            cube
        };
        let binary_starts = cube_of(0..2 * binary, 2);
        let masks = starts[binary..].windows(2).map(|ends| cube_of(ends[0]..ends[1], 1)).collect();
        Self { binary, starts, binary_starts, masks, full: cube_of(0..end, 1) }
    }

    /// The number of binary inputs.
    pub fn binary(&self) -> usize {
        self.binary
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.bits_of(self.output_variable()).len()
    }

    /// The last variable, whose values are the outputs.
    pub(super) fn output_variable(&self) -> usize {
        self.starts.len() - 2
    }

    fn bits_of(&self, variable: usize) -> Range<usize> {
        self.starts[variable]..self.starts[variable + 1]
    }

    fn variable_of(&self, bit: usize) -> usize {
        if bit < 2 * self.binary {
            bit / 2
        } else {
            self.starts.partition_point(|&start| start <= bit) - 1
        }
    }

    /// A cube with no bit set.
    pub(super) fn empty(&self) -> Cube {
        Cube::clear(self.full.words.len())
    }

    /// All the bits of one variable.
    pub(super) fn mask(&self, variable: usize) -> Cube {
        if variable >= self.binary {
            return self.masks[variable - self.binary].clone();
        }
        let mut mask = self.empty();
        for bit in self.bits_of(variable) {
            mask.insert(bit);
        }
        mask
    }

    /// A copy of `cube` in which the variable of `bit` has just the one value that `bit` stands
    /// for.
    pub(super) fn with_only_value(&self, cube: &Cube, bit: usize) -> Cube {
        let mut slice = cube - &self.mask(self.variable_of(bit));
        slice.insert(bit);
        slice
    }

    /// The cube that has these levels of the binary inputs and these values of the symbolic inputs,
    /// and that drives these outputs. An input that is `None`, or is not given, takes every value.
    pub fn cube(
        &self,
        binary: impl IntoIterator<Item = Option<bool>>,
        symbols: &[Option<usize>],
        outputs: impl IntoIterator<Item = usize>,
    ) -> Cube {
        let output_mask = &self.masks[self.masks.len() - 1];
        let mut cube = &self.full - output_mask;
        for (input, level) in (0..self.binary).zip(binary) {
            if let Some(high) = level {
                cube.remove(2 * input + usize::from(!high));
            }
        }
        for (symbolic, value) in symbols.iter().enumerate() {
            if let Some(value) = value {
                cube = &cube - &self.masks[symbolic];
                cube.insert(self.starts[self.binary + symbolic] + value);
            }
        }
        for output in outputs {
            cube.insert(self.starts[self.output_variable()] + output);
        }
        cube
    }

    /// For each binary input, the level that a cube needs, or `None` if either level will do.
    pub fn levels(&self, cube: &Cube) -> impl Iterator<Item = Option<bool>> {
        (0..self.binary).map(|input| {
            let allows_low = cube.has(2 * input);
            let allows_high = cube.has(2 * input + 1);
            (allows_low != allows_high).then_some(allows_high)
        })
    }

    /// The values that a cube allows for the symbolic input with this number.
    pub fn symbols(&self, cube: &Cube, symbolic: usize) -> impl Iterator<Item = usize> {
        let bits = self.bits_of(self.binary + symbolic);
        bits.enumerate().filter(|&(_, bit)| cube.has(bit)).map(|(value, _)| value)
    }

    /// The outputs that a cube drives.
    pub fn driven(&self, cube: &Cube) -> impl Iterator<Item = usize> {
        self.symbols(cube, self.masks.len() - 1)
    }

    /// Whether two cubes have a point in common, which takes a common value of every variable.
    #[inline]
    pub fn meet(&self, a: &Cube, b: &Cube) -> bool {
        self.binary_conflicts(a, b).all(|conflicts| conflicts == 0)
            && self.masks.iter().all(|mask| share_a_value(a, b, mask))
    }

    /// Whether a cube has any point. It has none if it allows no value of some variable.
    pub(super) fn has_points(&self, cube: &Cube) -> bool {
        self.meet(cube, cube)
    }

    /// The number of variables in which two cubes have no value in common.
    #[inline]
    pub(super) fn distance(&self, a: &Cube, b: &Cube) -> u32 {
        let binary: u32 = self.binary_conflicts(a, b).map(u64::count_ones).sum();
        let multiple_valued = self.masks.iter().filter(|mask| !share_a_value(a, b, mask)).count();
        binary + multiple_valued as u32
    }

    /// For each word, the first bit of each binary input in which two cubes have no common value.
    #[inline]
    fn binary_conflicts(&self, a: &Cube, b: &Cube) -> impl Iterator<Item = u64> {
        common_words(a, b)
            .zip(&self.binary_starts.words)
            .map(|(common, starts)| starts & !(common | (common >> 1)))
    }

    /// All the bits of each variable in which two cubes have no value in common.
    #[inline]
    pub(super) fn conflicts(&self, a: &Cube, b: &Cube) -> Cube {
        &self.full - &self.whole_variables(&(a & b))
    }

    /// All the bits of each variable of which `bits` has at least one bit.
    #[inline]
    pub(super) fn whole_variables(&self, bits: &Cube) -> Cube {
        // Multiplying by 0b11 copies the first bit of each binary input into its second bit.
        let mut whole = bits
            .combine(&self.binary_starts, |bits, starts| 0b11 * ((bits | (bits >> 1)) & starts));
        for mask in &self.masks {
            if mask.shares_bits(bits) {
                whole |= mask;
            }
        }
        whole
    }

    /// The variables of which `bits` has at least one bit, in ascending order.
    pub(super) fn variables(&self, bits: &Cube) -> impl Iterator<Item = usize> {
        let binary = bits
            .bits()
            .take_while(|&bit| bit < 2 * self.binary)
            // An input with both its bits set must be listed only once.
            .filter(|bit| bit % 2 == 0 || !bits.has(bit - 1))
            .map(|bit| bit / 2);
        let multiple_valued = (self.binary..)
            .zip(&self.masks)
            .filter(|(_, mask)| mask.shares_bits(bits))
            .map(|(variable, _)| variable);
        binary.chain(multiple_valued)
    }
}

/// The words of the intersection of two cubes, without building that cube.
#[inline]
fn common_words(a: &Cube, b: &Cube) -> impl Iterator<Item = u64> {
    a.words.iter().zip(&b.words).map(|(a, b)| a & b)
}

/// Whether two cubes have a common value of the variable whose bits are `mask`.
#[inline]
fn share_a_value(a: &Cube, b: &Cube, mask: &Cube) -> bool {
    common_words(a, b).zip(&mask.words).any(|(common, mask)| common & mask != 0)
}
