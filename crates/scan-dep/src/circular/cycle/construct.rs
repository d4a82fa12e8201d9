//! Two ways to construct a Hamiltonian cycle: the cheapest of all for a small graph, and a greedy
//! one for a large graph.

use petgraph::unionfind::UnionFind;

use super::graph::{Edge, Graph, Weight};

/// The cheapest cycle, by the dynamic program of Held and Karp.
pub(super) fn exact(graph: &Graph) -> Vec<usize> {
    // Every path starts at the last node, so a set of the other nodes is a mask of `start` bits.
    let Some(start) = graph.node_count().checked_sub(1) else { return Vec::new() };
    let weights_from = |from| (0..=start).map(|to| graph.weight(from, to)).collect();
    let mut paths = CheapestPaths {
        start,
        weights: (0..=start).map(weights_from).collect(),
        costs: vec![0; start << start],
    };
    for set in 1..1usize << start {
        for last in members(set, start) {
            paths.costs[set * start + last] = paths.best_step_to(last, set ^ (1 << last)).cost;
        }
    }

    // Trace the cycle backwards from its end at the start node.
    let mut cycle = vec![start];
    let mut node = start;
    let mut set = (1 << start) - 1;
    while set != 0 {
        node = paths.best_step_to(node, set).from;
        cycle.push(node);
        set ^= 1 << node;
    }
    cycle.reverse();
    cycle
}

/// The nodes below `limit` whose bits are set in a mask.
fn members(set: usize, limit: usize) -> impl DoubleEndedIterator<Item = usize> {
    (0..limit).filter(move |node| (set >> node) & 1 == 1)
}

/// The table of the dynamic program.
struct CheapestPaths {
    start: usize,
    /// The weight of every edge, which is quicker to read here than in the graph.
    weights: Vec<Vec<Weight>>,
    /// At `set * start + last`: the cost of the cheapest path that leaves the start node, visits
    /// exactly the nodes of `set`, and ends at `last`.
    costs: Vec<Weight>,
}

/// The last step of a path.
struct Step {
    from: usize,
    /// The cost of the whole path.
    cost: Weight,
}

impl CheapestPaths {
    /// The last step of the cheapest path that goes from the start node through all of `set` to
    /// `to`.
    fn best_step_to(&self, to: usize, set: usize) -> Step {
        let step_from = |from: usize| Step {
            from,
            cost: self.costs[set * self.start + from] + self.weights[from][to],
        };
        // Of equal steps the one from the highest node wins, which keeps nodes in ascending order.
        let best = members(set, self.start).rev().map(step_from).min_by_key(|step| step.cost);
        best.unwrap_or(Step { from: self.start, cost: self.weights[self.start][to] })
    }
}

/// A cycle that has many of the edges of negative weight. Those edges are joined into paths, and
/// the paths are then strung together, by edges that cost nothing where that is possible.
pub(super) fn greedy(graph: &Graph) -> Vec<usize> {
    let count = graph.node_count();
    let mut successor = vec![None; count];
    let mut is_head = vec![true; count];
    let mut paths = UnionFind::new(count);
    for (from, Edge { to, .. }) in gainful_edges_best_first(graph) {
        // The union fails for two nodes of one path, which would close a cycle too early.
        if successor[from].is_none() && is_head[to] && paths.union(from, to) {
            successor[from] = Some(to);
            is_head[to] = false;
        }
    }

    // The heads are in descending order, so that the lowest is the cheapest to remove.
    let mut heads: Vec<usize> = (0..count).rev().filter(|&node| is_head[node]).collect();
    let mut cycle: Vec<usize> = Vec::new();
    while !heads.is_empty() {
        let is_free =
            |&head: &usize| cycle.last().is_none_or(|&tail| graph.weight(tail, head) <= 0);
        let head = heads.remove(heads.iter().rposition(is_free).unwrap_or(heads.len() - 1));
        cycle.extend(std::iter::successors(Some(head), |&node| successor[node]));
    }
    cycle
}

/// The edges of negative weight, each with the node that it leaves, the lightest first. Of equal
/// edges, those with an end that has few others go first, since that end has little choice.
fn gainful_edges_best_first(graph: &Graph) -> Vec<(usize, Edge)> {
    let count = graph.node_count();
    let mut edges = Vec::new();
    let mut leaving = vec![0; count];
    let mut entering = vec![0; count];
    for (from, leaving) in leaving.iter_mut().enumerate() {
        for edge in graph.gainful_edges(from) {
            edges.push((from, edge));
            *leaving += 1;
            entering[edge.to] += 1;
        }
    }
    edges.sort_by_key(|&(from, edge)| (edge.weight, leaving[from].min(entering[edge.to])));
    edges
}
