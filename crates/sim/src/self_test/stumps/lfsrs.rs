//! Many copies of one linear feedback shift register, each in a lane of its own.

use std::collections::VecDeque;

use bistro_logic::Polynomial;

use crate::lanes::Lanes;

/// One LFSR with internal feedback in each lane. Bit n of a state is the value of stage n.
pub(super) struct Lfsrs {
    stages: VecDeque<Lanes>,
    /// The stages after the first into which the last stage is XORed.
    feedback_taps: Vec<usize>,
    /// Whether the last stage feeds the first.
    recirculates: bool,
}

impl Lfsrs {
    /// Registers with this feedback polynomial that all hold 0.
    pub(super) fn new(polynomial: Polynomial) -> Self {
        let degree = polynomial.degree();
        Self {
            stages: vec![Lanes::NONE; degree].into(),
            feedback_taps: (1..degree).filter(|&power| polynomial.has_term(power)).collect(),
            recirculates: polynomial.has_term(0),
        }
    }

    /// One clock cycle.
    pub(super) fn step(&mut self) {
        let last = self.stages.pop_back().unwrap_or_default();
        self.stages.push_front(if self.recirculates { last } else { Lanes::NONE });
        for &tap in &self.feedback_taps {
            self.stages[tap] ^= last;
        }
    }

    /// The XOR of these stages, as a phase shifter makes it.
    pub(super) fn xor_of(&self, stages: &[u16]) -> Lanes {
        stages.iter().fold(Lanes::NONE, |xor, &stage| xor ^ self.stages[usize::from(stage)])
    }

    /// XORs an input into these stages, as a MISR does.
    pub(super) fn xor_into(&mut self, stages: &[u16], input: Lanes) {
        for &stage in stages {
            self.stages[usize::from(stage)] ^= input;
        }
    }

    /// The state of the register in one lane.
    pub(super) fn get(&self, lane: usize) -> u128 {
        self.stages.iter().rev().fold(0, |state, stage| state << 1 | u128::from(stage.get(lane)))
    }

    /// Changes the state of the register in one lane.
    pub(super) fn set(&mut self, lane: usize, state: u128) {
        for (bit, stage) in self.stages.iter_mut().enumerate() {
            stage.set(lane, state >> bit & 1 == 1);
        }
    }
}
