//! Finds which states may share a flip-flop (Mukherjee's section 8.5).
//!
//! Two states are compatible if they belong to different plans and no output is 0 in one and 1 in
//! the other. A *compatible* is a set of states that are compatible in pairs. Merging one set never
//! forces another to be merged, so the *prime* compatibles are simply the maximal ones.

use bistro_logic::fsm::{Fsm, compatible};

use crate::budget::{Budget, OutOfBudget};
use crate::merger::largest_first;

/// The most prime compatibles that are listed. Covering with more would take too long.
const MOST_PRIMES: usize = 30_000;
/// The steps of the budget that one call of the clique search takes, besides choosing its pivot.
const STEPS_PER_CALL: usize = 20;
/// The look-ups in the chart that count as one step of the budget.
const LOOK_UPS_PER_STEP: usize = 4;

/// The pair chart: which states of all plans are compatible.
///
/// The states are numbered through all plans, starting with those of the largest plan.
pub(super) struct PairChart {
    /// The plan of each state.
    plans: Vec<usize>,
    is_compatible: Vec<Vec<bool>>,
}

impl PairChart {
    pub(super) fn new(plans: &[Fsm]) -> Self {
        let mut states = Vec::new();
        for plan in largest_first(plans) {
            states.extend(plans[plan].transitions.iter().map(|row| (plan, &row.outputs)));
        }

        let mut is_compatible = Vec::new();
        for &(plan, outputs) in &states {
            let row = states.iter().map(|&(other_plan, other_outputs)| {
                other_plan != plan && compatible(outputs, other_outputs)
            });
            is_compatible.push(row.collect());
        }
        Self { plans: states.iter().map(|&(plan, _)| plan).collect(), is_compatible }
    }

    /// The number of states in all plans.
    pub(super) fn states(&self) -> usize {
        self.plans.len()
    }

    pub(super) fn plan_of(&self, state: usize) -> usize {
        self.plans[state]
    }

    pub(super) fn are_compatible(&self, a: usize, b: usize) -> bool {
        self.is_compatible[a][b]
    }

    /// Whether a state is compatible with all of `members`.
    pub(super) fn can_join(&self, members: &[usize], state: usize) -> bool {
        members.iter().all(|&member| self.are_compatible(state, member))
    }

    /// The prime compatibles. Fails if there are too many of them, or if the budget runs out.
    pub(super) fn primes(&self, budget: &mut Budget) -> Result<Vec<Vec<usize>>, OutOfBudget> {
        let mut primes = Vec::new();
        let all_states = (0..self.states()).collect();
        self.find_cliques(Vec::new(), all_states, Vec::new(), &mut primes, budget)?;
        Ok(primes)
    }

    /// Bron and Kerbosch's search for maximal cliques, with a pivot.
    ///
    /// It finds those that extend `clique` by some of `candidates` and by none of `excluded`. Every
    /// state in those two lists is compatible with the whole clique.
    fn find_cliques(
        &self,
        clique: Vec<usize>,
        mut candidates: Vec<usize>,
        mut excluded: Vec<usize>,
        primes: &mut Vec<Vec<usize>>,
        budget: &mut Budget,
    ) -> Result<(), OutOfBudget> {
        let look_ups = candidates.len() * (candidates.len() + excluded.len());
        budget.spend(STEPS_PER_CALL + look_ups / LOOK_UPS_PER_STEP)?;

        let neighbours = |state: usize, among: &[usize]| -> Vec<usize> {
            among.iter().copied().filter(|&other| self.are_compatible(state, other)).collect()
        };
        let pivots = candidates.iter().chain(&excluded);
        let Some(&pivot) = pivots.max_by_key(|&&state| neighbours(state, &candidates).len()) else {
            primes.push(clique);
            return if primes.len() > MOST_PRIMES { Err(OutOfBudget) } else { Ok(()) };
        };

        // A maximal clique holds the pivot, or some state that is not compatible with the pivot.
        for state in candidates.clone() {
            if self.are_compatible(pivot, state) {
                continue;
            }
            let larger = [&clique[..], &[state]].concat();
            let still_candidates = neighbours(state, &candidates);
            let still_excluded = neighbours(state, &excluded);
            self.find_cliques(larger, still_candidates, still_excluded, primes, budget)?;
            candidates.retain(|&other| other != state);
            excluded.push(state);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::as_plans;
    use crate::test_machines::cycle;

    #[test]
    fn the_primes_are_the_maximal_sets_of_compatible_states_of_different_plans() {
        let plans = [cycle(&["0-", "11"]), cycle(&["-0"]), cycle(&["0-"])];
        let chart = PairChart::new(&as_plans(&plans, 3).expect("cycles are plans"));
        let mut primes = chart.primes(&mut Budget::new(u64::MAX)).expect("there are few");
        for prime in &mut primes {
            prime.sort_unstable();
        }
        primes.sort();
        assert_eq!(primes, [vec![0, 2, 3], vec![1]]);
    }
}
