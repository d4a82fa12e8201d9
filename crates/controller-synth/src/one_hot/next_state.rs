//! The state graph of a one-hot merger, and its next-state logic (Mukherjee's section 8.6.1).
//!
//! A state's flip-flop takes the OR of the arcs into it. An arc is the flip-flop of the state that
//! it leaves. If that state forks, the arc is also ANDed with the mode inputs of the plans that
//! take it. From a plan's last state, `tc` chooses between starting again and leaving for Tail.

use std::collections::{BTreeMap, BTreeSet};

use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::Fsm;

use crate::merger::Merger;

/// A set of plans, with one bit for each.
type PlanSet = u64;

/// The most plans in one merge.
pub(super) const MOST_PLANS: usize = PlanSet::BITS as usize;

/// An arc out of a merged state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arc {
    /// Whether it leads from a plan's last state back to its first. It then stands for an arc to
    /// Tail as well.
    restarts: bool,
    to: usize,
}

/// The state graph of a whole or a partial merger.
pub(super) struct StateGraph {
    /// For each merged state, its arcs, each with the plans that take it.
    arcs: Vec<BTreeMap<Arc, PlanSet>>,
    /// The states that Head leads to, each with the plans that start there.
    entries: BTreeMap<usize, PlanSet>,
}

/// The signals that the next state depends on.
pub(super) struct Conditions<'a> {
    /// Is 1 in the cycle in which Head is left.
    pub(super) start: Value,
    pub(super) test_count_done: Value,
    /// The mode input of each plan.
    pub(super) modes: &'a [Value],
    /// The flip-flop of each merged state.
    pub(super) states: &'a [Value],
}

/// The next-state logic in a formula.
pub(super) struct NextState {
    /// What the flip-flop of each merged state takes.
    pub(super) states: Vec<Value>,
    /// Is 1 if the next state is Tail.
    pub(super) tail: Value,
    /// The sets of states whose flip-flops this logic ORs. The output logic can reuse those gates.
    pub(super) ored_states: Vec<Vec<usize>>,
}

/// The values of the arcs into one merged state.
#[derive(Clone, Default)]
struct Incoming {
    /// The arcs from the preceding state of a plan.
    onward: Vec<Value>,
    /// The arcs from the last state of a plan, before `tc` is taken into account.
    restarting: Vec<Value>,
    /// The arc from Head, if there is one.
    from_head: Vec<Value>,
}

impl StateGraph {
    /// A plan of which only the first states have hosts gets only the arcs between those states.
    pub(super) fn new(plans: &[Fsm], merger: &Merger) -> Self {
        let mut arcs = vec![BTreeMap::<Arc, PlanSet>::new(); merger.states()];
        let mut entries = BTreeMap::<usize, PlanSet>::new();
        for (plan, hosts) in merger.hosts.iter().enumerate() {
            let Some(&first) = hosts.first() else { continue };
            let only_this_plan = 1 << plan;
            *entries.entry(first).or_default() |= only_this_plan;
            for (&from, &to) in hosts.iter().zip(&hosts[1..]) {
                *arcs[from].entry(Arc { restarts: false, to }).or_default() |= only_this_plan;
            }
            if let Some(&last) = hosts.get(plans[plan].states.len() - 1) {
                *arcs[last].entry(Arc { restarts: true, to: first }).or_default() |= only_this_plan;
            }
        }
        Self { arcs, entries }
    }

    /// The arcs that a drawing of the graph has, with those from Head and to Tail.
    pub(super) fn arc_count(&self) -> usize {
        let leaving = |arcs: &BTreeMap<Arc, PlanSet>| {
            let targets: BTreeSet<_> = arcs.keys().map(|arc| arc.to).collect();
            let leads_to_tail = arcs.keys().any(|arc| arc.restarts);
            targets.len() + usize::from(leads_to_tail)
        };
        self.entries.len() + self.arcs.iter().map(leaving).sum::<usize>()
    }

    /// A lower bound on the two-input gates of every merger that has at least these arcs.
    pub(super) fn fewest_gates(&self) -> usize {
        let all_arcs = || self.arcs.iter().flat_map(BTreeMap::keys);

        // One AND makes `start`. Where there is a fork, each of its arcs has an AND.
        let fork_ands = |arcs: usize| if arcs > 1 { arcs } else { 0 };
        let state_forks: usize = self.arcs.iter().map(|arcs| fork_ands(arcs.len())).sum();
        let ands = 1 + fork_ands(self.entries.len()) + state_forks;

        // Each state at which a plan restarts has an AND with `tc` inverted. It also adds one gate
        // to the logic of Tail, which is an OR over those states and one AND.
        let restart_states: BTreeSet<_> =
            all_arcs().filter(|arc| arc.restarts).map(|arc| arc.to).collect();

        // Each arc into a state, but the first, takes an OR.
        let targets: BTreeSet<_> =
            all_arcs().map(|arc| arc.to).chain(self.entries.keys().copied()).collect();
        let ors = all_arcs().count() + self.entries.len() - targets.len();

        ands + 2 * restart_states.len() + ors
    }

    /// Writes the next-state logic into a formula.
    pub(super) fn write(&self, formula: &mut Formula, conditions: &Conditions) -> NextState {
        let incoming = self.write_arcs(formula, conditions);
        let is_at_end: Vec<_> = incoming.iter().map(|arcs| formula.or(&arcs.restarting)).collect();

        let mut states = Vec::new();
        for (arcs, &is_at_end) in incoming.iter().zip(&is_at_end) {
            let onward = formula.or(&arcs.onward);
            let restarts = formula.and(&[is_at_end, !conditions.test_count_done]);
            let from_head = formula.or(&arcs.from_head);
            states.push(formula.or(&[onward, restarts, from_head]));
        }

        let ends: Vec<_> = is_at_end.into_iter().filter(|&end| end != Value::FALSE).collect();
        let is_at_any_end = formula.or(&ends);
        let tail = formula.and(&[is_at_any_end, conditions.test_count_done]);

        NextState { states, tail, ored_states: ored_states(&incoming, conditions.states) }
    }

    /// Writes the value of every arc, and sorts the arcs by the state that they lead to.
    fn write_arcs(&self, formula: &mut Formula, conditions: &Conditions) -> Vec<Incoming> {
        let mut write_arc = |from: Value, taking: PlanSet, at_fork: PlanSet| {
            let is_taken = is_mode_among(formula, conditions.modes, taking, at_fork & !taking);
            formula.and(&[from, is_taken])
        };

        let mut incoming = vec![Incoming::default(); self.arcs.len()];
        for (&from, arcs) in conditions.states.iter().zip(&self.arcs) {
            let at_fork = union(arcs.values());
            for (arc, &taking) in arcs {
                let Incoming { onward, restarting, .. } = &mut incoming[arc.to];
                let list = if arc.restarts { restarting } else { onward };
                list.push(write_arc(from, taking, at_fork));
            }
        }

        let all_plans = union(self.entries.values());
        for (&to, &taking) in &self.entries {
            incoming[to].from_head.push(write_arc(conditions.start, taking, all_plans));
        }
        incoming
    }
}

fn union<'a>(sets: impl Iterator<Item = &'a PlanSet>) -> PlanSet {
    sets.fold(0, |all, set| all | set)
}

/// A value that is 1 in the plans `wanted` and 0 in the plans `unwanted`. No other plan matters.
///
/// It is the OR of the one set's mode inputs or the NOR of the other's, whichever set is smaller.
/// So the two arcs of a fork share a gate.
fn is_mode_among(
    formula: &mut Formula,
    modes: &[Value],
    wanted: PlanSet,
    unwanted: PlanSet,
) -> Value {
    let is_inverted = (wanted.count_ones(), wanted) > (unwanted.count_ones(), unwanted);
    let set = if is_inverted { unwanted } else { wanted };
    let members: Vec<_> =
        (0..modes.len()).filter(|plan| set >> plan & 1 == 1).map(|plan| modes[plan]).collect();
    formula.or(&members) ^ is_inverted
}

/// The sets of two or more states whose flip-flops are ORed as they are, with no fork in between.
fn ored_states(incoming: &[Incoming], flip_flops: &[Value]) -> Vec<Vec<usize>> {
    let as_state = |arc: &Value| flip_flops.iter().position(|flip_flop| flip_flop == arc);
    incoming
        .iter()
        .flat_map(|arcs| [&arcs.onward, &arcs.restarting])
        .filter(|arcs| arcs.len() > 1)
        .filter_map(|arcs| arcs.iter().map(as_state).collect())
        .collect()
}
