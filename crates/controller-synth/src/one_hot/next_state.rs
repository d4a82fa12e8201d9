//! The transition graph of a whole or partial merger, and its next-state logic: section 8.6.1.

use std::collections::{BTreeMap, BTreeSet};

use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::Fsm;

use crate::merger::Merger;

/// One bit for each plan.
pub(super) type Plans = u64;

/// Where a plan goes from a state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    /// Whether it leaves a last state: for Tail, or else to start again.
    is_last: bool,
    to: usize,
}

pub(super) struct Graph {
    steps: Vec<BTreeMap<Step, Plans>>,
    entries: BTreeMap<usize, Plans>,
}

/// What the next state depends on.
pub(super) struct Inputs<'a> {
    /// 1 in Head once the shift counter is done.
    pub(super) start: Value,
    pub(super) test_count_done: Value,
    pub(super) plans: &'a [Value],
    pub(super) states: &'a [Value],
}

pub(super) struct NextState {
    pub(super) states: Vec<Value>,
    pub(super) tail: Value,
    /// The sets of states whose OR it has made.
    pub(super) sums: Vec<Vec<usize>>,
}

impl Graph {
    /// A plan of which only the first states have hosts has only the arcs between those.
    pub(super) fn new(plans: &[Fsm], merger: &Merger) -> Self {
        let mut graph =
            Self { steps: vec![BTreeMap::new(); merger.states()], entries: BTreeMap::new() };
        for (plan, hosts) in merger.0.iter().enumerate().filter(|plan| !plan.1.is_empty()) {
            *graph.entries.entry(hosts[0]).or_default() |= 1 << plan;
            let onward =
                hosts.windows(2).map(|pair| (pair[0], Step { is_last: false, to: pair[1] }));
            let back = hosts
                .get(plans[plan].states.len() - 1)
                .map(|&last| (last, Step { is_last: true, to: hosts[0] }));
            onward
                .chain(back)
                .for_each(|(from, step)| *graph.steps[from].entry(step).or_default() |= 1 << plan);
        }
        graph
    }

    pub(super) fn arcs(&self) -> usize {
        let from = |steps: &BTreeMap<Step, Plans>| {
            BTreeSet::from_iter(steps.keys().map(|step| step.to)).len()
                + usize::from(steps.keys().any(|step| step.is_last))
        };
        self.entries.len() + self.steps.iter().map(from).sum::<usize>()
    }

    /// The gates that no choice of selects, no output and no further arc can save.
    pub(super) fn least_gates(&self) -> usize {
        let forks = |ways: usize| if ways > 1 { ways } else { 0 };
        let steps = || self.steps.iter().flat_map(BTreeMap::keys);
        let restarts =
            BTreeSet::from_iter(steps().filter(|step| step.is_last).map(|step| step.to)).len();
        let reached =
            BTreeSet::from_iter(steps().map(|step| step.to).chain(self.entries.keys().copied()))
                .len();
        let ands = 1
            + forks(self.entries.len())
            + self.steps.iter().map(|steps| forks(steps.len())).sum::<usize>();
        // Each place to restart at has an AND, and either an OR or the AND before Tail.
        ands + 2 * restarts + steps().count() + self.entries.len() - reached
    }

    pub(super) fn write(&self, formula: &mut Formula, inputs: &Inputs) -> NextState {
        let mut gated = |source: Value, own: Plans, all: Plans| {
            let rest = all & !own;
            let (named, inverted) = if (own.count_ones(), own) <= (rest.count_ones(), rest) {
                (own, false)
            } else {
                (rest, true)
            };
            let any = formula.or(&Vec::from_iter(
                (0..inputs.plans.len())
                    .filter(|plan| named >> plan & 1 == 1)
                    .map(|plan| inputs.plans[plan]),
            ));
            formula.and(&[source, any ^ inverted])
        };
        let all = |ways: &mut dyn Iterator<Item = &Plans>| ways.fold(0, |all, own| all | own);
        // For each state: the arcs onward to it, those back to it, and the one from Head.
        let mut terms = vec![[(); 3].map(|()| Vec::new()); self.steps.len()];
        for (&source, steps) in inputs.states.iter().zip(&self.steps) {
            steps.iter().for_each(|(step, &own)| {
                terms[step.to][usize::from(step.is_last)].push(gated(
                    source,
                    own,
                    all(&mut steps.values()),
                ))
            });
        }
        self.entries.iter().for_each(|(&to, &own)| {
            terms[to][2].push(gated(inputs.start, own, all(&mut self.entries.values())))
        });

        let lasts = Vec::from_iter(terms.iter().map(|terms| formula.or(&terms[1])));
        let next = |([onward, _, entry], &last): (&[Vec<Value>; 3], &Value)| {
            let ways = [
                formula.or(onward),
                formula.and(&[last, !inputs.test_count_done]),
                formula.or(entry),
            ];
            formula.or(&ways)
        };
        let states = terms.iter().zip(&lasts).map(next).collect();
        let any_last =
            formula.or(&Vec::from_iter(lasts.into_iter().filter(|&last| last != Value::FALSE)));
        let bare = |terms: &Vec<Value>| {
            terms.iter().map(|term| inputs.states.iter().position(|state| state == term)).collect()
        };
        let sums = terms
            .iter()
            .flat_map(|terms| &terms[..2])
            .filter(|terms| terms.len() > 1)
            .filter_map(bare)
            .collect();
        NextState { states, tail: formula.and(&[any_last, inputs.test_count_done]), sums }
    }
}
