//! Three-valued logic in dual-rail form: one word of lanes for "is 1", and another for "is 0".

use std::ops::Range;

use pulp::Simd;

use crate::circuit::{Gate, Input};
use crate::lanes::{Lanes, Vector};

/// A line's value in each lane: 1, 0, or unknown if neither rail is set.
///
/// The rail for 1 comes first. It is an array so that an inverted input can choose its rail by an
/// index, without a branch.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rails([Lanes; 2]);

impl Rails {
    #[inline(always)]
    fn new(one: Lanes, zero: Lanes) -> Self {
        Self([one, zero])
    }

    /// The same value in every lane.
    #[inline(always)]
    pub(super) fn all(value: Option<bool>) -> Self {
        let rail = |level| if value == Some(level) { Lanes::ALL } else { Lanes::NONE };
        Self::new(rail(true), rail(false))
    }

    /// The value of a gate's input. `values` has the value of each node.
    #[inline(always)]
    pub(super) fn read(values: &[Self], input: Input) -> Self {
        Self::new(*ones(values, input), *ones(values, !input))
    }

    /// The value in one lane.
    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Option<bool> {
        let [one, zero] = &self.0;
        (one.get(lane) != zero.get(lane)).then_some(one.get(lane))
    }

    /// Changes the value in one lane.
    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, value: Option<bool>) {
        self.set_rails(lane, value == Some(true), value == Some(false));
    }

    #[inline(always)]
    pub(super) fn set_rails(&mut self, lane: usize, is_one: bool, is_zero: bool) {
        let [one, zero] = &mut self.0;
        one.set(lane, is_one);
        zero.set(lane, is_zero);
    }

    #[inline(always)]
    pub(super) fn inverted_if(&self, invert: bool) -> Self {
        Self::new(self.0[usize::from(invert)], self.0[usize::from(!invert)])
    }

    /// The lanes whose value is not the one in lane 0. An unknown differs from a known value.
    pub(super) fn unlike_first(&self) -> Lanes {
        let [one, zero] = self.0;
        let [first_one, first_zero] = Self::all(self.get(0)).0;
        (one ^ first_one) | (zero ^ first_zero)
    }
}

/// The lanes in which a gate's input is known to be 1.
#[inline(always)]
pub(super) fn ones(values: &[Rails], input: Input) -> &Lanes {
    &values[input.index()].0[usize::from(input.is_inverted())]
}

/// Evaluates the gates at these nodes, in order.
#[inline(always)]
pub(super) fn evaluate<S: Simd>(
    simd: S,
    gates: &[Gate],
    values: &mut [Rails],
    nodes: Range<usize>,
) {
    for node in nodes {
        let Gate { inputs: [a, b], xor, .. } = gates[node];
        let a1 = Vector::new(simd, *ones(values, a));
        let a0 = Vector::new(simd, *ones(values, !a));
        let b1 = *ones(values, b);
        let b0 = *ones(values, !b);
        values[node] = if xor {
            Rails::new((a1 & b0 | a0 & b1).lanes, (a1 & b1 | a0 & b0).lanes)
        } else {
            Rails::new((a1 & b1).lanes, (a0 | b0).lanes)
        };
    }
}
