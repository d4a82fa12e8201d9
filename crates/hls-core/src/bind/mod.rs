//! Binds operations to units and values to registers.
//!
//! Each binder starts from its paper's method, and anneals that under its own cost, from several
//! schedules of the same length. It also starts from `plain`'s result, so it is never worse by that cost.
//! Of a small design's results, the one with the fewest real gates is kept.

mod anneal;
mod binding;
mod classes;
mod colour;
mod conflicts;
mod goal;
mod merge;
mod units;

use bistro_logic::Random;
use rayon::prelude::*;

use self::binding::Binding;
pub(crate) use self::binding::Choices;
pub(crate) use self::classes::Variables;
pub(crate) use self::conflicts::{Conflicts, Origin, Target};
use self::goal::Goal;
use crate::cost::Counts;
use crate::graph::Graph;
use crate::schedule::Schedule;
use crate::{Binder, Options};

/// At an effort of 1: the moves for each slot and task, and the most for one start.
const MOVES: usize = 150;
const MOST_MOVES: usize = 200_000;
/// The transfers that one start may analyse.
const ANALYSIS: usize = 12_000_000;
/// The starts, times the tasks and blocks.
const STARTS: usize = 160;
const MOST_STARTS: usize = 8;

/// The most tasks of a design whose bindings are built to compare them.
const PRICED: usize = 64;

/// The real area of a binding for a binder.
pub(crate) type Price<'a> = &'a (dyn Fn(&Bound, Binder) -> f64 + Sync);

#[derive(Clone)]
pub(crate) struct Bound {
    pub(crate) graph: Conflicts,
    pub(crate) choices: Choices,
    cost: f64,
    counts: Counts,
}

struct Search<'a> {
    graph: &'a Graph,
    schedule: &'a Schedule,
    options: &'a Options,
}

pub(crate) fn bind(
    graph: &Graph,
    schedule: &Schedule,
    price: Option<Price>,
    options: &Options,
) -> Bound {
    let price = price.filter(|_| options.effort > 0 && schedule.tasks.len() <= PRICED);
    let best = |found: Vec<Bound>, binder: Binder| {
        let rated = found.into_par_iter().map(|bound| {
            (
                price
                    .filter(|_| binder != Binder::NonScan)
                    .map_or(bound.cost, |price| price(&bound, binder)),
                bound,
            )
        });
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a start").1
    };
    let search = Search { graph, schedule, options };
    let smallest = search.all(Goal::Area, None);
    let plain = best(smallest.clone(), Binder::Plain);
    let goal = match options.bind {
        Binder::Plain => return plain,
        Binder::Ralloc => Goal::Bilbo,
        Binder::Orthogonal => Goal::Orthogonal,
        Binder::NonScan => Goal::NonScan {
            area: options.area_weight,
            test: options.test_weight,
            registers: plain.counts.registers,
        },
    };
    let mut found = search.all(goal, Some(&plain).filter(|_| options.effort > 0));
    match goal {
        Goal::Bilbo if options.effort > 0 => {
            found.retain(|bound| bound.counts.cost2() <= plain.counts.cost2())
        }
        Goal::NonScan { registers, .. } if options.effort > 0 => {
            found.retain(|bound| bound.counts.registers <= registers)
        }
        Goal::Orthogonal if price.is_some() => found.extend(smallest),
        _ => {}
    }
    if found.is_empty() { plain } else { best(found, options.bind) }
}

impl Search<'_> {
    fn all(&self, goal: Goal, given: Option<&Bound>) -> Vec<Bound> {
        let starts = if self.options.effort == 0 {
            1
        } else {
            (STARTS / (self.schedule.tasks.len() + self.graph.blocks.len())).clamp(2, MOST_STARTS)
        };
        (0..starts)
            .into_par_iter()
            .map(|start| {
                self.one(
                    goal,
                    given.filter(|_| {
                        start == 0 || start % 2 == 0 && matches!(goal, Goal::Orthogonal)
                    }),
                    start,
                )
            })
            .collect()
    }

    fn one(&self, goal: Goal, given: Option<&Bound>, start: usize) -> Bound {
        let random = &mut Random::new(Random::new(self.options.seed).word_at(start as u64));
        let moves = |size: usize, most: usize| self.options.effort * (MOVES * size).min(most);
        let mut schedule = given.map_or(self.schedule, |given| &given.graph.schedule).clone();
        if given.is_none() {
            units::improve(
                self.graph,
                &mut schedule,
                matches!(goal, Goal::Bilbo),
                moves(self.schedule.tasks.len(), MOST_MOVES),
                random,
            );
        }
        let graph = Conflicts::new(self.graph, schedule);
        let first = match (given, goal) {
            (Some(given), _) => given.choices.clone(),
            (None, Goal::NonScan { area, test, .. }) => merge::merge(&graph, [area, test]),
            (None, _) => colour::colour(&graph, matches!(goal, Goal::Bilbo)),
        };
        let most = if goal.needs_analysis() {
            (ANALYSIS / (1 + graph.transfers.len())).min(MOST_MOVES)
        } else {
            MOST_MOVES
        };
        let (cost, choices) = anneal::anneal(
            Binding::new(&graph, &first),
            goal,
            moves(graph.slots.len() + graph.operations.len(), most),
            random,
        );
        let Binding { choices, counts, .. } = Binding::new(&graph, &choices);
        Bound { graph, choices, cost, counts }
    }
}
