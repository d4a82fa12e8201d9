//! Chooses a machine's codes, and minimises its logic.
//!
//! The wishes only predict the cost. So several codes are annealed and really minimised, and the
//! best is then changed at random for as long as the machine's size allows.

use cranelift_entity::EntityRef;
use rayon::prelude::*;
use serde::Serialize;

use super::wishes::{self, MODE, STATE};
use super::{Fsm, Levels, Mode, StateId};
use crate::Random;
use crate::cover::{Cover, Cube, Effort, Function, Space};
use crate::encode::{Codes, least_width};
use crate::factor::Factored;

/// The codes that are tried, times the square of the machine's bulk.
const EFFORT: usize = 250_000;
const FEWEST_TRIES: usize = 4;
const MOST_TRIES: usize = 320;
const MOST_ANNEALED: usize = 16;
/// The changes that are tried side by side.
const BATCH: usize = 4;

/// How to choose the codes of the states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// The fewest bits, for the fewest product terms
    #[default]
    TwoLevel,
    /// The fewest bits, for the fewest literals
    MultiLevel,
    /// The fewest bits, counting in the order of the states
    Binary,
    /// One flip-flop for each state
    OneHot,
}

impl Encoding {
    /// What it aims at in a cover, and then what breaks a tie.
    pub fn rate(self, cover: &Cover) -> [usize; 2] {
        let pins = |cube| cover.space.levels(cube).flatten().count();
        match self {
            Self::MultiLevel => [Factored::new(cover).literals(), cover.cubes.len()],
            _ => [cover.cubes.len(), cover.cubes.iter().map(pins).sum()],
        }
    }

    /// Whether there is a choice of codes.
    pub fn is_searched(self) -> bool {
        matches!(self, Self::TwoLevel | Self::MultiLevel)
    }
}

/// A machine's logic. Its inputs are the mode's bits, the machine's inputs and the state's bits. Its
/// outputs are the next state's bits and the machine's outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Implementation {
    /// The products in the minimised symbolic cover, which no code affects.
    pub implicants: usize,
    /// The code of each mode. The first is all zeros.
    pub modes: Codes,
    /// The code of each state.
    pub states: Codes,
    /// The logic in two levels.
    pub cover: Cover,
    /// The same, factored.
    pub factored: Factored,
    pub(super) starts: Vec<StateId>,
}

impl Implementation {
    /// Its product terms and its literals, with first the one that the encoding aims at.
    pub fn cost(&self, encoding: Encoding) -> [usize; 2] {
        let (terms, literals) = (self.cover.cubes.len(), self.factored.literals());
        if encoding == Encoding::MultiLevel { [literals, terms] } else { [terms, literals] }
    }
}

struct Synthesis<'a> {
    fsm: &'a Fsm,
    symbolic: Cover,
}

impl Fsm {
    /// Its rows, each counted once more for every 64 outputs. Minimising takes about the square of this.
    pub fn bulk(&self) -> usize {
        self.transitions.len().max(1) * (1 + self.outputs.len() / 64)
    }

    /// Encodes the modes and the states, and minimises the logic.
    pub fn implement(&self, encoding: Encoding, seed: u64) -> Implementation {
        let synthesis = Synthesis::new(self);
        let modes = Codes::in_order(self.modes.len());
        let (modes, states) = match encoding {
            Encoding::Binary => (modes, Codes::in_order(self.states.len())),
            Encoding::OneHot => (modes, Codes::one_hot(self.states.len())),
            Encoding::TwoLevel | Encoding::MultiLevel => synthesis.search(encoding, seed),
        };
        synthesis.finish(&modes, &states, Vec::new(), encoding)
    }

    /// The same with given codes, and with products that are known to serve, if any are.
    pub fn implement_with(
        &self,
        modes: &Codes,
        states: &Codes,
        products: Vec<Cube>,
        encoding: Encoding,
    ) -> Implementation {
        Synthesis::new(self).finish(modes, states, products, encoding)
    }

    /// The inputs and the outputs of each row of [`Fsm::encoded`].
    pub(super) fn encoded_rows(
        &self,
        modes: &Codes,
        states: &Codes,
    ) -> impl Iterator<Item = (Levels, Levels)> {
        self.transitions.iter().map(|row| {
            let from = states[row.from.index()].iter().copied().map(Some);
            let inputs =
                modes.face(row.mode.as_slice()).chain(row.when.iter().copied()).chain(from);
            let next = (0..states.width()).map(|bit| Some(states[row.to?.index()][bit]));
            (inputs.collect(), next.chain(row.outputs.iter().copied()).collect())
        })
    }

    /// The table with these codes in it. Its lines are those of an [`Implementation`].
    pub fn encoded(&self, modes: &Codes, states: &Codes) -> Function {
        let width = states.width();
        let space =
            Space::new(modes.width() + self.inputs.len() + width, &[], width + self.outputs.len());
        let rows = Vec::from_iter(self.encoded_rows(modes, states));
        let cubes = |level: bool| {
            Vec::from_iter(rows.iter().map(|(inputs, outputs)| {
                space.cube(
                    inputs.iter().copied(),
                    &[],
                    (0..outputs.len()).filter(|&output| outputs[output] == Some(level)),
                )
            }))
        };
        let (on, off) = (cubes(true), cubes(false));
        Function::with_off_set(space, on, off)
    }
}

impl<'a> Synthesis<'a> {
    fn new(fsm: &'a Fsm) -> Self {
        Self { fsm, symbolic: fsm.symbolic().minimise(Effort::Thorough) }
    }

    fn search(&self, encoding: Encoding, seed: u64) -> (Codes, Codes) {
        let (fsm, mut random) = (self.fsm, Random::new(seed));
        let tries = (EFFORT / fsm.bulk().pow(2)).clamp(FEWEST_TRIES, MOST_TRIES);
        let annealed = (tries / 2).clamp(FEWEST_TRIES, MOST_ANNEALED);
        let for_modes = wishes::faces(&self.symbolic, MODE, fsm.modes.len());
        let mut for_states = wishes::faces(&self.symbolic, STATE, fsm.states.len());
        wishes::add_dominances(&mut for_states, fsm, &self.symbolic);
        let rate = |codes: (Codes, Codes)| {
            let cover = self.minimise(&codes.0, &codes.1, Effort::Quick);
            (encoding.rate(&cover), codes)
        };
        let anneal = |number: usize| {
            let (mut wishes, random) =
                (for_states.clone(), &mut Random::new(random.word_at(number as u64)));
            let scale = [[0.0, 0.05, 0.0, 0.3], [0.3, 3.0, 1.0, 0.1]]
                [usize::from(encoding == Encoding::MultiLevel)][number % 4];
            if scale > 0.0 {
                wishes::add_adjacencies(&mut wishes, fsm, scale, [1.0, 3.0][number / 2 % 2]);
            }
            let [modes, states] = [&for_modes, &wishes]
                .map(|wishes| wishes.solve(least_width(wishes.symbols), random));
            rate((modes.zero_at(0), states))
        };
        let mut best = (0..annealed)
            .into_par_iter()
            .map(anneal)
            .min_by_key(|found| found.0)
            .expect("some are annealed");
        for _ in 0..(tries - annealed) / BATCH {
            let (modes, states) = &best.1;
            let change = |_| match random.below(8) {
                0 => (modes.clone(), states.zero_at(random.below(states.len()))),
                1 | 2 if modes.len() > 2 => (modes.mutated(&mut random).zero_at(0), states.clone()),
                _ => (modes.clone(), states.mutated(&mut random)),
            };
            let changed = Vec::from_iter((0..BATCH).map(change))
                .into_par_iter()
                .map(rate)
                .min_by_key(|found| found.0);
            best = changed.filter(|changed| changed.0 <= best.0).unwrap_or(best);
        }
        best.1
    }

    fn finish(
        &self,
        modes: &Codes,
        states: &Codes,
        products: Vec<Cube>,
        encoding: Encoding,
    ) -> Implementation {
        let starts = [Effort::Quick, Effort::Thorough].map(|effort| (effort, &[][..]));
        let given = [Effort::Quick, Effort::Thorough].map(|effort| (effort, &products[..]));
        let tries = [starts, given][..if products.is_empty() { 1 } else { 2 }].concat();
        let implement = |(effort, products): (Effort, &[Cube])| {
            let cover = match products {
                [] => self.minimise(modes, states, effort),
                _ => self.fsm.encoded(modes, states).minimise_from(products.to_vec(), effort),
            };
            Implementation {
                implicants: self.symbolic.cubes.len(),
                modes: modes.clone(),
                states: states.clone(),
                factored: Factored::new(&cover),
                cover,
                starts: self.fsm.modes.iter().map(|Mode { start, .. }| *start).collect(),
            }
        };
        tries
            .into_par_iter()
            .map(implement)
            .min_by_key(|found| found.cost(encoding))
            .expect("some are tried")
    }

    /// It starts from the symbolic cover, wherever the codes keep that valid.
    fn minimise(&self, modes: &Codes, states: &Codes, effort: Effort) -> Cover {
        let (function, width) = (self.fsm.encoded(modes, states), states.width());
        let symbolic = &self.symbolic.space;
        let hint = |cube| {
            let [in_modes, in_states] =
                [MODE, STATE].map(|variable| Vec::from_iter(symbolic.symbols(cube, variable)));
            let inputs =
                modes.face(&in_modes).chain(symbolic.levels(cube)).chain(states.face(&in_states));
            let outputs = symbolic.driven(cube).flat_map(|output| match states.get(output) {
                Some(code) => Vec::from_iter((0..width).filter(|&bit| code[bit])),
                None => vec![width + output - states.len()],
            });
            function.space().cube(inputs, &[], outputs)
        };
        function.minimise_from(self.symbolic.cubes.iter().map(hint).collect(), effort)
    }
}
