//! Gives each state of one machine, a guest, a state of another as its host: the A* search of
//! Mukherjee's section 6.6, which COMPOSER and OMEN share.
//!
//! His estimate takes the least entry of each column. Ours is the cheapest assignment of the guests
//! that are left, which is never lower, and which also offers a whole placement at every node.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use pathfinding::prelude::{Matrix, kuhn_munkres_min};

use crate::budget::{Budget, Spent};

/// The work that polishing one placement may take, whatever is left for the search.
const POLISH: u64 = 20_000_000;
/// The placements that are remembered in case the search is cut short.
const SEEN: usize = 8;

/// What one host costs one guest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    /// The entry of the A matrix, which takes every hope for granted.
    pub(crate) cost: usize,
    pub(crate) hopes: Vec<Hope>,
}

/// The penalty is due unless that guest gets one of these hosts.
#[derive(Clone, Debug)]
pub(crate) struct Hope {
    pub(crate) guest: usize,
    pub(crate) hosts: Vec<usize>,
    pub(crate) penalty: usize,
}

/// The entries by guest and host. There are no more guests than hosts.
pub(crate) struct Table(pub(crate) Vec<Vec<Entry>>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Placement {
    pub(crate) cost: usize,
    /// The host of each guest.
    pub(crate) hosts: Vec<usize>,
}

impl Table {
    fn hosts(&self) -> usize {
        self.0[0].len()
    }

    /// The A matrix, with a row for each host.
    pub(crate) fn matrix(&self) -> Vec<Vec<usize>> {
        (0..self.hosts())
            .map(|host| self.0.iter().map(|entries| entries[host].cost).collect())
            .collect()
    }

    /// The cost of the first few guests, with the hopes that they have dashed already.
    pub(crate) fn cost(&self, hosts: &[usize]) -> usize {
        let is_dashed =
            |hope: &&Hope| hosts.get(hope.guest).is_some_and(|host| !hope.hosts.contains(host));
        let cost = |entry: &Entry| {
            entry.cost
                + entry.hopes.iter().filter(is_dashed).map(|hope| hope.penalty).sum::<usize>()
        };
        self.0.iter().zip(hosts).map(|(entries, &host)| cost(&entries[host])).sum()
    }

    pub(crate) fn placement(&self, hosts: Vec<usize>) -> Placement {
        Placement { cost: self.cost(&hosts), hosts }
    }

    /// The free hosts, and for each guest that is left, the least that each would add.
    fn estimates(&self, placed: &[usize]) -> (Vec<usize>, Matrix<i64>) {
        let mut is_free = vec![true; self.hosts()];
        placed.iter().for_each(|&host| is_free[host] = false);
        let free = Vec::from_iter((0..self.hosts()).filter(|&host| is_free[host]));
        let mut estimates =
            Matrix::from_fn(self.0.len() - placed.len(), free.len(), |(row, column)| {
                let (guest, host) = (placed.len() + row, free[column]);
                let is_dashed = |hope: &&Hope| match placed.get(hope.guest) {
                    Some(taken) => !hope.hosts.contains(taken),
                    None => !hope
                        .hosts
                        .iter()
                        .any(|&other| is_free[other] && (other == host) == (hope.guest == guest)),
                };
                let Entry { cost, hopes } = &self.0[guest][host];
                (cost + hopes.iter().filter(is_dashed).map(|hope| hope.penalty).sum::<usize>())
                    as i64
            });
        let hopes = self.0.iter().zip(placed).flat_map(|(entries, &host)| &entries[host].hopes);
        for hope in hopes.filter(|hope| hope.guest >= placed.len()) {
            for column in (0..free.len()).filter(|&column| !hope.hosts.contains(&free[column])) {
                estimates[(hope.guest - placed.len(), column)] += hope.penalty as i64;
            }
        }
        (free, estimates)
    }

    /// Moves and swaps guests for as long as that helps.
    fn polished(&self, mut best: Placement) -> Placement {
        let (mut budget, mut before) = (Budget(POLISH), usize::MAX);
        while std::mem::replace(&mut before, best.cost) > best.cost {
            for (guest, host) in
                (0..self.0.len()).flat_map(|guest| (0..self.hosts()).map(move |host| (guest, host)))
            {
                if budget.spend(self.0.len()).is_err() {
                    return best;
                }
                let moved = self.placement(with_move(&best.hosts, guest, host));
                if moved.cost < best.cost {
                    best = moved;
                }
            }
        }
        best
    }

    /// Up to `count` placements, cheapest first, and whether the first is proved the cheapest of all.
    pub(crate) fn cheapest(&self, count: usize, budget: &mut Budget) -> (Vec<Placement>, bool) {
        let (mut search, mut found) = (Search::new(self), Vec::new());
        while found.len() < count {
            match search.next(usize::MAX, budget) {
                Ok(Some(placement)) => found.push(placement),
                Ok(None) => break,
                Err(Spent) => {
                    let bound = found.first().map_or(search.bound, |first| first.cost);
                    let seen = search
                        .seen
                        .into_iter()
                        .chain([self.placement((0..self.0.len()).collect())]);
                    let all =
                        BTreeSet::from_iter(seen.map(|seen| self.polished(seen)).chain(found));
                    let found = Vec::from_iter(all.into_iter().take(count));
                    let proved = found[0].cost == bound;
                    return (found, proved);
                }
            }
        }
        (found, true)
    }
}

/// The hosts with one guest moved, in exchange with any that was there.
pub(crate) fn with_move(hosts: &[usize], guest: usize, host: usize) -> Vec<usize> {
    let mut moved =
        Vec::from_iter(hosts.iter().map(|&other| if other == host { hosts[guest] } else { other }));
    moved[guest] = host;
    moved
}

/// Among equal bounds the deepest node goes first, and then the one that its parent's estimate favoured.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    bound: usize,
    unplaced: usize,
    rank: i64,
    placed: Vec<usize>,
}

/// Finds placements one by one, cheapest first.
pub(crate) struct Search<'a> {
    table: &'a Table,
    open: BinaryHeap<Reverse<Node>>,
    /// No placement that is still to come costs less.
    bound: usize,
    seen: BTreeSet<Placement>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(table: &'a Table) -> Self {
        let root = Node { bound: 0, unplaced: table.0.len(), rank: 0, placed: Vec::new() };
        Self { table, open: [Reverse(root)].into(), bound: 0, seen: BTreeSet::new() }
    }

    /// The next placement, if it costs less than `below`, which must not rise from call to call.
    pub(crate) fn next(
        &mut self,
        below: usize,
        budget: &mut Budget,
    ) -> Result<Option<Placement>, Spent> {
        let table = self.table;
        while let Some(Reverse(node)) = self.open.pop().filter(|node| node.0.bound < below) {
            self.bound = node.bound;
            if node.unplaced == 0 {
                return Ok(Some(table.placement(node.placed)));
            }
            budget.spend(
                table.hosts() * (table.0.len() + 20 + node.unplaced * (2 + node.unplaced / 8)),
            )?;
            let (free, estimates) = table.estimates(&node.placed);
            let ((rest, columns), so_far) =
                (kuhn_munkres_min(&estimates), table.cost(&node.placed));
            let whole =
                node.placed.iter().copied().chain(columns.iter().map(|&column| free[column]));
            self.seen.insert(table.placement(whole.collect()));
            if self.seen.len() > SEEN {
                self.seen.pop_last();
            }
            let bound = so_far + rest as usize;
            if bound > node.bound {
                self.open.push(Reverse(Node { bound, ..node }));
                continue;
            }
            let others: i64 = estimates.iter().skip(1).filter_map(|row| row.iter().min()).sum();
            self.open.extend(free.iter().enumerate().map(|(column, &host)| {
                let own = estimates[(0, column)];
                Reverse(Node {
                    bound: node.bound.max(so_far + (own + others) as usize),
                    unplaced: node.unplaced - 1,
                    rank: if column == columns[0] { -1 } else { own },
                    placed: [&node.placed[..], &[host]].concat(),
                })
            }));
        }
        Ok(None)
    }
}

/// Every way to give the guests different hosts.
#[cfg(test)]
pub(crate) fn enumerate(guests: usize, hosts: usize) -> Vec<Vec<usize>> {
    (0..guests).fold(vec![Vec::new()], |ways, _| {
        let longer = |way: &Vec<usize>| {
            Vec::from_iter(
                (0..hosts)
                    .filter(|host| !way.contains(host))
                    .map(|host| [&way[..], &[host]].concat()),
            )
        };
        ways.iter().flat_map(longer).collect()
    })
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    #[test]
    fn placements_come_in_the_order_of_an_enumeration_and_a_short_search_claims_no_more_than_it_knows()
     {
        let (mut random, mut unproved) = (Random::new(1), 0);
        for _ in 0..200 {
            let hosts = 1 + random.below(6);
            let guests = 1 + random.below(hosts);
            let mut entry = |_| {
                let hope = |_| Hope {
                    guest: random.below(guests),
                    hosts: vec![random.below(hosts), random.below(hosts)],
                    penalty: 1 + random.below(3),
                };
                let hopes = Vec::from_iter((0..2).map(hope));
                Entry { cost: random.below(3), hopes: hopes[..random.below(3)].to_vec() }
            };
            let table = Table((0..guests).map(|_| (0..hosts).map(&mut entry).collect()).collect());
            let all = BTreeSet::from_iter(
                enumerate(guests, hosts).into_iter().map(|hosts| table.placement(hosts)),
            );
            let (found, proved) = table.cheapest(usize::MAX, &mut Budget(u64::MAX));
            assert!(proved && found.is_sorted_by_key(|placement| placement.cost));
            assert_eq!((found.len(), &BTreeSet::from_iter(found.clone())), (all.len(), &all));

            let (short, proved) = table.cheapest(3, &mut Budget(400));
            assert!(short.iter().all(|placement| all.contains(placement)));
            assert!(!proved || short[0].cost == found[0].cost);
            unproved += usize::from(!proved);
        }
        assert!(unproved > 20);
    }
}
