//! State assignment: chooses a machine's codes, and minimises its logic under them.
//!
//! 1. The table is minimised with symbolic states, which gives the encoding constraints.
//! 2. The constraints only predict the cost. So they are annealed several times, with different
//!    weights, and the logic of each result is really minimised.
//! 3. The best encoding is changed at random, and each change that is no worse is kept. A smaller
//!    machine is quicker to minimise, and so gets more changes.
//! 4. The logic of the final encoding is minimised thoroughly, and factored.

use rayon::prelude::*;

use super::constraints::{self, AdjacencyWeights};
use super::functions::{MODE_INPUT, STATE_INPUT};
use super::implementation::{Encoding, Implementation};
use super::table::Fsm;
use crate::random::Random;
use crate::synthesis::cover::{Cover, Cube, Effort, Space};
use crate::synthesis::encode::{Codes, least_width};
use crate::synthesis::factor::Factored;

/// The number of encodings to try is this divided by the square of the machine's bulk, which keeps
/// the time of the search roughly constant.
const EFFORT: usize = 250_000;
/// The fewest encodings to try, however large the machine: one for each weight of the adjacencies.
const FEWEST_TRIES: usize = 4;
/// The most encodings to try, however small the machine.
const MOST_TRIES: usize = 320;
/// The most encodings that come from annealing. The rest of the tries are random changes.
const MOST_ANNEALED: usize = 16;
/// The random changes that are tried in parallel. It is fixed, so that the result does not depend
/// on the number of threads.
const CHANGES_PER_BATCH: usize = 4;
/// The weights of the adjacency constraints that the runs of annealing take in turn, when the aim
/// is two-level logic. There they are only a nudge, and every second run does without them.
const TWO_LEVEL_ADJACENCY: [f64; 4] = [0.0, 0.05, 0.0, 0.3];
/// The weights of the adjacency constraints when the aim is multi-level logic. No one weight suits
/// all machines, so they span a wide range.
const MULTI_LEVEL_ADJACENCY: [f64; 4] = [0.3, 3.0, 1.0, 0.1];
/// The further weights that the runs take in turn for adjacency between a state's successors.
const SUCCESSOR_ADJACENCY: [f64; 4] = [1.0, 1.0, 3.0, 3.0];

impl Fsm {
    /// Chooses codes for the modes and the states, and minimises the logic. The same seed always
    /// gives the same result.
    pub fn implement(&self, encoding: Encoding, seed: u64) -> Implementation {
        let synthesis = Synthesis::new(self, encoding);
        let modes = Codes::in_order(self.modes.len());
        let Assignment { modes, states } = match encoding {
            Encoding::Binary => Assignment { modes, states: Codes::in_order(self.states.len()) },
            Encoding::OneHot => Assignment { modes, states: Codes::one_hot(self.states.len()) },
            Encoding::TwoLevel | Encoding::MultiLevel => synthesis.search(seed),
        };
        synthesis.finish(&modes, &states, &[])
    }

    /// Minimises the logic under codes that the caller has chosen.
    ///
    /// `products` may hold product terms that are known to suit these codes, which the minimiser
    /// then also tries as its start. `encoding` only says which cost to aim at.
    pub fn implement_with(
        &self,
        modes: &Codes,
        states: &Codes,
        products: Vec<Cube>,
        encoding: Encoding,
    ) -> Implementation {
        Synthesis::new(self, encoding).finish(modes, states, &products)
    }
}

/// Codes for the modes and the states of a machine.
#[derive(Clone)]
struct Assignment {
    modes: Codes,
    states: Codes,
}

impl Assignment {
    /// A copy with one random change. The first mode keeps the code of all zeros.
    fn mutated(&self, random: &mut Random) -> Self {
        let Self { modes, states } = self;
        // Of eight changes, one gives another state the code of all zeros. Two recode a mode, if
        // there is any choice of codes for the modes. The rest recode a state.
        match random.below(8) {
            0 => Self { modes: modes.clone(), states: states.zero_at(random.below(states.len())) },
            1 | 2 if modes.len() > 2 => {
                Self { modes: modes.mutated(random).zero_at(0), states: states.clone() }
            }
            _ => Self { modes: modes.clone(), states: states.mutated(random) },
        }
    }
}

/// An assignment, with the cost that [`Encoding::rate`] gives its quickly minimised logic.
struct Rated {
    assignment: Assignment,
    cost: [usize; 2],
}

/// The synthesis of one machine.
struct Synthesis<'a> {
    fsm: &'a Fsm,
    encoding: Encoding,
    /// The minimised cover of [`Fsm::symbolic`], whose cubes are the implicants.
    symbolic: Cover,
}

impl<'a> Synthesis<'a> {
    fn new(fsm: &'a Fsm, encoding: Encoding) -> Self {
        Self { fsm, encoding, symbolic: fsm.symbolic().minimise(Effort::Thorough) }
    }

    /// Searches for codes of the least width that make the logic small.
    fn search(&self, seed: u64) -> Assignment {
        let tries = (EFFORT / self.fsm.bulk().pow(2)).clamp(FEWEST_TRIES, MOST_TRIES);
        let annealed = (tries / 2).clamp(FEWEST_TRIES, MOST_ANNEALED);
        let mut random = Random::new(seed);

        let mut best = self.best_annealed(annealed, &random);
        for _ in 0..(tries - annealed) / CHANGES_PER_BATCH {
            let batch: Vec<Assignment> =
                (0..CHANGES_PER_BATCH).map(|_| best.assignment.mutated(&mut random)).collect();
            let rated = batch.into_par_iter().map(|assignment| self.rate(assignment));
            if let Some(changed) = rated.min_by_key(|rated| rated.cost)
                && changed.cost <= best.cost
            {
                best = changed;
            }
        }
        best.assignment
    }

    /// The best result of some runs of annealing. Each run takes its seed from `seeds`.
    fn best_annealed(&self, runs: usize, seeds: &Random) -> Rated {
        let fsm = self.fsm;
        let for_modes = constraints::faces(&self.symbolic, MODE_INPUT, fsm.modes.len());
        let mut for_states = constraints::faces(&self.symbolic, STATE_INPUT, fsm.states.len());
        constraints::add_dominances(&mut for_states, fsm, &self.symbolic);

        let anneal = |run: usize| {
            let mut for_states = for_states.clone();
            let weights = self.adjacency_weights(run);
            if weights.scale > 0.0 {
                constraints::add_adjacencies(&mut for_states, fsm, weights);
            }

            let random = &mut Random::new(seeds.word_at(run as u64));
            let modes = for_modes.solve(least_width(fsm.modes.len()), random).zero_at(0);
            let states = for_states.solve(least_width(fsm.states.len()), random);
            self.rate(Assignment { modes, states })
        };
        let results = (0..runs).into_par_iter().map(anneal);
        results.min_by_key(|rated| rated.cost).expect("there is at least one run")
    }

    /// The weights of the adjacency constraints in one run of annealing.
    fn adjacency_weights(&self, run: usize) -> AdjacencyWeights {
        let scales = match self.encoding {
            Encoding::MultiLevel => MULTI_LEVEL_ADJACENCY,
            _ => TWO_LEVEL_ADJACENCY,
        };
        let turn = run % scales.len();
        AdjacencyWeights { scale: scales[turn], successors: SUCCESSOR_ADJACENCY[turn] }
    }

    fn rate(&self, assignment: Assignment) -> Rated {
        let cover = self.minimise(&assignment.modes, &assignment.states, Effort::Quick);
        Rated { assignment, cost: self.encoding.rate(&cover) }
    }

    /// Minimises and factors the logic under the final codes, in several ways, and keeps the best.
    ///
    /// A quick minimisation is tried beside the thorough one, because a cover with more product
    /// terms can have fewer literals after factoring.
    fn finish(&self, modes: &Codes, states: &Codes, products: &[Cube]) -> Implementation {
        // Each attempt is an effort, and the products to start from if not the implicants.
        let mut attempts = vec![(Effort::Quick, None), (Effort::Thorough, None)];
        if !products.is_empty() {
            attempts.extend([(Effort::Quick, Some(products)), (Effort::Thorough, Some(products))]);
        }

        let implement = |(effort, start): (Effort, Option<&[Cube]>)| {
            let cover = match start {
                Some(start) => {
                    self.fsm.encoded(modes, states).minimise_from(start.to_vec(), effort)
                }
                None => self.minimise(modes, states, effort),
            };
            Implementation {
                implicants: self.symbolic.cubes.len(),
                modes: modes.clone(),
                states: states.clone(),
                factored: Factored::new(&cover),
                cover,
                starts: self.fsm.modes.iter().map(|mode| mode.start).collect(),
            }
        };
        let results = attempts.into_par_iter().map(implement);
        results.min_by_key(|result| result.cost(self.encoding)).expect("there are attempts")
    }

    /// Minimises the logic under these codes. It starts from those implicants of the symbolic cover
    /// that the codes leave valid as one product term.
    fn minimise(&self, modes: &Codes, states: &Codes, effort: Effort) -> Cover {
        let function = self.fsm.encoded(modes, states);
        let encode = |implicant| self.encode_implicant(implicant, function.space(), modes, states);
        function.minimise_from(self.symbolic.cubes.iter().map(encode).collect(), effort)
    }

    /// An implicant as a cube of the encoded space. Each group of symbols becomes its face.
    fn encode_implicant(
        &self,
        implicant: &Cube,
        encoded: &Space,
        modes: &Codes,
        states: &Codes,
    ) -> Cube {
        let symbolic = &self.symbolic.space;
        let in_modes: Vec<usize> = symbolic.symbols(implicant, MODE_INPUT).collect();
        let in_states: Vec<usize> = symbolic.symbols(implicant, STATE_INPUT).collect();
        let inputs =
            modes.face(&in_modes).chain(symbolic.levels(implicant)).chain(states.face(&in_states));

        // The first symbolic outputs are next states. Each drives the bits that are 1 in its code.
        let width = states.width();
        let mut outputs = Vec::new();
        for output in symbolic.driven(implicant) {
            match states.get(output) {
                Some(code) => outputs.extend((0..width).filter(|&bit| code[bit])),
                None => outputs.push(width + output - states.len()),
            }
        }
        encoded.cube(inputs, &[], outputs)
    }
}
