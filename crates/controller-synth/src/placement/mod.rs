//! Merges one machine into another at the least cost. COMPOSER and OMEN both use this search.
//!
//! The states of the smaller machine are the *guests*, and the states of the larger machine are the
//! *hosts*. A *placement* gives each guest a different host. The caller supplies a [`CostMatrix`],
//! and an A* [`Search`] finds the cheapest placements, as in Mukherjee's section 6.6. If the search
//! runs out of its budget, the best placements that it has seen are improved by local moves
//! instead.

mod matrix;
mod search;

use std::collections::BTreeSet;

pub(crate) use self::matrix::{CostMatrix, Entry, Hope, Placement, with_guest_moved};
pub(crate) use self::search::Search;
use crate::budget::{Budget, OutOfBudget};

/// The steps that improving one placement may take. They are granted even with `--effort 0`.
const IMPROVEMENT_STEPS: u64 = 20_000_000;

/// The cheapest placements that were found.
pub(crate) struct Cheapest {
    /// At least one placement, cheapest first.
    pub(crate) placements: Vec<Placement>,
    /// Whether it is proved that no placement is cheaper than the first.
    pub(crate) is_optimal: bool,
}

/// Finds up to `count` of the cheapest placements.
pub(crate) fn cheapest(matrix: &CostMatrix, count: usize, budget: &mut Budget) -> Cheapest {
    let mut search = Search::new(matrix);
    let mut placements = Vec::new();
    while placements.len() < count {
        match search.next_below(usize::MAX, budget) {
            Ok(Some(placement)) => placements.push(placement),
            Ok(None) => break,
            Err(OutOfBudget) => return best_seen(matrix, search, placements, count),
        }
    }
    Cheapest { placements, is_optimal: true }
}

/// The result of a search that was cut short after it had returned the placements `found`.
fn best_seen(matrix: &CostMatrix, search: Search, found: Vec<Placement>, count: usize) -> Cheapest {
    let lower_bound = found.first().map_or(search.bound, |first| first.cost);
    let in_order = matrix.placement((0..matrix.guests()).collect());
    let starts = search.fallbacks.into_iter().chain([in_order]);
    let all: BTreeSet<_> = starts.map(|start| improved(matrix, start)).chain(found).collect();

    let placements: Vec<_> = all.into_iter().take(count).collect();
    Cheapest { is_optimal: placements[0].cost == lower_bound, placements }
}

/// Moves and swaps single guests for as long as that lowers the cost.
fn improved(matrix: &CostMatrix, mut best: Placement) -> Placement {
    let mut budget = Budget::new(IMPROVEMENT_STEPS);
    loop {
        let cost_before = best.cost;
        for guest in 0..matrix.guests() {
            for host in 0..matrix.hosts() {
                if budget.spend(matrix.guests()).is_err() {
                    return best;
                }
                let moved = matrix.placement(with_guest_moved(&best.hosts, guest, host));
                if moved.cost < best.cost {
                    best = moved;
                }
            }
        }
        if best.cost == cost_before {
            return best;
        }
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;
    use crate::test_machines::all_placements;

    fn random_entry(guests: usize, hosts: usize, random: &mut Random) -> Entry {
        let mut random_hope = || Hope {
            guest: random.below(guests),
            hosts: vec![random.below(hosts), random.below(hosts)],
            penalty: 1 + random.below(3),
        };
        let mut hopes = vec![random_hope(), random_hope()];
        let cost = random.below(3);
        hopes.truncate(random.below(3));
        Entry { cost, hopes }
    }

    /// Random matrices of up to six hosts, each with all its placements.
    fn cases() -> impl Iterator<Item = (CostMatrix, BTreeSet<Placement>)> {
        let mut random = Random::new(1);
        (0..200).map(move |_| {
            let hosts = 1 + random.below(6);
            let guests = 1 + random.below(hosts);
            let mut row = || (0..hosts).map(|_| random_entry(guests, hosts, &mut random)).collect();
            let matrix = CostMatrix { entries: (0..guests).map(|_| row()).collect() };
            let all = all_placements(guests, hosts).into_iter();
            let all = all.map(|hosts| matrix.placement(hosts)).collect();
            (matrix, all)
        })
    }

    #[test]
    fn a_full_search_returns_every_placement_once_and_cheapest_first() {
        for (matrix, all) in cases() {
            let found = cheapest(&matrix, usize::MAX, &mut Budget::new(u64::MAX));
            assert!(found.is_optimal);
            assert!(found.placements.is_sorted_by_key(|placement| placement.cost));
            assert_eq!(found.placements.len(), all.len());
            assert_eq!(BTreeSet::from_iter(found.placements), all);
        }
    }

    #[test]
    fn a_search_that_is_cut_short_claims_the_optimum_only_if_it_has_it() {
        let mut unproved = 0;
        for (matrix, all) in cases() {
            let found = cheapest(&matrix, 3, &mut Budget::new(400));
            assert!(found.placements.iter().all(|placement| all.contains(placement)));
            if found.is_optimal {
                assert_eq!(Some(found.placements[0].cost), all.first().map(|best| best.cost));
            } else {
                unproved += 1;
            }
        }
        assert!(unproved > 20);
    }
}
