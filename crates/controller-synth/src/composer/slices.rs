//! COMPOSER's cost of a merger (Mukherjee's section 6.4).
//!
//! A *slice* is the rows of one merged state, at most one from each plan. Rows of a slice share an
//! implicant where their next states or their outputs agree. The cost is the sum of the implicants
//! of the slices, each minimised alone. By theorem 6.2, the whole machine never needs more.

use bistro_logic::cover::{Effort, Function, Space};
use bistro_logic::fsm::Fsm;
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::merger::Merger;
use crate::placement::{CostMatrix, Entry, Hope};

/// The steps of the budget that looking a slice up in the cache takes.
const LOOK_UP_STEPS: usize = 20;
/// The steps of the budget that minimising a slice takes, for each pair of its rows.
const STEPS_PER_ROW_PAIR: usize = 150;
/// A next state that no other row of a slice has.
const UNSHARED_STATE: usize = usize::MAX;

/// A row of a slice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Row {
    plan: usize,
    /// The state of that plan, which gives the row its outputs.
    state: usize,
    /// The merged state that follows, if the plan specifies one.
    next: Option<usize>,
}

/// Computes the costs of slices, and caches them.
///
/// It accepts partial mergers, in which the plans that are not placed yet have no hosts.
pub(super) struct SliceCosts<'a> {
    plans: &'a [Fsm],
    /// The number of merged states, which is that of the largest plan.
    merged_states: usize,
    cache: FxHashMap<Vec<Row>, usize>,
    /// The steps of work since the last [`Self::take_steps`].
    steps: usize,
}

impl<'a> SliceCosts<'a> {
    pub(super) fn new(plans: &'a [Fsm]) -> Self {
        let merged_states = plans.iter().map(|plan| plan.states.len()).max().unwrap_or(0);
        Self { plans, merged_states, cache: FxHashMap::default(), steps: 0 }
    }

    /// Returns the steps of work since the last call, for the caller to charge to its budget.
    pub(super) fn take_steps(&mut self) -> usize {
        std::mem::take(&mut self.steps)
    }

    /// The cost of a merger.
    pub(super) fn cost(&mut self, merger: &Merger) -> usize {
        self.slices(merger).into_iter().map(|slice| self.implicants(slice)).sum()
    }

    /// What each state of a plan would add to each slice of the `others` (section 6.6.1).
    pub(super) fn cost_matrix(&mut self, others: &Merger, plan: usize) -> CostMatrix {
        let slices = self.slices(others);
        let states = 0..self.plans[plan].states.len();
        let row = |state| slices.iter().map(|slice| self.entry(slice, plan, state)).collect();
        CostMatrix { entries: states.map(row).collect() }
    }

    /// What one state of a plan would add to one slice.
    fn entry(&mut self, slice: &[Row], plan: usize, state: usize) -> Entry {
        let successor = self.successor(plan, state);
        let before = self.implicants(slice.to_vec());
        let mut added = |next| {
            let extended = [slice, &[Row { plan, state, next }]].concat();
            self.implicants(extended).saturating_sub(before)
        };
        let Some(successor) = successor else {
            return Entry { cost: added(None), hopes: Vec::new() };
        };

        // The row may save an implicant, if its successor is merged with that of another row.
        let unshared = added(Some(UNSHARED_STATE));
        let next_states = slice.iter().filter_map(|row| row.next);
        let hosts: Vec<_> = next_states.filter(|&next| added(Some(next)) < unshared).collect();
        if hosts.is_empty() {
            return Entry { cost: unshared, hopes: Vec::new() };
        }
        Entry { cost: unshared - 1, hopes: vec![Hope { guest: successor, hosts, penalty: 1 }] }
    }

    /// The state that follows a state in its own plan.
    fn successor(&self, plan: usize, state: usize) -> Option<usize> {
        self.plans[plan].transitions[state].to.map(EntityRef::index)
    }

    /// The slice of each merged state.
    fn slices(&self, merger: &Merger) -> Vec<Vec<Row>> {
        let mut slices = vec![Vec::new(); self.merged_states];
        for (plan, hosts) in merger.hosts.iter().enumerate() {
            for (state, &host) in hosts.iter().enumerate() {
                let next = self.successor(plan, state).map(|successor| hosts[successor]);
                slices[host].push(Row { plan, state, next });
            }
        }
        slices
    }

    /// The implicants of a slice after minimisation.
    fn implicants(&mut self, mut slice: Vec<Row>) -> usize {
        // All that matters about next states is which rows share one. So each is renamed to the
        // index of the first row that has it, which makes many more slices equal in the cache.
        slice.sort_unstable();
        let next_states: Vec<_> = slice.iter().map(|row| row.next).collect();
        for row in slice.iter_mut().filter(|row| row.next.is_some()) {
            row.next = next_states.iter().position(|&next| next == row.next);
        }

        self.steps += LOOK_UP_STEPS;
        *self.cache.entry(slice).or_insert_with_key(|slice| {
            let words_per_row = 1 + self.plans[0].outputs.len() / u64::BITS as usize;
            self.steps += STEPS_PER_ROW_PAIR * (slice.len() * words_per_row).pow(2);
            minimise(self.plans, slice)
        })
    }
}

/// Minimises a slice whose next states are below its length, and returns its implicants.
///
/// The function has one symbolic input, which chooses the row. It has an output for each next
/// state, and then the outputs of the plans.
fn minimise(plans: &[Fsm], slice: &[Row]) -> usize {
    let rows = slice.len();
    let space = Space::new(0, &[rows], rows + plans[0].outputs.len());
    let cube = |index: usize, level: bool| {
        let Row { plan, state, next } = slice[index];
        let next_levels = (0..rows).map(|candidate| next.map(|next| next == candidate));
        let levels = next_levels.chain(plans[plan].transitions[state].outputs.iter().copied());
        let outputs = levels.enumerate().filter(|&(_, found)| found == Some(level));
        space.cube([], &[Some(index)], outputs.map(|(output, _)| output))
    };

    let on_set = (0..rows).map(|index| cube(index, true)).collect();
    let off_set = (0..rows).map(|index| cube(index, false)).collect();
    Function::with_off_set(space, on_set, off_set).minimise(Effort::Thorough).cubes.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::as_plans;
    use crate::test_machines::cycle;

    #[test]
    fn a_rotated_plan_adds_nothing_if_it_is_merged_in_step() {
        let plans = [cycle(&["100", "010", "001"]), cycle(&["010", "001", "100"])];
        let plans = as_plans(&plans, 2).expect("cycles are plans");
        let mut slices = SliceCosts::new(&plans);
        assert_eq!(slices.cost(&Merger { hosts: vec![vec![0, 1, 2], vec![1, 2, 0]] }), 3);
        assert_eq!(slices.cost(&Merger::first_with_first(&plans)), 6);
    }
}
