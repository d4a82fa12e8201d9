//! Finds the cheapest set of paths that share no node, as a minimum-cost flow.
//!
//! Each node is split into an entrance and an exit, joined by an edge of capacity 1, so that only
//! one path can pass it. One unit of flow is then sent for each path, along the shortest route in
//! the residual network. A later unit may undo a part of an earlier one's route, at a negative
//! cost, so shortest routes are found by the Bellman-Ford method with a queue.

use std::collections::VecDeque;

/// A directed edge between two numbered nodes.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub(super) tail: usize,
    pub(super) head: usize,
    pub(super) cost: usize,
}

/// Finds one path from `start` to each of the distinct `ends`, such that the paths share no node
/// but the start and their total cost is least. Each path is a list of places in `arcs`.
pub(super) fn disjoint_paths(
    nodes: usize,
    arcs: &[Arc],
    start: usize,
    ends: &[usize],
) -> Option<Vec<Vec<usize>>> {
    let sink = 2 * nodes;
    let mut network = Network::new(sink + 1, arcs.len() + nodes);
    for arc in arcs {
        network.add(exit(arc.tail), entrance(arc.head), arc.cost as i64);
    }
    for node in 0..nodes {
        let onward = if ends.contains(&node) { sink } else { exit(node) };
        network.add(entrance(node), onward, 0);
    }
    for _ in ends {
        network.send_unit(exit(start), sink)?;
    }

    // The arcs were added first, so arc n is the network's edge 2n. It carries flow if its reverse,
    // edge 2n + 1, has room.
    let arc_into = |node: usize| {
        (network.leaving(entrance(node)))
            .find(|&edge| edge % 2 == 1 && edge < 2 * arcs.len() && network.edges[edge].has_room)
            .map(|edge| edge / 2)
    };
    let path_to = |&end: &usize| {
        let backwards = std::iter::successors(arc_into(end), |&arc| arc_into(arcs[arc].tail));
        let mut path: Vec<usize> = backwards.collect();
        path.reverse();
        path
    };
    Some(ends.iter().map(path_to).collect())
}

/// The vertex of the network at which paths enter a node.
fn entrance(node: usize) -> usize {
    2 * node
}

/// The vertex of the network at which paths leave a node.
fn exit(node: usize) -> usize {
    2 * node + 1
}

/// A residual network in which every capacity is 1. The reverse of edge `e` is edge `e ^ 1`.
struct Network {
    edges: Vec<ResidualEdge>,
    /// For each vertex, the last edge that was added out of it.
    last_leaving: Vec<Option<usize>>,
}

#[derive(Clone, Copy)]
struct ResidualEdge {
    head: usize,
    cost: i64,
    has_room: bool,
    /// The edge that was added before this one out of the same vertex.
    previous: Option<usize>,
}

impl Network {
    fn new(vertices: usize, forward_edges: usize) -> Self {
        Self { edges: Vec::with_capacity(2 * forward_edges), last_leaving: vec![None; vertices] }
    }

    /// Adds an edge that carries no flow yet, and its reverse.
    fn add(&mut self, tail: usize, head: usize, cost: i64) {
        self.push(tail, head, cost, true);
        self.push(head, tail, -cost, false);
    }

    fn push(&mut self, tail: usize, head: usize, cost: i64, has_room: bool) {
        let previous = self.last_leaving[tail].replace(self.edges.len());
        self.edges.push(ResidualEdge { head, cost, has_room, previous });
    }

    /// The edges out of a vertex, the latest first.
    fn leaving(&self, vertex: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.last_leaving[vertex], |&edge| self.edges[edge].previous)
    }

    /// Sends one unit of flow along the cheapest route. Returns `None` if there is no route.
    fn send_unit(&mut self, source: usize, sink: usize) -> Option<()> {
        let reached_by = self.cheapest_routes(source);
        let mut next = Some(reached_by[sink]?);
        while let Some(edge) = next {
            let reverse = edge ^ 1;
            self.edges[edge].has_room = false;
            self.edges[reverse].has_room = true;
            next = reached_by[self.edges[reverse].head];
        }
        Some(())
    }

    /// For each vertex, the last edge of the cheapest route to it from `source`.
    fn cheapest_routes(&self, source: usize) -> Vec<Option<usize>> {
        let vertices = self.last_leaving.len();
        let mut reached_by = vec![None; vertices];
        let mut distance = vec![i64::MAX; vertices];
        distance[source] = 0;

        let mut queue = VecDeque::from([source]);
        while let Some(vertex) = queue.pop_front() {
            for edge in self.leaving(vertex) {
                let ResidualEdge { head, cost, has_room, .. } = self.edges[edge];
                if has_room && distance[vertex] + cost < distance[head] {
                    distance[head] = distance[vertex] + cost;
                    reached_by[head] = Some(edge);
                    queue.push_back(head);
                }
            }
        }
        reached_by
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    const NODES: usize = 7;
    const START: usize = 0;
    const ENDS: [usize; 2] = [5, 6];

    /// A path with no repeated node.
    #[derive(Clone, Copy, Default)]
    struct SimplePath {
        /// A mask of the nodes after the start.
        nodes: u32,
        cost: usize,
    }

    /// Every simple path to `end` that continues `so_far`, which has reached `from`.
    fn every_path(arcs: &[Arc], from: usize, end: usize, so_far: SimplePath) -> Vec<SimplePath> {
        if from == end {
            return vec![so_far];
        }
        let mut paths = Vec::new();
        for arc in arcs {
            if arc.tail == from && arc.head != START && so_far.nodes >> arc.head & 1 == 0 {
                let longer = SimplePath {
                    nodes: so_far.nodes | 1 << arc.head,
                    cost: so_far.cost + arc.cost,
                };
                paths.extend(every_path(arcs, arc.head, end, longer));
            }
        }
        paths
    }

    fn least_cost_by_enumeration(arcs: &[Arc]) -> Option<usize> {
        let [first, second] = ENDS.map(|end| every_path(arcs, START, end, SimplePath::default()));
        let pairs = first.iter().flat_map(|a| second.iter().map(move |b| (a, b)));
        pairs.filter(|(a, b)| a.nodes & b.nodes == 0).map(|(a, b)| a.cost + b.cost).min()
    }

    #[test]
    fn two_paths_cost_as_little_as_the_best_disjoint_pair_of_an_enumeration() {
        let mut random = Random::new(1);
        let mut checked_paths = 0;
        for _ in 0..2000 {
            let random_arc = |_| Arc {
                tail: random.below(NODES),
                head: random.below(NODES),
                cost: 1 + random.below(5),
            };
            let arcs: Vec<Arc> = (0..16).map(random_arc).collect();

            let paths = disjoint_paths(NODES, &arcs, START, &ENDS);
            let cost =
                paths.as_ref().map(|paths| paths.concat().iter().map(|&a| arcs[a].cost).sum());
            assert_eq!(cost, least_cost_by_enumeration(&arcs));

            for (path, end) in paths.into_iter().flatten().zip(ENDS) {
                let mut node = START;
                for arc in path {
                    assert_eq!(arcs[arc].tail, node);
                    node = arcs[arc].head;
                }
                assert_eq!(node, end);
                checked_paths += 1;
            }
        }
        assert!(checked_paths > 500);
    }
}
