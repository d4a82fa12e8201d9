//! Linear feedback shift registers, one in each lane.

use std::collections::VecDeque;

use bistro_logic::Polynomial;

use crate::Lanes;

/// One feedback shift register in each lane.
pub(super) struct Registers {
    pub(super) stages: VecDeque<Lanes>,
    taps: Vec<usize>,
    recirculates: bool,
}

impl Registers {
    pub(super) fn new(polynomial: Polynomial) -> Self {
        let taps = (1..polynomial.degree()).filter(|&power| polynomial.has_term(power)).collect();
        let stages = vec![Lanes::NONE; polynomial.degree()].into();
        Self { stages, taps, recirculates: polynomial.has_term(0) }
    }

    pub(super) fn step(&mut self) {
        let last = self.stages.pop_back().unwrap_or_default();
        self.stages.push_front(if self.recirculates { last } else { Lanes::NONE });
        self.taps.iter().for_each(|&tap| self.stages[tap] ^= last);
    }

    pub(super) fn sum(&self, taps: &[u16]) -> Lanes {
        taps.iter().fold(Lanes::NONE, |sum, &tap| sum ^ self.stages[usize::from(tap)])
    }

    pub(super) fn get(&self, lane: usize) -> u128 {
        self.stages.iter().rev().fold(0, |state, stage| state << 1 | u128::from(stage.get(lane)))
    }

    pub(super) fn set(&mut self, lane: usize, state: u128) {
        (0..).zip(&mut self.stages).for_each(|(bit, stage)| stage.set(lane, state >> bit & 1 == 1));
    }
}
