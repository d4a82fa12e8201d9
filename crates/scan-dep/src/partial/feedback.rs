//! Finds a minimum feedback vertex set: the fewest vertices that break every cycle of a directed
//! graph.
//!
//! The graph is first shrunk by the reductions of Levy and Low and of Lin and Jou, each of which
//! keeps some minimum set. What they leave is searched by branch and bound. Once the effort is
//! spent, the search goes on greedily.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

/// The work that the search may do before it stops trying alternatives. A step of the search costs
/// the number of edges, once for every [`VERTICES_PER_COST`] vertices.
const EFFORT: usize = 3_000_000;
/// A larger graph takes more rounds of reductions in each step, so its edges cost more.
const VERTICES_PER_COST: usize = 16;

type Vertices = BTreeSet<usize>;

#[derive(Clone, Default)]
struct Neighbours {
    predecessors: Vertices,
    successors: Vertices,
}

/// A directed graph. Its sets are ordered, so that the search is the same in every run.
#[derive(Clone, Default)]
pub(super) struct Graph {
    vertices: BTreeMap<usize, Neighbours>,
}

/// Some vertices that break every cycle of a graph.
pub(super) struct FeedbackVertexSet {
    pub(super) vertices: Vec<usize>,
    /// Whether the search was complete, so that no smaller set exists.
    pub(super) is_minimum: bool,
}

impl Graph {
    /// The graph of these edges, each given by the vertex that it leaves and the one that it
    /// enters.
    pub(super) fn from_edges(edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut graph = Self::default();
        for (from, to) in edges {
            graph.add_edge(from, to);
        }
        graph
    }

    pub(super) fn feedback_vertex_set(self) -> FeedbackVertexSet {
        let mut effort = EFFORT;
        let vertices = self.solve(&mut effort);
        FeedbackVertexSet { vertices, is_minimum: effort > 0 }
    }

    /// A feedback vertex set, which is minimum if some effort is left afterwards.
    fn solve(mut self, effort: &mut usize) -> Vec<usize> {
        let mut chosen = Vec::new();
        loop {
            while self.reduce_vertices(&mut chosen) || self.reduce_edges() {}
            let Some(busiest) = self.busiest_vertex() else { return chosen };

            let cost = self.edges().count() * self.vertices.len().div_ceil(VERTICES_PER_COST);
            *effort = effort.saturating_sub(cost);
            if *effort == 0 {
                chosen.push(busiest);
                self.remove(busiest);
                continue;
            }

            // No cycle leaves its strongly connected component, so each can be solved alone.
            let components = strong_components(self.edges());
            if components.len() > 1 {
                for component in components {
                    chosen.extend(self.subgraph(component).solve(effort));
                }
            } else {
                chosen.extend(self.branch_on(busiest, effort));
            }
            return chosen;
        }
    }

    /// The vertex that the most paths of two edges pass through.
    fn busiest_vertex(&self) -> Option<usize> {
        let paths = |around: &Neighbours| around.predecessors.len() * around.successors.len();
        self.vertices.iter().max_by_key(|(_, around)| paths(around)).map(|(&vertex, _)| vertex)
    }

    /// The smaller of the best set that has `vertex` and the best set that does not.
    fn branch_on(mut self, vertex: usize, effort: &mut usize) -> Vec<usize> {
        let mut rest = self.clone();
        rest.remove(vertex);
        let mut with_vertex = rest.solve(effort);
        with_vertex.push(vertex);

        self.bypass(vertex);
        if *effort > 0 && self.clone().lower_bound() < with_vertex.len() {
            let without_vertex = self.solve(effort);
            if without_vertex.len() < with_vertex.len() {
                return without_vertex;
            }
        }
        with_vertex
    }

    /// A lower bound on the size of a feedback vertex set: the vertices that the reductions choose,
    /// and one more for each of some cycles of two that share no vertex.
    fn lower_bound(mut self) -> usize {
        let mut chosen = Vec::new();
        let mut disjoint_cycles = 0;
        loop {
            while self.reduce_vertices(&mut chosen) {}
            let Some((from, to)) = self.edges().find(|&(from, to)| self.has_edge(to, from)) else {
                return chosen.len() + disjoint_cycles;
            };
            self.remove(from);
            self.remove(to);
            disjoint_cycles += 1;
        }
    }

    /// Chooses the vertices that some minimum set has, and bypasses those that some minimum set
    /// lacks. Returns whether the graph shrank.
    fn reduce_vertices(&mut self, chosen: &mut Vec<usize>) -> bool {
        let vertices: Vec<usize> = self.vertices.keys().copied().collect();
        for &vertex in &vertices {
            let Some(Neighbours { predecessors, successors }) = self.vertices.get(&vertex) else {
                continue;
            };
            if successors.contains(&vertex) {
                // Nothing else can break a self-loop.
                chosen.push(vertex);
                self.remove(vertex);
            } else if predecessors.len() <= 1 || successors.len() <= 1 {
                // Every cycle through the vertex also passes its one neighbour on that side.
                self.bypass(vertex);
            } else if predecessors == successors && self.is_clique(successors) {
                // All but one vertex of a clique must be chosen. This vertex has no neighbours
                // outside the clique, so it is the one to spare.
                for neighbour in successors.clone() {
                    chosen.push(neighbour);
                    self.remove(neighbour);
                }
            }
        }
        self.vertices.len() < vertices.len()
    }

    /// Whether each of these vertices has an edge to each other one.
    fn is_clique(&self, vertices: &Vertices) -> bool {
        vertices.iter().all(|&a| vertices.iter().all(|&b| a == b || self.has_edge(a, b)))
    }

    /// Removes the one-way edges whose cycles are all broken along with shorter cycles. Returns
    /// whether there were any.
    ///
    /// An edge with a reverse edge forms a cycle of two, so one of its ends is sure to be chosen.
    /// That also breaks every longer cycle through it. So a one-way edge matters only if it lies on
    /// a cycle of one-way edges.
    fn reduce_edges(&mut self) -> bool {
        let one_way: Vec<(usize, usize)> =
            self.edges().filter(|&(from, to)| !self.has_edge(to, from)).collect();
        let mut component_of = BTreeMap::new();
        for (number, component) in strong_components(one_way.iter().copied()).iter().enumerate() {
            component_of.extend(component.iter().map(|&vertex| (vertex, number)));
        }

        let mut removed_any = false;
        for (from, to) in one_way {
            if component_of[&from] != component_of[&to] || self.is_dominated(from, to) {
                self.remove_edge(from, to);
                removed_any = true;
            }
        }
        removed_any
    }

    /// Whether every cycle of one-way edges through this edge has a shortcut that skips one of its
    /// ends. That is so if each one-way predecessor of `from` also leads to `to`, or if each
    /// one-way successor of `to` also follows `from`.
    fn is_dominated(&self, from: usize, to: usize) -> bool {
        let from = &self.vertices[&from];
        let to = &self.vertices[&to];
        let is_two_way_or_shortcut =
            |vertex| from.successors.contains(vertex) || to.predecessors.contains(vertex);
        from.predecessors.iter().all(is_two_way_or_shortcut)
            || to.successors.iter().all(is_two_way_or_shortcut)
    }

    fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        let vertices = self.vertices.iter();
        vertices.flat_map(|(&from, around)| around.successors.iter().map(move |&to| (from, to)))
    }

    fn has_edge(&self, from: usize, to: usize) -> bool {
        self.vertices[&from].successors.contains(&to)
    }

    /// The graph of the edges between these vertices.
    fn subgraph(&self, vertices: Vec<usize>) -> Self {
        let inside: Vertices = vertices.into_iter().collect();
        Self::from_edges(
            self.edges().filter(|(from, to)| inside.contains(from) && inside.contains(to)),
        )
    }

    fn add_edge(&mut self, from: usize, to: usize) {
        self.vertices.entry(from).or_default().successors.insert(to);
        self.vertices.entry(to).or_default().predecessors.insert(from);
    }

    /// Removes an edge, one of whose ends may be gone already.
    fn remove_edge(&mut self, from: usize, to: usize) {
        if let Some(around) = self.vertices.get_mut(&from) {
            around.successors.remove(&to);
        }
        if let Some(around) = self.vertices.get_mut(&to) {
            around.predecessors.remove(&from);
        }
    }

    /// Removes a vertex with its edges, and returns the neighbours that it had.
    fn remove(&mut self, vertex: usize) -> Neighbours {
        let around = self.vertices.remove(&vertex).unwrap_or_default();
        for &from in &around.predecessors {
            self.remove_edge(from, vertex);
        }
        for &to in &around.successors {
            self.remove_edge(vertex, to);
        }
        around
    }

    /// Removes a vertex that will not be chosen, and replaces each path through it by an edge.
    fn bypass(&mut self, vertex: usize) {
        let around = self.remove(vertex);
        for &from in &around.predecessors {
            for &to in &around.successors {
                self.add_edge(from, to);
            }
        }
    }
}

/// The strongly connected components of the graph of these edges.
fn strong_components(edges: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(edges))
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;
    use petgraph::algo::is_cyclic_directed;

    use super::*;

    const VERTICES: usize = 9;

    /// Whether the vertices whose bits are set in `mask` break every cycle.
    fn breaks_all_cycles(edges: &[(usize, usize)], mask: usize) -> bool {
        let is_kept = |vertex: usize| (mask >> vertex) & 1 == 0;
        let kept = edges.iter().filter(|&&(from, to)| is_kept(from) && is_kept(to));
        !is_cyclic_directed(&DiGraphMap::<usize, ()>::from_edges(kept))
    }

    #[test]
    fn the_set_is_as_small_as_brute_force_finds() {
        let mut random = Random::new(1);
        for _ in 0..300 {
            let edges: Vec<(usize, usize)> = (0..8 + random.below(40))
                .map(|_| (random.below(VERTICES), random.below(VERTICES)))
                .filter(|(from, to)| from != to)
                .collect();
            let solutions = (0..1 << VERTICES).filter(|&mask| breaks_all_cycles(&edges, mask));
            let fewest = solutions.map(usize::count_ones).min();

            let found = Graph::from_edges(edges.clone()).feedback_vertex_set();

            let mask = found.vertices.iter().map(|vertex| 1 << vertex).sum();
            assert!(found.is_minimum && breaks_all_cycles(&edges, mask), "{edges:?}");
            assert_eq!(Some(found.vertices.len() as u32), fewest, "{edges:?}");
        }
    }
}
