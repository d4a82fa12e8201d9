//! The A* search of Mukherjee's section 6.6.2, which places one more guest at each level of its
//! tree.
//!
//! His estimate of the cost still to come takes each remaining guest's cheapest host, even if
//! several guests then share one. Bistro's estimate is the cheapest assignment of those guests to
//! different hosts, by the Hungarian method. That is never lower, so it prunes more. It also yields
//! a whole placement at every node, which serves if the search is cut short.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use pathfinding::prelude::{Matrix, kuhn_munkres_min};

use super::matrix::{CostMatrix, Hope, Placement};
use crate::budget::{Budget, OutOfBudget};

/// The number of placements that are remembered in case the search is cut short.
const MOST_FALLBACKS: usize = 8;

/// A partial placement. The least node is expanded first, by the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    /// No whole placement that starts like this one costs less.
    bound: usize,
    /// The guests that have no host yet. Among equal bounds, the deepest node goes first.
    unplaced: usize,
    /// The estimated cost of the last guest, or `None` if it is on the host that the parent's
    /// cheapest assignment gave it. That child goes first.
    rank: Option<i64>,
    /// The hosts of the first guests.
    placed: Vec<usize>,
}

/// The least that each remaining guest would add on each free host.
struct Estimates {
    free_hosts: Vec<usize>,
    /// A row for each remaining guest, and a column for each free host.
    costs: Matrix<i64>,
}

/// Finds the placements of a cost matrix one by one, cheapest first.
pub(crate) struct Search<'a> {
    matrix: &'a CostMatrix,
    open: BinaryHeap<Reverse<Node>>,
    /// No placement that is still to be returned costs less than this.
    pub(super) bound: usize,
    /// The cheapest whole placements that the estimates have yielded.
    pub(super) fallbacks: BTreeSet<Placement>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(matrix: &'a CostMatrix) -> Self {
        let root = Node { bound: 0, unplaced: matrix.guests(), rank: None, placed: Vec::new() };
        Self { matrix, open: [Reverse(root)].into(), bound: 0, fallbacks: BTreeSet::new() }
    }

    /// The next placement, if it costs less than `limit`. The limit must not rise between calls.
    pub(crate) fn next_below(
        &mut self,
        limit: usize,
        budget: &mut Budget,
    ) -> Result<Option<Placement>, OutOfBudget> {
        while let Some(Reverse(node)) = self.open.pop()
            && node.bound < limit
        {
            self.bound = node.bound;
            if node.unplaced == 0 {
                return Ok(Some(self.matrix.placement(node.placed)));
            }
            budget.spend(self.steps_to_expand(&node))?;
            self.expand(node);
        }
        Ok(None)
    }

    /// For each host, there is a pass over the guests and some fixed work. The estimates take two
    /// steps an entry, and the Hungarian method is cubic.
    fn steps_to_expand(&self, node: &Node) -> usize {
        const FIXED_STEPS: usize = 20;
        let assignment = node.unplaced * (2 + node.unplaced / 8);
        self.matrix.hosts() * (self.matrix.guests() + FIXED_STEPS + assignment)
    }

    /// Adds a node's children, or puts the node back if its bound turns out to be higher.
    fn expand(&mut self, node: Node) {
        let Estimates { free_hosts, costs } = Estimates::new(self.matrix, &node.placed);
        let (assignment_cost, assignment) = kuhn_munkres_min(&costs);
        let assigned_hosts = assignment.iter().map(|&column| free_hosts[column]);
        self.remember(node.placed.iter().copied().chain(assigned_hosts).collect());

        let cost_so_far = self.matrix.cost(&node.placed);
        let bound = cost_so_far + assignment_cost as usize;
        if bound > node.bound {
            self.open.push(Reverse(Node { bound, ..node }));
            return;
        }

        // A child starts with Mukherjee's quick estimate. It gets the better one when it is popped.
        let later_guests: i64 = costs.iter().skip(1).filter_map(|row| row.iter().min()).sum();
        for (column, &host) in free_hosts.iter().enumerate() {
            let next_guest = costs[(0, column)];
            self.open.push(Reverse(Node {
                bound: node.bound.max(cost_so_far + (next_guest + later_guests) as usize),
                unplaced: node.unplaced - 1,
                rank: (column != assignment[0]).then_some(next_guest),
                placed: [&node.placed[..], &[host]].concat(),
            }));
        }
    }

    fn remember(&mut self, hosts: Vec<usize>) {
        self.fallbacks.insert(self.matrix.placement(hosts));
        if self.fallbacks.len() > MOST_FALLBACKS {
            self.fallbacks.pop_last();
        }
    }
}

impl Estimates {
    /// The estimates once the first guests are on the hosts `placed`.
    fn new(matrix: &CostMatrix, placed: &[usize]) -> Self {
        let mut is_free = vec![true; matrix.hosts()];
        for &host in placed {
            is_free[host] = false;
        }
        let free_hosts: Vec<_> = (0..matrix.hosts()).filter(|&host| is_free[host]).collect();

        let remaining = matrix.guests() - placed.len();
        let mut costs = Matrix::from_fn(remaining, free_hosts.len(), |(row, column)| {
            let guest = placed.len() + row;
            let host = free_hosts[column];
            let must_fail = |hope: &Hope| match placed.get(hope.guest) {
                Some(taken) => !hope.hosts.contains(taken),
                None if hope.guest == guest => !hope.hosts.contains(&host),
                None => !hope.hosts.iter().any(|&other| is_free[other] && other != host),
            };
            matrix.entries[guest][host].cost_given(must_fail) as i64
        });

        // What the placed guests hope of a remaining guest is charged to that guest's other hosts.
        let hopes = matrix.entries.iter().zip(placed).flat_map(|(row, &host)| &row[host].hopes);
        for hope in hopes.filter(|hope| hope.guest >= placed.len()) {
            for (column, host) in free_hosts.iter().enumerate() {
                if !hope.hosts.contains(host) {
                    costs[(hope.guest - placed.len(), column)] += hope.penalty as i64;
                }
            }
        }
        Self { free_hosts, costs }
    }
}
