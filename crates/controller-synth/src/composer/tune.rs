//! Tunes a merger and its codes on the real, encoded logic, which the cost of slices only predicts.
//!
//! A random walk makes small changes to the codes and to the merger, and minimises the logic after
//! each. The last cover is the starting point of the next minimisation, which makes a step quick.

use bistro_logic::Random;
use bistro_logic::cover::{Cover, Effort};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm};
use rayon::prelude::*;

use super::slices::SliceCosts;
use crate::candidate::Candidate;
use crate::merger::Merger;
use crate::placement::with_guest_moved;

/// The steps of a walk, times the square of the machine's [bulk](Fsm::bulk). The time of one
/// minimisation grows with that square, so all walks take about equally long.
const WALK_BUDGET: usize = 1_500_000;
/// The most steps of a walk, which only a very small machine would exceed.
const MOST_STEPS: usize = 3000;
/// The tries in each step at finding another merger whose slices cost no more.
const MERGER_TRIES: usize = 8;
/// The most states of one plan that such a try moves.
const MOST_STATES_MOVED: usize = 3;
/// One in so many steps to a slightly larger cover is accepted, to get out of local minima.
const UPHILL_ODDS: usize = 30;

/// What a walk may change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    /// Only the codes of the states and of the modes.
    Codes,
    /// The merger too, as long as its slices cost no more than at the start.
    CodesAndMerger,
}

pub(super) struct Tuner<'a> {
    pub(super) plans: &'a [Fsm],
    pub(super) freedom: Freedom,
    pub(super) encoding: Encoding,
}

/// A point of a walk: a merger, its codes, and their logic.
#[derive(Clone)]
struct Point {
    merger: Merger,
    mode_codes: Codes,
    state_codes: Codes,
    cover: Cover,
    cost: Cost,
}

/// The size of a cover, as an [`Encoding`] rates it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Cost {
    /// What the encoding aims at, such as product terms.
    size: usize,
    tie_break: usize,
}

impl Tuner<'_> {
    /// Makes one walk from each start, in parallel, and returns the smallest result.
    pub(super) fn best_of(&self, starts: &[&Merger], seed: u64) -> Candidate {
        let tune = |(number, merger): (usize, &&Merger)| {
            self.tune(merger, &mut Random::new(Random::new(seed).word_at(number as u64)))
        };
        let results = starts.par_iter().enumerate().map(tune);
        results.min_by_key(|result| result.logic.cost(self.encoding)).expect("there is a start")
    }

    /// Synthesises a merger, walks from there, and returns the better of the start and the end.
    fn tune(&self, merger: &Merger, random: &mut Random) -> Candidate {
        let fsm = merger.merged_machine(self.plans);
        let logic = fsm.implement(self.encoding, random.word());
        let start = Candidate { merger: merger.clone(), fsm, logic };
        if !self.encoding.is_searched() {
            return start;
        }

        let Point { merger, mode_codes, state_codes, cover, .. } = self.walk(&start, random);
        let fsm = merger.merged_machine(self.plans);
        let logic = fsm.implement_with(&mode_codes, &state_codes, cover.cubes, self.encoding);
        let end = Candidate { merger, fsm, logic };
        std::cmp::min_by_key(start, end, |candidate| candidate.logic.cost(self.encoding))
    }

    /// The best point of a random walk.
    fn walk(&self, start: &Candidate, random: &mut Random) -> Point {
        let mut slices = SliceCosts::new(self.plans);
        let slice_limit = slices.cost(&start.merger);
        let mut here = Point {
            merger: start.merger.clone(),
            mode_codes: start.logic.modes.clone(),
            state_codes: start.logic.states.clone(),
            cover: start.logic.cover.clone(),
            cost: self.rate(&start.logic.cover),
        };
        let mut best = here.clone();

        for _ in 0..(WALK_BUDGET / start.fsm.bulk().pow(2)).min(MOST_STEPS) {
            let other_merger = self.other_merger(&here.merger, &mut slices, slice_limit, random);
            let next = self.step(&here, other_merger, random);
            if next.cost < best.cost {
                best = next.clone();
            }
            let is_near_best = next.cost.size <= best.cost.size + 1;
            if next.cost.size <= here.cost.size || is_near_best && random.below(UPHILL_ODDS) == 0 {
                here = next;
            }
        }
        best
    }

    /// Tries to move a few states of one plan, so that the slices cost at most `limit`.
    fn other_merger(
        &self,
        merger: &Merger,
        slices: &mut SliceCosts,
        limit: usize,
        random: &mut Random,
    ) -> Option<Merger> {
        if self.freedom == Freedom::Codes {
            return None;
        }
        let merged_states = merger.states();
        for _ in 0..MERGER_TRIES {
            let mut changed = merger.clone();
            let hosts = &mut changed.hosts[random.below(self.plans.len())];
            for _ in 0..1 + random.below(MOST_STATES_MOVED) {
                let state = random.below(hosts.len());
                let host = random.below(merged_states);
                *hosts = with_guest_moved(hosts, state, host);
            }
            if changed != *merger && slices.cost(&changed) <= limit {
                return Some(changed);
            }
        }
        None
    }

    /// Makes one random change, and minimises the logic again.
    fn step(&self, here: &Point, other_merger: Option<Merger>, random: &mut Random) -> Point {
        let mut next = here.clone();
        // Of twelve steps, six take the other merger if there is one, one gives some state the code
        // of all zeros, and two change a mode's code. All others change a state's code.
        match (random.below(12), other_merger) {
            (0..6, Some(merger)) => next.merger = merger,
            (6, _) => {
                next.state_codes = here.state_codes.zero_at(random.below(here.merger.states()))
            }
            // The first mode's code stays all zeros, so two modes leave no choice.
            (7 | 8, _) if self.plans.len() > 2 => {
                next.mode_codes = here.mode_codes.mutated(random).zero_at(0);
            }
            _ => next.state_codes = here.state_codes.mutated(random),
        }

        let fsm = next.merger.merged_machine(self.plans);
        let function = fsm.encoded(&next.mode_codes, &next.state_codes);
        next.cover = function.minimise_from(next.cover.cubes, Effort::Quick);
        next.cost = self.rate(&next.cover);
        next
    }

    fn rate(&self, cover: &Cover) -> Cost {
        let [size, tie_break] = self.encoding.rate(cover);
        Cost { size, tie_break }
    }
}
