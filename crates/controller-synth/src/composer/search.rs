//! Finds the merger whose slices have the fewest products.

use bistro_logic::Random;
use bistro_logic::fsm::Fsm;

use super::slices::Slices;
use crate::budget::{Budget, Spent};
use crate::merger::{Merger, largest_first};
use crate::placement::Search;

/// The equally cheap placements among which one is drawn.
const TIES: usize = 6;
/// The rounds of re-merging in a row that may bring no gain.
const PATIENCE: usize = 12;
/// For plans of more bulk even the pairwise merger takes minutes, so they merge first state with first state.
const MOST_BULK: usize = 300;

pub(super) struct Found {
    /// The cost of the paper's merger.
    pub(super) pairwise: usize,
    pub(super) cost: usize,
    /// Each has that cost.
    pub(super) mergers: Vec<Merger>,
    pub(super) optimal: bool,
}

struct Composer<'a> {
    slices: Slices<'a>,
    order: Vec<usize>,
    budget: Budget,
    found: Found,
}

pub(super) fn search(plans: &[Fsm], effort: u64, seed: u64) -> Found {
    let (order, mut slices) = (largest_first(plans), Slices::new(plans));
    if plans.iter().map(Fsm::bulk).sum::<usize>() > MOST_BULK {
        let merger = Merger::first_with_first(plans);
        let cost = slices.cost(&merger);
        return Found { pairwise: cost, cost, mergers: vec![merger], optimal: false };
    }
    let mut alone = Merger(vec![Vec::new(); plans.len()]);
    alone.0[order[0]] = (0..plans[order[0]].states.len()).collect();

    let (mut merger, mut proved) = (alone.clone(), true);
    for &plan in &order[1..] {
        let (mut found, is_least) =
            slices.table(&merger, plan).cheapest(1, &mut Budget(effort / plans.len() as u64));
        (merger.0[plan], proved) = (found.remove(0).hosts, is_least);
    }
    let cost = slices.cost(&merger);
    let found = Found { pairwise: cost, cost, mergers: vec![merger], optimal: false };
    let mut composer = Composer { slices, order, budget: Budget(effort / 2), found };
    _ = composer.remerge(&mut Random::new(seed));
    composer.budget.0 += effort / 2;
    composer.found.optimal = plans.len() <= 2 && proved || composer.branch(alone, 1).is_ok();
    composer.found
}

impl Composer<'_> {
    fn offer(&mut self, merger: &Merger) {
        let (cost, found) = (self.slices.cost(merger), &mut self.found);
        if cost < found.cost {
            (found.cost, found.mergers) = (cost, Vec::new());
        }
        // With the largest plan in order, equal mergers look the same.
        let largest = &merger.0[self.order[0]];
        let renamed = |hosts: &Vec<usize>| {
            hosts.iter().filter_map(|host| largest.iter().position(|own| own == host)).collect()
        };
        let merger = Merger(merger.0.iter().map(renamed).collect());
        if cost == found.cost && !found.mergers.contains(&merger) {
            found.mergers.push(merger);
        }
    }

    /// Takes plans out, and merges each again with all the others. Every other round takes out two
    /// at a time, which gets past mergers that no single plan can improve.
    fn remerge(&mut self, random: &mut Random) -> Result<(), Spent> {
        let (count, mut stale) = (self.order.len(), 0);
        while stale < PATIENCE && count > 1 {
            let before = self.found.cost;
            for plan in self.order.clone().into_iter().rev() {
                let mut merger = self.found.mergers[random.below(self.found.mergers.len())].clone();
                let partner = (stale % 2 == 1 && count > 2)
                    .then(|| (plan + 1 + random.below(count - 1)) % count);
                let taken = Vec::from_iter([plan].into_iter().chain(partner));
                taken.iter().for_each(|&plan| merger.0[plan].clear());
                for plan in taken {
                    let table = self.slices.table(&merger, plan);
                    self.budget.spend(std::mem::take(&mut self.slices.work))?;
                    let (mut found, _) = table.cheapest(TIES, &mut self.budget);
                    let ties =
                        found.iter().filter(|placement| placement.cost == found[0].cost).count();
                    merger.0[plan] = found.swap_remove(random.below(ties)).hosts;
                }
                self.offer(&merger);
            }
            stale = if self.found.cost < before { 0 } else { stale + 1 };
        }
        Ok(())
    }

    /// Branch and bound over all plans. No plan makes a slice cheaper, so what the dearest of those
    /// that are left would add now is a bound on them all.
    fn branch(&mut self, mut merger: Merger, placed: usize) -> Result<(), Spent> {
        let so_far = self.slices.cost(&merger);
        let Some(&plan) = self.order.get(placed) else {
            self.offer(&merger);
            return Ok(());
        };
        for later in placed + 1..self.order.len() {
            let table = self.slices.table(&merger, self.order[later]);
            self.budget.spend(std::mem::take(&mut self.slices.work))?;
            if Search::new(&table)
                .next(self.found.cost.saturating_sub(so_far), &mut self.budget)?
                .is_none()
            {
                return Ok(());
            }
        }
        let table = self.slices.table(&merger, plan);
        self.budget.spend(std::mem::take(&mut self.slices.work))?;
        let mut search = Search::new(&table);
        while let Some(placement) =
            search.next(self.found.cost.saturating_sub(so_far), &mut self.budget)?
        {
            merger.0[plan] = placement.hosts;
            self.branch(merger.clone(), placed + 1)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::placement::enumerate;
    use crate::plan::random_plans;

    #[test]
    fn no_merger_of_small_random_plans_is_cheaper() {
        let (mut random, mut bettered) = (Random::new(1), 0);
        for case in 0..60 {
            let lengths = [&[4, 3, 2][..], &[3, 3, 3, 2], &[5, 4], &[2, 4, 3]][case % 4];
            let plans = random_plans(lengths, 3, "01-", &mut random);
            let (largest, mut slices) = (largest_first(&plans)[0], Slices::new(&plans));
            let all = lengths.iter().enumerate().fold(vec![Vec::new()], |ways, (plan, &length)| {
                let own = enumerate(length, lengths[largest]);
                let own = &own[..if plan == largest { 1 } else { own.len() }];
                ways.iter()
                    .flat_map(|way| {
                        own.iter().map(|hosts| [&way[..], std::slice::from_ref(hosts)].concat())
                    })
                    .collect()
            });
            let least = all.into_iter().map(|hosts| slices.cost(&Merger(hosts))).min();
            let found = search(&plans, u64::MAX, 1);
            assert_eq!((Some(found.cost), found.optimal), (least, true));
            assert!(found.mergers.iter().all(|merger| slices.cost(merger) == found.cost));
            let hasty = search(&plans, 3000, 1);
            assert!(!hasty.optimal || hasty.cost == found.cost);
            bettered += usize::from(found.cost < found.pairwise);
        }
        assert!(bettered > 0);
    }
}
