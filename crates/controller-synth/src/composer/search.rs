//! Finds the mergers whose slices have the fewest implicants. There are three phases:
//!
//! 1. Mukherjee's pairwise method places each plan, largest first, on the plans before it.
//! 2. Plans are taken out and merged again with all the others, while that keeps gaining.
//! 3. Branch and bound over all plans improves the result or proves it, if the budget lasts.

use bistro_logic::Random;
use bistro_logic::fsm::Fsm;

use super::slices::SliceCosts;
use crate::budget::{Budget, OutOfBudget};
use crate::merger::{Merger, largest_first};
use crate::placement::{CostMatrix, Search, cheapest};

/// When a plan is merged again, one of up to this many equally cheap placements is drawn. Taking
/// the first every time would lead back to the same merger.
const MOST_TIES: usize = 6;
/// Merging again stops after this many rounds in a row without a gain.
const MOST_IDLE_ROUNDS: usize = 12;
/// Plans with more [bulk](Fsm::bulk) than this are not searched, as even the pairwise method would
/// take minutes. They are merged first state with first state.
const MOST_BULK: usize = 300;

/// The result of the search.
pub(super) struct Found {
    /// The cost of the merger that the pairwise method made.
    pub(super) pairwise_cost: usize,
    /// The least cost that was found.
    cost: usize,
    /// The different mergers of that cost that were found.
    pub(super) mergers: Vec<Merger>,
    /// Whether it is proved that no merger costs less.
    pub(super) is_optimal: bool,
}

impl Found {
    fn starting_from(merger: Merger, slices: &mut SliceCosts) -> Self {
        let cost = slices.cost(&merger);
        Self { pairwise_cost: cost, cost, mergers: vec![merger], is_optimal: false }
    }
}

struct Composer<'a> {
    slices: SliceCosts<'a>,
    /// The plans, largest first.
    order: Vec<usize>,
    budget: Budget,
    found: Found,
}

/// Searches for the cheapest mergers. The pairwise method has a budget of `effort` steps, and the
/// other two phases together have as much again.
pub(super) fn search(plans: &[Fsm], effort: u64, seed: u64) -> Found {
    let mut slices = SliceCosts::new(plans);
    if plans.iter().map(Fsm::bulk).sum::<usize>() > MOST_BULK {
        return Found::starting_from(Merger::first_with_first(plans), &mut slices);
    }

    let order = largest_first(plans);
    let mut largest_alone = Merger::empty(plans.len());
    largest_alone.hosts[order[0]] = (0..plans[order[0]].states.len()).collect();

    let mut pairwise = largest_alone.clone();
    let mut is_each_step_optimal = true;
    for &plan in &order[1..] {
        let mut budget = Budget::new(effort / plans.len() as u64);
        let mut best = cheapest(&slices.cost_matrix(&pairwise, plan), 1, &mut budget);
        pairwise.hosts[plan] = best.placements.remove(0).hosts;
        is_each_step_optimal &= best.is_optimal;
    }

    let found = Found::starting_from(pairwise, &mut slices);
    let mut composer = Composer { slices, order, budget: Budget::new(effort / 2), found };
    // Running out of budget only ends this phase early.
    composer.remerge(&mut Random::new(seed)).ok();

    // With two plans, the pairwise method has searched all mergers already.
    composer.budget.add(effort / 2);
    composer.found.is_optimal = plans.len() <= 2 && is_each_step_optimal
        || composer.branch_and_bound(largest_alone, 1).is_ok();
    composer.found
}

impl Composer<'_> {
    /// Records a whole merger, if it is new and no dearer than the best so far.
    fn offer(&mut self, merger: &Merger) {
        let cost = self.slices.cost(merger);
        if cost < self.found.cost {
            self.found.cost = cost;
            self.found.mergers.clear();
        }

        // The merged states are renumbered as those of the largest plan, so that two mergers that
        // differ only in their numbering become equal.
        let largest = &merger.hosts[self.order[0]];
        let renumbered = |hosts: &Vec<usize>| {
            hosts.iter().filter_map(|host| largest.iter().position(|other| other == host)).collect()
        };
        let merger = Merger { hosts: merger.hosts.iter().map(renumbered).collect() };
        if cost == self.found.cost && !self.found.mergers.contains(&merger) {
            self.found.mergers.push(merger);
        }
    }

    /// The costs of placing a plan on the plans that `others` has placed, paid for from the budget.
    fn cost_matrix(&mut self, others: &Merger, plan: usize) -> Result<CostMatrix, OutOfBudget> {
        let matrix = self.slices.cost_matrix(others, plan);
        self.budget.spend(self.slices.take_steps())?;
        Ok(matrix)
    }

    /// Takes each plan out of one of the best mergers in turn, and merges it again.
    ///
    /// Every other round without a gain takes a second plan out with it. That gets past mergers
    /// that no single plan can improve.
    fn remerge(&mut self, random: &mut Random) -> Result<(), OutOfBudget> {
        let plans = self.order.len();
        let mut idle_rounds = 0;
        while idle_rounds < MOST_IDLE_ROUNDS && plans > 1 {
            let cost_before = self.found.cost;
            for plan in self.order.clone().into_iter().rev() {
                let merger = self.found.mergers[random.below(self.found.mergers.len())].clone();
                let mut taken_out = vec![plan];
                if idle_rounds % 2 == 1 && plans > 2 {
                    let other_plan = (plan + 1 + random.below(plans - 1)) % plans;
                    taken_out.push(other_plan);
                }
                self.merge_again(merger, &taken_out, random)?;
            }
            idle_rounds = if self.found.cost < cost_before { 0 } else { idle_rounds + 1 };
        }
        Ok(())
    }

    /// Takes some plans out of a merger, places each again at its least cost, and offers the
    /// result.
    fn merge_again(
        &mut self,
        mut merger: Merger,
        plans: &[usize],
        random: &mut Random,
    ) -> Result<(), OutOfBudget> {
        for &plan in plans {
            merger.hosts[plan].clear();
        }
        for &plan in plans {
            let matrix = self.cost_matrix(&merger, plan)?;
            let mut placements = cheapest(&matrix, MOST_TIES, &mut self.budget).placements;
            let least = placements[0].cost;
            let ties = placements.iter().filter(|placement| placement.cost == least).count();
            merger.hosts[plan] = placements.swap_remove(random.below(ties)).hosts;
        }
        self.offer(&merger);
        Ok(())
    }

    /// Tries every way to complete a merger that could beat the best. The first `placed` plans of
    /// the order have their hosts.
    fn branch_and_bound(&mut self, mut merger: Merger, placed: usize) -> Result<(), OutOfBudget> {
        let cost_so_far = self.slices.cost(&merger);
        let Some(&plan) = self.order.get(placed) else {
            self.offer(&merger);
            return Ok(());
        };

        // Adding a plan never makes a slice cheaper. So if any later plan is too dear even when it
        // is placed next, no completion can gain.
        for later in placed + 1..self.order.len() {
            let matrix = self.cost_matrix(&merger, self.order[later])?;
            let limit = self.found.cost.saturating_sub(cost_so_far);
            if Search::new(&matrix).next_below(limit, &mut self.budget)?.is_none() {
                return Ok(());
            }
        }

        let matrix = self.cost_matrix(&merger, plan)?;
        let mut search = Search::new(&matrix);
        loop {
            let limit = self.found.cost.saturating_sub(cost_so_far);
            let Some(placement) = search.next_below(limit, &mut self.budget)? else {
                return Ok(());
            };
            merger.hosts[plan] = placement.hosts;
            self.branch_and_bound(merger.clone(), placed + 1)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_machines::{all_placements, random_plans};

    /// Every merger in which the largest plan's states are in order.
    fn all_mergers(plans: &[Fsm]) -> Vec<Merger> {
        let order = largest_first(plans);
        let hosts = plans[order[0]].states.len();
        let mut mergers = vec![Merger::first_with_first(plans)];
        for &plan in &order[1..] {
            let mut varied = Vec::new();
            for placement in all_placements(plans[plan].states.len(), hosts) {
                for mut merger in mergers.iter().cloned() {
                    merger.hosts[plan].clone_from(&placement);
                    varied.push(merger);
                }
            }
            mergers = varied;
        }
        mergers
    }

    #[test]
    fn no_merger_of_small_random_plans_is_cheaper() {
        const LENGTHS: [&[usize]; 4] = [&[4, 3, 2], &[3, 3, 3, 2], &[5, 4], &[2, 4, 3]];
        let random = &mut Random::new(1);
        let mut better_than_pairwise = 0;
        for lengths in LENGTHS.into_iter().cycle().take(60) {
            let plans = random_plans(lengths, 3, "01-", random);
            let mut slices = SliceCosts::new(&plans);
            let least = all_mergers(&plans).iter().map(|merger| slices.cost(merger)).min();

            let found = search(&plans, u64::MAX, 1);
            assert!(found.is_optimal);
            assert_eq!(Some(found.cost), least);
            assert!(found.mergers.iter().all(|merger| slices.cost(merger) == found.cost));
            better_than_pairwise += usize::from(found.cost < found.pairwise_cost);

            let cut_short = search(&plans, 3000, 1);
            assert!(!cut_short.is_optimal || cut_short.cost == found.cost);
        }
        assert!(better_than_pairwise > 0);
    }
}
