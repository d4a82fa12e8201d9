//! The S-graph of a design: it has a vertex for each flip-flop, and an edge wherever combinational
//! logic leads from one flip-flop to another.

use std::collections::VecDeque;

use bistro_ir::CellId;
use bistro_logic::network::{Element, Mode, NodeId};
use cranelift_entity::EntityRef;
use petgraph::unionfind::UnionFind;

use crate::rules::Survey;

/// The flip-flops that one pass over the logic traces, each in one bit of a word.
const FLIP_FLOPS_PER_PASS: usize = 64;

/// The S-graph of the flip-flops that may be left out of the chains. A flip-flop that is scanned in
/// any case acts as an input and an output, and has no vertex.
pub(super) struct SGraph {
    /// The flip-flop of each vertex.
    pub(super) cells: Vec<CellId>,
    /// For each vertex, the other vertices that read it, in ascending order.
    pub(super) successors: Vec<Vec<usize>>,
    /// For each vertex, whether it has a self-loop.
    pub(super) reads_itself: Vec<bool>,
    /// For each vertex, the clouds on its two sides.
    pub(super) clouds: Vec<Clouds>,
}

/// The two clouds that a flip-flop lies between. A cloud is a connected block of combinational
/// logic, and is named by the index of one of its nodes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Clouds {
    /// The cloud that drives the flip-flop.
    pub(super) before: usize,
    /// The cloud that the flip-flop drives.
    pub(super) after: usize,
}

/// The flip-flops that are not scanned, in the order in which they become known.
pub(super) struct Levelised {
    /// Their vertices, each after all the others that it reads.
    pub(super) order: Vec<usize>,
    /// The captures that make them all known, while those with a self-loop are being initialised.
    pub(super) depth: u32,
}

impl SGraph {
    /// The graph of these flip-flops during a capture.
    pub(super) fn new(survey: &Survey, flip_flops: &[&Element]) -> Self {
        let mode = &survey.capture;
        let (order, _) = mode.order(survey.network.nodes());
        let mut graph = Self {
            cells: flip_flops.iter().map(|flip_flop| flip_flop.cell).collect(),
            successors: vec![Vec::new(); flip_flops.len()],
            reads_itself: vec![false; flip_flops.len()],
            clouds: clouds(mode, &order, flip_flops),
        };
        for first in (0..flip_flops.len()).step_by(FLIP_FLOPS_PER_PASS) {
            graph.add_edges_from(first, mode, &order, flip_flops);
        }
        graph
    }

    /// Adds the edges that leave the vertices of one pass, which start at `first`. `order` has
    /// every node of the network, each after its fan-ins.
    fn add_edges_from(
        &mut self,
        first: usize,
        mode: &Mode,
        order: &[NodeId],
        flip_flops: &[&Element],
    ) {
        let senders = first..flip_flops.len().min(first + FLIP_FLOPS_PER_PASS);
        let bit_of = |sender: usize| 1u64 << (sender - first);

        // For each node, the senders that reach it.
        let mut reached_by = vec![0u64; order.len()];
        for sender in senders.clone() {
            reached_by[flip_flops[sender].state.index()] = bit_of(sender);
        }
        for &node in order {
            let fanins = mode.fanins(node).iter();
            reached_by[node.index()] |=
                fanins.fold(0, |all, fanin| all | reached_by[fanin.index()]);
        }

        for (receiver, flip_flop) in flip_flops.iter().enumerate() {
            let arriving = reached_by[flip_flop.next.index()];
            for sender in senders.clone().filter(|&sender| arriving & bit_of(sender) != 0) {
                if sender == receiver {
                    self.reads_itself[receiver] = true;
                } else {
                    self.successors[sender].push(receiver);
                }
            }
        }
    }

    /// The successors of a vertex that are not scanned.
    fn unscanned_successors(&self, vertex: usize, scanned: &[bool]) -> impl Iterator<Item = usize> {
        self.successors[vertex].iter().copied().filter(|&successor| !scanned[successor])
    }

    /// The vertices of a shortest cycle through `start` on which no flip-flop is scanned, if there
    /// is such a cycle. Self-loops do not count.
    pub(super) fn cycle_through(&self, start: usize, scanned: &[bool]) -> Option<Vec<usize>> {
        let mut came_from = vec![None; scanned.len()];
        let mut queue = VecDeque::from([start]);
        while let Some(from) = queue.pop_front() {
            for to in self.unscanned_successors(from, scanned) {
                if to == start {
                    let way_back = std::iter::successors(Some(from), |&vertex| came_from[vertex]);
                    return Some(way_back.collect());
                }
                if came_from[to].is_none() {
                    came_from[to] = Some(from);
                    queue.push_back(to);
                }
            }
        }
        None
    }

    /// Sorts the unscanned flip-flops topologically. They must form no cycle but self-loops.
    pub(super) fn levelise(&self, scanned: &[bool]) -> Levelised {
        let unscanned = || (0..scanned.len()).filter(|&vertex| !scanned[vertex]);
        let mut unsorted_predecessors = vec![0; scanned.len()];
        for &to in unscanned().flat_map(|from| &self.successors[from]) {
            unsorted_predecessors[to] += 1;
        }

        // A flip-flop is known one capture after all that it reads, or in the first capture if it
        // is initialised.
        let mut known_after = vec![1; scanned.len()];
        let mut order: Vec<usize> =
            unscanned().filter(|&vertex| unsorted_predecessors[vertex] == 0).collect();
        let mut visited = 0;
        while let Some(&from) = order.get(visited) {
            for to in self.unscanned_successors(from, scanned) {
                if !self.reads_itself[to] {
                    known_after[to] = known_after[to].max(known_after[from] + 1);
                }
                unsorted_predecessors[to] -= 1;
                if unsorted_predecessors[to] == 0 {
                    order.push(to);
                }
            }
            visited += 1;
        }
        Levelised { order, depth: known_after.into_iter().max().unwrap_or(0) }
    }
}

/// The clouds on the two sides of each flip-flop. A constant does not join the logic that reads it.
fn clouds(mode: &Mode, nodes: &[NodeId], flip_flops: &[&Element]) -> Vec<Clouds> {
    let mut connected = UnionFind::new(nodes.len());
    for &node in nodes {
        for &fanin in mode.fanins(node) {
            if mode.value(fanin).is_none() {
                connected.union(node.index(), fanin.index());
            }
        }
    }

    let clouds_of = |flip_flop: &&Element| Clouds {
        before: connected.find_mut(flip_flop.next.index()),
        after: connected.find_mut(flip_flop.state.index()),
    };
    flip_flops.iter().map(clouds_of).collect()
}
