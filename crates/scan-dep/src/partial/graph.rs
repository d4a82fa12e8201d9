//! Which flip-flop reads which, and the clouds of logic between them.

use bistro_ir::CellId;
use bistro_logic::network::Element;
use cranelift_entity::EntityRef;
use petgraph::unionfind::UnionFind;

use crate::rules::Survey;

/// The flip-flops that may be left out of the chains, by number. The rest count as pins.
pub(super) struct Dependences {
    pub(super) cells: Vec<CellId>,
    /// For each, the others that it reaches through logic.
    pub(super) successors: Vec<Vec<usize>>,
    pub(super) reads_itself: Vec<bool>,
    /// For each, the piece of connected logic that drives it and the one that it drives.
    pub(super) clouds: Vec<[usize; 2]>,
}

impl Dependences {
    pub(super) fn new(survey: &Survey, elements: &[&Element]) -> Self {
        let (mode, count) = (&survey.capture, elements.len());
        let (order, _) = mode.order(survey.network.nodes());
        let (mut successors, mut reads_itself) = (vec![Vec::new(); count], vec![false; count]);
        for first in (0..count).step_by(64) {
            let mut reached = vec![0u64; order.len()];
            elements[first..]
                .iter()
                .take(64)
                .enumerate()
                .for_each(|(bit, element)| reached[element.state.index()] = 1 << bit);
            for &node in &order {
                reached[node.index()] |=
                    mode.fanins(node).iter().fold(0, |all, fanin| all | reached[fanin.index()]);
            }
            for (to, element) in elements.iter().enumerate() {
                for from in (first..first + 64)
                    .filter(|from| reached[element.next.index()] >> (from - first) & 1 == 1)
                {
                    if from == to { reads_itself[to] = true } else { successors[from].push(to) }
                }
            }
        }
        let mut clouds = UnionFind::new(order.len());
        for &node in &order {
            let live = mode.fanins(node).iter().filter(|&&fanin| mode.value(fanin).is_none());
            live.for_each(|fanin| _ = clouds.union(node.index(), fanin.index()));
        }
        let clouds = elements
            .iter()
            .map(|element| {
                [element.next.index(), element.state.index()].map(|node| clouds.find_mut(node))
            })
            .collect();
        Self {
            cells: elements.iter().map(|element| element.cell).collect(),
            successors,
            reads_itself,
            clouds,
        }
    }

    /// A cycle through `start` among the flip-flops that are not scanned, if there is one.
    pub(super) fn cycle_through(&self, start: usize, scanned: &[bool]) -> Option<Vec<usize>> {
        let (mut came_from, mut queue) =
            (vec![None; scanned.len()], std::collections::VecDeque::from([start]));
        while let Some(from) = queue.pop_front() {
            for &to in self.successors[from].iter().filter(|&&to| !scanned[to]) {
                if to == start {
                    return Some(
                        std::iter::successors(Some(from), |&vertex| came_from[vertex]).collect(),
                    );
                }
                if came_from[to].is_none() {
                    came_from[to] = Some(from);
                    queue.push_back(to);
                }
            }
        }
        None
    }

    /// The unscanned flip-flops, each after those that it reads, and the captures that it takes to
    /// make them all known once those that read themselves are held.
    pub(super) fn levelled(&self, scanned: &[bool]) -> (Vec<usize>, u32) {
        let left = || (0..scanned.len()).filter(|&vertex| !scanned[vertex]);
        let (mut waiting, mut levels) = (vec![0; scanned.len()], vec![1; scanned.len()]);
        left().flat_map(|from| &self.successors[from]).for_each(|&to| waiting[to] += 1);
        let (mut order, mut next) =
            (Vec::from_iter(left().filter(|&vertex| waiting[vertex] == 0)), 0);
        while let Some(&from) = order.get(next) {
            for &to in self.successors[from].iter().filter(|&&to| !scanned[to]) {
                levels[to] =
                    if self.reads_itself[to] { 1 } else { levels[to].max(levels[from] + 1) };
                waiting[to] -= 1;
                order.extend((waiting[to] == 0).then_some(to));
            }
            next += 1;
        }
        (order, levels.into_iter().max().unwrap_or(0))
    }
}
