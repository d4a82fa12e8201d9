//! Slices only predict the encoded logic. This walks from a merger and its codes to others, and
//! minimises each.

use bistro_logic::Random;
use bistro_logic::cover::{Cover, Effort};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm};
use rayon::prelude::*;

use super::slices::Slices;
use crate::merger::Merger;
use crate::placement::with_move;
use crate::report::Candidate;

/// The steps of a walk, times the square of the machine's bulk.
const WORK: usize = 1_500_000;
const MOST_STEPS: usize = 3000;

/// What a walk may change.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Codes,
    /// The merger too, if its slices cost no more.
    CodesAndMerger,
}

#[derive(Clone)]
struct Point {
    merger: Merger,
    modes: Codes,
    states: Codes,
    cover: Cover,
    cost: [usize; 2],
}

/// The best end of one walk from each start.
pub(super) fn tuned(
    plans: &[Fsm],
    starts: &[&Merger],
    freedom: Freedom,
    encoding: Encoding,
    seed: u64,
) -> Candidate {
    let walk = |(number, merger): (usize, &&Merger)| {
        let random = &mut Random::new(Random::new(seed).word_at(number as u64));
        let first =
            Candidate::new((*merger).clone(), merger.machine(plans), encoding, random.word());
        if !encoding.is_searched() {
            return first;
        }
        let Point { merger, modes, states, cover, .. } =
            walk(plans, &first, freedom, encoding, random);
        let fsm = merger.machine(plans);
        let last = Candidate {
            implementation: fsm.implement_with(&modes, &states, cover.cubes, encoding),
            merger,
            fsm,
        };
        std::cmp::min_by_key(first, last, |found| found.implementation.cost(encoding))
    };
    let ends = starts.par_iter().enumerate().map(walk);
    ends.min_by_key(|found| found.implementation.cost(encoding)).expect("there is a start")
}

fn walk(
    plans: &[Fsm],
    first: &Candidate,
    freedom: Freedom,
    encoding: Encoding,
    random: &mut Random,
) -> Point {
    let (Candidate { merger, implementation: given, fsm }, mut slices) =
        (first, Slices::new(plans));
    let (limit, hosts) = (slices.cost(merger), merger.states());
    let mut here = Point {
        merger: merger.clone(),
        modes: given.modes.clone(),
        states: given.states.clone(),
        cost: encoding.rate(&given.cover),
        cover: given.cover.clone(),
    };
    let mut best = here.clone();
    for _ in 0..(WORK / fsm.bulk().pow(2)).min(MOST_STEPS) {
        let mut next = here.clone();
        let change = |_| {
            let (mut merger, plan) = (here.merger.clone(), random.below(plans.len()));
            for _ in 0..1 + random.below(3) {
                merger.0[plan] = with_move(
                    &merger.0[plan],
                    random.below(merger.0[plan].len()),
                    random.below(hosts),
                );
            }

            (merger != here.merger && slices.cost(&merger) <= limit).then_some(merger)
        };
        let moved = (0..if freedom == Freedom::Codes { 0 } else { 8 }).find_map(change);
        match (random.below(12), moved) {
            (0..6, Some(merger)) => next.merger = merger,
            (6, _) => next.states = here.states.zero_at(random.below(hosts)),
            (7 | 8, _) if plans.len() > 2 => next.modes = here.modes.mutated(random).zero_at(0),
            _ => next.states = here.states.mutated(random),
        }
        next.cover = next
            .merger
            .machine(plans)
            .encoded(&next.modes, &next.states)
            .minimise_from(next.cover.cubes, Effort::Quick);
        next.cost = encoding.rate(&next.cover);
        if next.cost < best.cost {
            best = next.clone();
        }
        if next.cost[0] <= here.cost[0] || next.cost[0] <= best.cost[0] + 1 && random.below(30) == 0
        {
            here = next;
        }
    }
    best
}
