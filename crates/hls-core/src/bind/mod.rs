//! Binding: chooses the register of each value and the functional unit of each operation.
//!
//! One run of a binder has four steps:
//!
//! 1. [Rescheduling](reschedule) moves operations within the same steps and units.
//! 2. [Allocation](allocate) builds the [conflict graph](conflict_graph) of that schedule.
//! 3. The paper's method makes a first binding: Avra's [colouring](colour), or for `non-scan` the
//!    [merging](merge) of Flottes, Hammad and Rouzeyre.
//! 4. [Annealing](anneal) improves the binding under the binder's own [cost](goal).
//!
//! Several runs go in parallel, each with its own random numbers. For a binder other than `plain`,
//! one run anneals the result of `plain`, so the binder is never worse than `plain` by its own
//! cost. In a small design, the results are built as gates and the smallest is kept.

mod allocate;
mod anneal;
mod binding;
mod classes;
mod colour;
mod conflict_graph;
mod cooling;
mod counter;
mod goal;
mod lifetimes;
mod merge;
mod moves;
mod reschedule;
mod tracked;

use bistro_logic::Random;
use rayon::prelude::*;

pub(crate) use self::binding::Binding;
pub(crate) use self::classes::Variables;
pub(crate) use self::conflict_graph::{ConflictGraph, Origin, Target};
use self::goal::{Goal, Weights};
use self::tracked::TrackedBinding;
use crate::cost::Counts;
use crate::graph::Graph;
use crate::options::{Binder, Options};
use crate::schedule::Schedule;

/// At an effort of 1, the moves that annealing tries for each slot and each task.
const MOVES_PER_ITEM: usize = 150;
/// At an effort of 1, the most moves of one annealing. It bounds the time on a large design.
const MOST_MOVES: usize = 200_000;
/// At an effort of 1, the most transfers that the analyses of one annealing may visit.
const ANALYSIS_BUDGET: usize = 12_000_000;

/// The number of runs, times the tasks and blocks of the design. A small design gets more runs,
/// because each is quick and luck matters more.
const RUN_BUDGET: usize = 160;
const FEWEST_RUNS: usize = 2;
const MOST_RUNS: usize = 8;

/// The most tasks in a design whose bindings are built as gates to compare them.
const MOST_TASKS_TO_BUILD: usize = 64;

/// Builds a binding as gates, and returns their area with the test logic that a binder is meant
/// for.
pub(crate) type MeasureArea<'a> = &'a (dyn Fn(&BoundProcess, Binder) -> f64 + Sync);

/// A process that is scheduled and bound.
#[derive(Clone)]
pub(crate) struct BoundProcess {
    /// The conflict graph, which holds the final schedule.
    pub(crate) graph: ConflictGraph,
    pub(crate) binding: Binding,
    /// The cost under the goal that the binding was made for.
    cost: f64,
    counts: Counts,
}

struct Search<'a> {
    graph: &'a Graph,
    schedule: &'a Schedule,
    options: &'a Options,
    /// Set if the results are to be compared by their real area.
    measure_area: Option<MeasureArea<'a>>,
}

/// Binds one scheduled process with the binder that the options name.
pub(crate) fn bind(
    graph: &Graph,
    schedule: &Schedule,
    measure_area: Option<MeasureArea>,
    options: &Options,
) -> BoundProcess {
    let anneals = options.effort > 0;
    let measure_area =
        measure_area.filter(|_| anneals && schedule.tasks.len() <= MOST_TASKS_TO_BUILD);
    let search = Search { graph, schedule, options, measure_area };

    let plain_results = search.run_all(Goal::Area, None);
    let plain = search.best(plain_results.clone(), Binder::Plain);
    let goal = match options.bind {
        Binder::Plain => return plain,
        Binder::Ralloc => Goal::Bilbo,
        Binder::Orthogonal => Goal::Orthogonal,
        Binder::NonScan => Goal::NonScan {
            weights: Weights { area: options.area_weight, testability: options.test_weight },
            plain_registers: plain.counts.registers,
        },
    };

    let mut results = search.run_all(goal, anneals.then_some(&plain));
    match goal {
        // The goal's penalties must not leave the reported figure worse than that of `plain`.
        Goal::Bilbo if anneals => {
            results.retain(|result| result.counts.cost2() <= plain.counts.cost2());
        }
        Goal::NonScan { plain_registers, .. } if anneals => {
            results.retain(|result| result.counts.registers <= plain_registers);
        }
        // Real areas can be compared whatever the goal was, and a plain binding may be smallest.
        Goal::Orthogonal if measure_area.is_some() => results.extend(plain_results),
        _ => {}
    }
    if results.is_empty() { plain } else { search.best(results, options.bind) }
}

impl Search<'_> {
    /// The result with the least real area, if that is measured, or else with the least cost.
    fn best(&self, results: Vec<BoundProcess>, binder: Binder) -> BoundProcess {
        let rate = |result: &BoundProcess| match self.measure_area {
            // Area alone says nothing of the testability that `non-scan` is after.
            Some(measure_area) if binder != Binder::NonScan => measure_area(result, binder),
            _ => result.cost,
        };
        let (_, best) = results
            .into_par_iter()
            .map(|result| (rate(&result), result))
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
            .expect("there is at least one run");
        best
    }

    /// Makes every run for a goal. Some of the runs start from `plain`, if it is given.
    fn run_all(&self, goal: Goal, plain: Option<&BoundProcess>) -> Vec<BoundProcess> {
        let size = self.schedule.tasks.len() + self.graph.blocks.len();
        let runs = match self.options.effort {
            0 => 1,
            _ => (RUN_BUDGET / size).clamp(FEWEST_RUNS, MOST_RUNS),
        };
        // The colouring knows nothing of the orthogonal goal, so `plain` is as good a start there.
        let starts_from_plain = |run: usize| match goal {
            Goal::Orthogonal => run.is_multiple_of(2),
            _ => run == 0,
        };
        (0..runs)
            .into_par_iter()
            .map(|run| self.run(goal, plain.filter(|_| starts_from_plain(run)), run))
            .collect()
    }

    /// Makes one run, from the schedule and binding of `start` or else by the paper's method.
    fn run(&self, goal: Goal, start: Option<&BoundProcess>, run: usize) -> BoundProcess {
        let random = &mut Random::new(Random::new(self.options.seed).word_at(run as u64));
        let (graph, first) = match start {
            Some(start) => (start.graph.clone(), start.binding.clone()),
            None => self.first_binding(goal, random),
        };

        let mut most_moves = MOST_MOVES;
        if goal.needs_analysis() {
            most_moves = most_moves.min(ANALYSIS_BUDGET / (1 + graph.transfers.len()));
        }
        let moves = self.moves(graph.size(), most_moves);
        let best = anneal::anneal(TrackedBinding::new(&graph, &first), goal, moves, random);

        // Tracking the best binding afresh numbers its registers without gaps, and counts it.
        let TrackedBinding { binding, counts, .. } = TrackedBinding::new(&graph, &best.binding);
        BoundProcess { graph, binding, cost: best.cost, counts }
    }

    /// Reschedules, allocates, and binds the registers by the paper's method.
    fn first_binding(&self, goal: Goal, random: &mut Random) -> (ConflictGraph, Binding) {
        let avoid_self_adjacency = matches!(goal, Goal::Bilbo);
        let mut schedule = self.schedule.clone();
        let moves = self.moves(schedule.tasks.len(), MOST_MOVES);
        reschedule::reschedule(self.graph, &mut schedule, avoid_self_adjacency, moves, random);

        let graph = allocate::allocate(self.graph, schedule);
        let binding = match goal {
            Goal::NonScan { weights, .. } => merge::merge_registers(&graph, weights),
            _ => colour::colour_registers(&graph, avoid_self_adjacency),
        };
        (graph, binding)
    }

    /// The moves of an annealing of so many items, given the most for an effort of 1.
    fn moves(&self, items: usize, most: usize) -> usize {
        self.options.effort * (MOVES_PER_ITEM * items).min(most)
    }
}
