//! Finds the one-hot merger with the fewest states, and among those the fewest gates.
//!
//! A merger is a partition of all plans' states into *classes* of compatible states. Each class
//! becomes one merged state. Two states are compatible if they belong to different plans and no
//! output is 0 in one and 1 in the other. A *prime compatible* is a class that no further state can
//! join. The search has four phases:
//!
//! 1. Each state joins the first class that it fits, which gives a first merger.
//! 2. A minimum cover of the states by prime compatibles gives the fewest classes.
//! 3. A random walk lowers the number of gates, so that the last phase has a good merger to beat.
//! 4. Branch and bound improves the result or proves it optimal, if the budget lasts.

use bistro_logic::Random;
use bistro_logic::covering::fewest_columns;
use bistro_logic::fsm::Fsm;

use super::compatibles::PairChart;
use super::logic::{Cost, cost};
use super::next_state::StateGraph;
use crate::budget::{Budget, OutOfBudget};
use crate::merger::Merger;

/// The steps of the budget that a lower bound takes, for each state of the plans.
const BOUND_STEPS_PER_STATE: usize = 12;
/// The steps of the budget that an exact cost takes, for each state of the plans and each output.
const COST_STEPS_PER_ENTRY: usize = 12;
/// Counting the gates of the next-state logic takes about as long as for this many outputs.
const NEXT_STATE_AS_OUTPUTS: usize = 4;
/// One unit of the covering solver's effort is granted for this many steps of `--effort`.
const STEPS_PER_COVERING_EFFORT: u64 = 100;
/// The walk stops after this many moves in a row without a gain, for each pair of states.
const IDLE_MOVES_PER_PAIR: usize = 20;

/// The states of the [`PairChart`] in each merged state.
type Classes = Vec<Vec<usize>>;

/// The result of the search.
pub(super) struct Found {
    pub(super) merger: Merger,
    /// Whether it is proved that no merger costs less.
    pub(super) is_optimal: bool,
    /// The number of prime compatibles, unless there were too many to list.
    pub(super) prime_compatibles: Option<usize>,
}

struct Search<'a> {
    plans: &'a [Fsm],
    chart: &'a PairChart,
    budget: Budget,
    /// No merger has fewer states than this.
    fewest_states: usize,
    best: Classes,
    best_cost: Cost,
}

/// Searches for the cheapest merger.
///
/// A quarter of the `effort` goes to the prime compatibles, half to the walk, and a quarter to
/// branch and bound. What one phase leaves over goes to the next.
pub(super) fn search(plans: &[Fsm], effort: u64, seed: u64) -> Found {
    let chart = &PairChart::new(plans);
    let first = first_fit(chart);
    let mut search = Search {
        plans,
        chart,
        budget: Budget::new(effort / 4),
        fewest_states: Merger::first_with_first(plans).states(),
        best_cost: cost(plans, &to_merger(plans, chart, &first)),
        best: first,
    };

    let primes = chart.primes(&mut search.budget).ok();
    if let Some(primes) = &primes {
        search.cover_with_primes(primes, effort / STEPS_PER_COVERING_EFFORT);
    }

    search.budget.add(effort / 2);
    // Running out of budget only ends the walk early.
    search.random_walk(&mut Random::new(seed)).ok();

    search.budget.add(effort / 4);
    let is_optimal = search.branch_and_bound(&Classes::new(), 0).is_ok();

    let merger = to_merger(plans, chart, &search.best);
    Found { merger, is_optimal, prime_compatibles: primes.map(|primes| primes.len()) }
}

/// Puts each state into the first class that it fits, or into a new class.
fn first_fit(chart: &PairChart) -> Classes {
    let mut classes = Classes::new();
    for state in 0..chart.states() {
        match classes.iter_mut().find(|members| chart.can_join(members, state)) {
            Some(members) => members.push(state),
            None => classes.push(vec![state]),
        }
    }
    classes
}

/// The merger that some classes describe. It may be partial: the classes must hold the chart's
/// states from 0 up to some number, with none missing.
///
/// The merged states are numbered by their least members, so equal partitions have equal logic.
fn to_merger(plans: &[Fsm], chart: &PairChart, classes: &Classes) -> Merger {
    let mut classes: Vec<_> = classes.iter().filter(|members| !members.is_empty()).collect();
    classes.sort_by_key(|members| members.iter().min());

    let mut host_of_state = Vec::new();
    for (host, members) in classes.into_iter().enumerate() {
        host_of_state.extend(members.iter().map(|&state| (state, host)));
    }
    host_of_state.sort_unstable();

    let mut merger = Merger::empty(plans.len());
    for (state, host) in host_of_state {
        merger.hosts[chart.plan_of(state)].push(host);
    }
    merger
}

/// The classes that a state can join. The last, with the index `classes.len()`, is a new class.
fn open_classes(chart: &PairChart, classes: &Classes, state: usize) -> Vec<usize> {
    let existing = (0..classes.len()).filter(|&class| chart.can_join(&classes[class], state));
    existing.chain([classes.len()]).collect()
}

/// The classes after a state has joined one of its [`open_classes`].
fn with_state(classes: &Classes, class: usize, state: usize) -> Classes {
    let mut extended = classes.clone();
    match extended.get_mut(class) {
        Some(members) => members.push(state),
        None => extended.push(vec![state]),
    }
    extended
}

impl Search<'_> {
    /// Returns the cost of a whole partition, and keeps the partition if it is the best so far. It
    /// is kept even if the budget runs out.
    fn offer(&mut self, classes: &Classes) -> Result<Cost, OutOfBudget> {
        let cost = cost(self.plans, &to_merger(self.plans, self.chart, classes));
        if cost < self.best_cost {
            self.best_cost = cost;
            self.best = classes.clone();
        }
        let columns = NEXT_STATE_AS_OUTPUTS + self.plans[0].outputs.len();
        self.budget.spend(COST_STEPS_PER_ENTRY * self.chart.states() * columns)?;
        Ok(cost)
    }

    /// Covers the states with as few primes as possible, and offers the result.
    fn cover_with_primes(&mut self, primes: &[Vec<usize>], effort: u64) {
        let mut primes_of_state = vec![Vec::new(); self.chart.states()];
        for (prime, members) in primes.iter().enumerate() {
            for &state in members {
                primes_of_state[state].push(prime);
            }
        }
        let cover = fewest_columns(primes_of_state, effort as usize);
        if cover.proved {
            self.fewest_states = cover.columns.len();
        }

        // Primes may overlap. A state stays in the first of the chosen primes that has it.
        let mut is_placed = vec![false; self.chart.states()];
        let mut classes = Classes::new();
        for &prime in &cover.columns {
            let members: Vec<_> =
                primes[prime].iter().copied().filter(|&state| !is_placed[state]).collect();
            for &state in &members {
                is_placed[state] = true;
            }
            classes.push(members);
        }
        // The next phase has a budget of its own, so running out here does not matter.
        self.offer(&classes).ok();
    }

    /// Moves states between classes at random, starting from the best partition.
    fn random_walk(&mut self, random: &mut Random) -> Result<(), OutOfBudget> {
        let states = self.chart.states();
        let mut here = self.best.clone();
        let mut cost_here = self.best_cost;
        let mut idle_moves = 0;
        while idle_moves < IDLE_MOVES_PER_PAIR * states * states {
            self.budget.spend(states)?;
            idle_moves += 1;
            let Some(next) = self.random_move(&here, random) else { continue };

            let best_before = self.best_cost;
            let cost = self.offer(&next)?;
            if cost < best_before {
                idle_moves = 0;
            }

            // A move that adds `n` gates is accepted with a probability of 1 in 4 to the power `n`.
            let allowed_rise = random.word().trailing_zeros() as usize / 2;
            if (cost.states, cost.gates) <= (cost_here.states, cost_here.gates + allowed_rise) {
                here = next;
                cost_here = cost;
            }
        }
        Ok(())
    }

    /// Moves a random state to a random class. The members there that are not compatible with it go
    /// to the class that it left. Returns `None` if they do not fit there.
    fn random_move(&self, classes: &Classes, random: &mut Random) -> Option<Classes> {
        let from = random.below(classes.len());
        let to = random.below(classes.len());
        let member = random.below(classes[from].len());
        if from == to {
            return None;
        }

        let mut next = classes.clone();
        let state = next[from].swap_remove(member);
        let displaced: Vec<_> =
            next[to].extract_if(.., |other| !self.chart.are_compatible(state, *other)).collect();
        if !displaced.iter().all(|&other| self.chart.can_join(&next[from], other)) {
            return None;
        }
        next[from].extend(displaced);
        next[to].push(state);
        next.retain(|members| !members.is_empty());
        Some(next)
    }

    /// Tries each class for `state`, the most promising first. `classes` has all earlier states.
    fn branch_and_bound(&mut self, classes: &Classes, state: usize) -> Result<(), OutOfBudget> {
        if state == self.chart.states() {
            self.offer(classes)?;
            return Ok(());
        }

        let mut choices = Vec::new();
        for class in open_classes(self.chart, classes, state) {
            self.budget.spend(BOUND_STEPS_PER_STATE * self.chart.states())?;
            choices.push((self.lower_bound(&with_state(classes, class, state), state + 1), class));
        }
        choices.sort_unstable();

        for (bound, class) in choices {
            if bound < self.best_cost {
                self.branch_and_bound(&with_state(classes, class, state), state + 1)?;
            }
        }
        Ok(())
    }

    /// A lower bound on the cost of completing a partition of the first `placed` states.
    fn lower_bound(&self, classes: &Classes, placed: usize) -> Cost {
        // States that fit no class need new classes, and those of one plan cannot share one.
        let mut misfits_of_plan = vec![0; self.plans.len()];
        for state in placed..self.chart.states() {
            if !classes.iter().any(|members| self.chart.can_join(members, state)) {
                misfits_of_plan[self.chart.plan_of(state)] += 1;
            }
        }
        let states = classes.len() + misfits_of_plan.into_iter().max().unwrap_or(0);

        let graph = StateGraph::new(self.plans, &to_merger(self.plans, self.chart, classes));
        Cost {
            states: states.max(self.fewest_states),
            gates: graph.fewest_gates(),
            arcs: graph.arc_count(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_machines::random_plans;

    /// Small random sets of plans, each with all its mergers.
    fn cases() -> impl Iterator<Item = (Vec<Fsm>, Vec<Merger>)> {
        const LENGTHS: [&[usize]; 4] = [&[4, 3, 1], &[2, 3, 3], &[5, 4], &[2, 2, 2, 2]];
        let mut random = Random::new(1);
        LENGTHS.into_iter().cycle().take(60).map(move |lengths| {
            let plans = random_plans(lengths, 4, "01---", &mut random);
            let mergers = all_mergers(&plans);
            (plans, mergers)
        })
    }

    fn all_mergers(plans: &[Fsm]) -> Vec<Merger> {
        let chart = &PairChart::new(plans);
        let mut partitions = vec![Classes::new()];
        for state in 0..chart.states() {
            let mut extended = Vec::new();
            for classes in &partitions {
                for class in open_classes(chart, classes, state) {
                    extended.push(with_state(classes, class, state));
                }
            }
            partitions = extended;
        }
        partitions.iter().map(|classes| to_merger(plans, chart, classes)).collect()
    }

    fn least_cost(plans: &[Fsm], mergers: &[Merger]) -> Option<Cost> {
        mergers.iter().map(|merger| cost(plans, merger)).min()
    }

    #[test]
    fn the_bound_on_gates_never_exceeds_the_real_gates() {
        for (plans, mergers) in cases() {
            for merger in &mergers {
                let bound = StateGraph::new(&plans, merger).fewest_gates();
                assert!(bound <= cost(&plans, merger).gates);
            }
        }
    }

    #[test]
    fn no_partition_of_small_random_plans_is_cheaper() {
        for (plans, mergers) in cases() {
            let found = search(&plans, u64::MAX, 1);
            assert!(found.is_optimal);
            assert_eq!(Some(cost(&plans, &found.merger)), least_cost(&plans, &mergers));
        }
    }

    #[test]
    fn branch_and_bound_finds_the_optimum_without_the_other_phases() {
        for (plans, mergers) in cases() {
            let mut search = Search {
                plans: &plans,
                chart: &PairChart::new(&plans),
                budget: Budget::new(u64::MAX),
                fewest_states: 0,
                best: Classes::new(),
                best_cost: Cost { states: usize::MAX, gates: 0, arcs: 0 },
            };
            assert!(search.branch_and_bound(&Classes::new(), 0).is_ok());
            assert_eq!(Some(search.best_cost), least_cost(&plans, &mergers));
        }
    }
}
