//! Finds the merger with the fewest states, and of those the fewest gates.

use bistro_logic::Random;
use bistro_logic::covering::fewest_columns;
use bistro_logic::fsm::Fsm;

use super::compatibles::Chart;
use super::graph::Graph;
use super::hardware::{Price, price};
use crate::budget::{Budget, Spent};
use crate::merger::Merger;

/// The work of a bound, for each state of the plans, and of a price, for each state and output.
const BOUND: usize = 12;
const PRICE: usize = 12;
/// The moves in a row that may bring no gain, times the square of the plans' states.
const PATIENCE: usize = 20;

/// The members of each merged state.
type Classes = Vec<Vec<usize>>;

struct Search<'a> {
    plans: &'a [Fsm],
    chart: &'a Chart,
    budget: Budget,
    /// No merger has fewer states.
    fewest_states: usize,
    best: (Price, Classes),
}

/// The best merger, whether that is proved, and the number of prime compatibles.
pub(super) fn search(plans: &[Fsm], effort: u64, seed: u64) -> (Merger, bool, Option<usize>) {
    let chart = &Chart::new(plans);
    let mut classes = Classes::new();
    for state in 0..chart.states.len() {
        match classes.iter_mut().find(|members| chart.admits(members, state)) {
            Some(members) => members.push(state),
            None => classes.push(vec![state]),
        }
    }
    let (best, fewest_states) = (
        (price(plans, &merger(plans, chart, &classes)), classes),
        Merger::first_with_first(plans).states(),
    );
    let mut search = Search { plans, chart, budget: Budget(effort / 4), fewest_states, best };
    let primes = chart.primes(&mut search.budget).ok();
    primes.iter().for_each(|primes| search.cover(primes, effort / 100));
    search.budget.0 += effort / 2;
    _ = search.wander(&mut Random::new(seed));
    search.budget.0 += effort / 4;
    let optimal = search.branch(&Classes::new(), 0).is_ok();
    (merger(plans, chart, &search.best.1), optimal, primes.map(|primes| primes.len()))
}

/// The merged states are numbered by their first members, so that equal mergers have equal logic.
fn merger(plans: &[Fsm], chart: &Chart, classes: &Classes) -> Merger {
    let mut classes = Vec::from_iter(classes.iter().filter(|members| !members.is_empty()));
    classes.sort_by_key(|members| members.iter().min());
    let mut hosts = Vec::from_iter(
        classes
            .iter()
            .enumerate()
            .flat_map(|(host, members)| members.iter().map(move |&state| (state, host))),
    );
    hosts.sort_unstable();
    let mut merger = Merger(vec![Vec::new(); plans.len()]);
    hosts.into_iter().for_each(|(state, host)| merger.0[chart.states[state].0].push(host));
    merger
}

impl Search<'_> {
    fn offer(&mut self, classes: &Classes) -> Result<Price, Spent> {
        let price = price(self.plans, &merger(self.plans, self.chart, classes));
        if price < self.best.0 {
            self.best = (price, classes.clone());
        }
        self.budget
            .spend(PRICE * self.chart.states.len() * (4 + self.plans[0].outputs.len()))
            .map(|()| price)
    }

    /// The least cover by primes has the fewest states.
    fn cover(&mut self, primes: &[Vec<usize>], effort: u64) {
        let mut rows = vec![Vec::new(); self.chart.states.len()];
        primes
            .iter()
            .enumerate()
            .for_each(|(prime, members)| members.iter().for_each(|&state| rows[state].push(prime)));
        let (choice, mut taken) =
            (fewest_columns(rows, effort as usize), vec![false; self.chart.states.len()]);
        let class = |&prime: &usize| {
            primes[prime]
                .iter()
                .copied()
                .filter(|&state| !std::mem::replace(&mut taken[state], true))
                .collect()
        };
        _ = self.offer(&choice.columns.iter().map(class).collect());
        if choice.proved {
            self.fewest_states = choice.columns.len();
        }
    }

    /// Moves and swaps states at random, to give branch and bound a good merger to beat.
    fn wander(&mut self, random: &mut Random) -> Result<(), Spent> {
        let (count, (mut price, mut here), mut stale) =
            (self.chart.states.len(), self.best.clone(), 0);
        while stale < PATIENCE * count * count {
            self.budget.spend(count)?;
            stale += 1;
            let (mut next, from, to) =
                (here.clone(), random.below(here.len()), random.below(here.len()));
            let place = random.below(next[from].len());
            let state = next[from].swap_remove(place);
            let ousted = Vec::from_iter(
                next[to].extract_if(.., |member| !self.chart.compatible[state][*member]),
            );
            if from == to || !ousted.iter().all(|&other| self.chart.admits(&next[from], other)) {
                continue;
            }
            next[from].extend(ousted);
            next[to].push(state);
            next.retain(|members| !members.is_empty());
            let best = self.best.0;
            let new = self.offer(&next)?;
            stale *= usize::from(new >= best);
            let allowance = random.word().trailing_zeros() as usize / 2;
            if (new.states, new.gates) <= (price.states, price.gates + allowance) {
                (price, here) = (new, next);
            }
        }
        Ok(())
    }

    /// Tries each place for one state after another.
    fn branch(&mut self, classes: &Classes, state: usize) -> Result<(), Spent> {
        if state == self.chart.states.len() {
            return self.offer(classes).map(drop);
        }
        let mut ways = Vec::new();
        for class in 0..=classes.len() {
            if classes.get(class).is_none_or(|members| self.chart.admits(members, state)) {
                self.budget.spend(BOUND * self.chart.states.len())?;
                ways.push((self.bound(&joined(classes, class, state), state + 1), class));
            }
        }
        ways.sort_unstable();
        for (bound, class) in ways {
            if bound < self.best.0 {
                self.branch(&joined(classes, class, state), state + 1)?;
            }
        }
        Ok(())
    }

    fn bound(&self, classes: &Classes, placed: usize) -> Price {
        let mut homeless = vec![0; self.plans.len()];
        for state in (placed..self.chart.states.len())
            .filter(|&state| !classes.iter().any(|members| self.chart.admits(members, state)))
        {
            homeless[self.chart.states[state].0] += 1;
        }
        let graph = Graph::new(self.plans, &merger(self.plans, self.chart, classes));
        let states = classes.len() + homeless.into_iter().max().unwrap_or(0);
        Price {
            states: states.max(self.fewest_states),
            gates: graph.least_gates(),
            arcs: graph.arcs(),
        }
    }
}

fn joined(classes: &Classes, class: usize, state: usize) -> Classes {
    let mut joined = classes.clone();
    joined.resize(classes.len().max(class + 1), Vec::new());
    joined[class].push(state);
    joined
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::random_plans;

    #[test]
    fn no_partition_of_small_random_plans_is_cheaper() {
        let mut random = Random::new(1);
        for case in 0..60 {
            let plans = &random_plans(
                [&[4, 3, 1][..], &[2, 3, 3], &[5, 4], &[2, 2, 2, 2]][case % 4],
                4,
                "01---",
                &mut random,
            );
            let chart = &Chart::new(plans);
            let all = (0..chart.states.len()).fold(vec![Classes::new()], |ways, state| {
                let longer = |way: &Classes| {
                    Vec::from_iter(
                        (0..=way.len())
                            .filter(|&class| {
                                way.get(class).is_none_or(|members| chart.admits(members, state))
                            })
                            .map(|class| joined(way, class, state)),
                    )
                };
                ways.iter().flat_map(longer).collect()
            });
            let prices = Vec::from_iter(
                all.iter()
                    .map(|classes| merger(plans, chart, classes))
                    .map(|merger| (price(plans, &merger), Graph::new(plans, &merger))),
            );
            assert!(prices.iter().all(|(price, graph)| graph.least_gates() <= price.gates));
            let least = prices.iter().map(|found| found.0).min();

            let (found, optimal, _) = search(plans, u64::MAX, 1);
            assert_eq!((Some(price(plans, &found)), optimal), (least, true));
            // Branch and bound must get there without the walk, too.
            let worst = Price { states: usize::MAX, gates: 0, arcs: 0 };
            let mut bare = Search {
                plans,
                chart,
                budget: Budget(u64::MAX),
                fewest_states: 0,
                best: (worst, Classes::new()),
            };
            assert!(bare.branch(&Classes::new(), 0).is_ok() && Some(bare.best.0) == least);
        }
    }
}
