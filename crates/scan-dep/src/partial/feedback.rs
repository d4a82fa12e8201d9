//! The fewest vertices that break every cycle of a directed graph.
//!
//! The reductions are those of Levy and Low and of Lin and Jou, each of which keeps some smallest
//! set. What they leave is searched by branch and bound, and greedily once the effort is spent.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

/// The edges that the search may copy before it stops trying alternatives.
const EFFORT: usize = 3_000_000;

type Vertices = BTreeSet<usize>;

#[derive(Clone, Default)]
pub(super) struct Graph {
    /// Each vertex's predecessors and successors.
    vertices: BTreeMap<usize, [Vertices; 2]>,
}

impl Graph {
    pub(super) fn from_edges(edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut graph = Self::default();
        edges.into_iter().for_each(|(from, to)| graph.link(from, to));
        graph
    }

    fn link(&mut self, from: usize, to: usize) {
        self.vertices.entry(from).or_default()[1].insert(to);
        self.vertices.entry(to).or_default()[0].insert(from);
    }

    fn unlink(&mut self, from: usize, to: usize) {
        self.vertices.get_mut(&from).map(|sides| sides[1].remove(&to));
        self.vertices.get_mut(&to).map(|sides| sides[0].remove(&from));
    }

    fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.vertices.iter().flat_map(|(&from, sides)| sides[1].iter().map(move |&to| (from, to)))
    }

    fn has_edge(&self, from: usize, to: usize) -> bool {
        self.vertices[&from][1].contains(&to)
    }

    fn remove(&mut self, vertex: usize) -> [Vertices; 2] {
        let [before, after] = self.vertices.remove(&vertex).unwrap_or_default();
        before.iter().for_each(|&from| self.unlink(from, vertex));
        after.iter().for_each(|&to| self.unlink(vertex, to));
        [before, after]
    }

    /// Removes a vertex that will not be chosen, and keeps the paths through it.
    fn bypass(&mut self, vertex: usize) {
        let [before, after] = self.remove(vertex);
        before.iter().for_each(|&from| after.iter().for_each(|&to| self.link(from, to)));
    }

    /// Takes the vertices that must or may as well be chosen, and drops those that need not be.
    fn reduce_vertices(&mut self, chosen: &mut Vec<usize>) -> bool {
        let count = self.vertices.len();
        for vertex in Vec::from_iter(self.vertices.keys().copied()) {
            let Some([before, after]) = self.vertices.get(&vertex) else { continue };
            if after.contains(&vertex) {
                chosen.push(vertex);
                self.remove(vertex);
            } else if before.len().min(after.len()) <= 1 {
                self.bypass(vertex);
            } else if before == after
                && after.iter().all(|&a| after.iter().all(|&b| a == b || self.has_edge(a, b)))
            {
                // All but one of a clique must go, and this one has no other neighbours.
                for neighbour in after.clone() {
                    chosen.push(neighbour);
                    self.remove(neighbour);
                }
            }
        }
        self.vertices.len() < count
    }

    /// Drops the one-way edges whose cycles are all broken along with shorter ones.
    fn reduce_edges(&mut self) -> bool {
        let one_way: Vec<(usize, usize)> =
            self.edges().filter(|&(from, to)| !self.has_edge(to, from)).collect();
        let components = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(&one_way));
        let component: BTreeMap<usize, usize> = (0..)
            .zip(&components)
            .flat_map(|(number, part)| part.iter().map(move |&vertex| (vertex, number)))
            .collect();
        let mut changed = false;
        for (from, to) in one_way {
            let is_dominated = |near: usize, far: usize, side: usize| {
                let own = &self.vertices[&near];
                own[side].iter().all(|other| {
                    own[1 - side].contains(other) || self.vertices[&far][side].contains(other)
                })
            };
            if component[&from] != component[&to]
                || is_dominated(from, to, 0)
                || is_dominated(to, from, 1)
            {
                self.unlink(from, to);
                changed = true;
            }
        }
        changed
    }

    /// A smallest set, and whether that is proved.
    pub(super) fn feedback_vertices(self) -> (Vec<usize>, bool) {
        let mut effort = EFFORT;
        (self.solve(&mut effort), effort > 0)
    }

    fn solve(mut self, effort: &mut usize) -> Vec<usize> {
        let mut chosen = Vec::new();
        loop {
            while self.reduce_vertices(&mut chosen) || self.reduce_edges() {}
            let degree =
                |(_, [before, after]): &(&usize, &[Vertices; 2])| before.len() * after.len();
            let Some((&busiest, _)) = self.vertices.iter().max_by_key(degree) else {
                return chosen;
            };
            *effort =
                effort.saturating_sub(self.edges().count() * self.vertices.len().div_ceil(16));
            if *effort == 0 {
                chosen.push(busiest);
                self.remove(busiest);
                continue;
            }
            let parts = kosaraju_scc(&DiGraphMap::<usize, ()>::from_edges(self.edges()));
            if parts.len() > 1 {
                for part in parts.into_iter().map(Vertices::from_iter) {
                    chosen.extend(
                        Self::from_edges(
                            self.edges()
                                .filter(|(from, to)| part.contains(from) && part.contains(to)),
                        )
                        .solve(effort),
                    );
                }
                return chosen;
            }
            let mut without = self.clone();
            without.remove(busiest);
            let mut best = [without.solve(effort), vec![busiest]].concat();
            self.bypass(busiest);
            if *effort > 0 && self.clone().disjoint_cycles() < best.len() {
                best = std::cmp::min_by_key(best, self.solve(effort), Vec::len);
            }
            return [chosen, best].concat();
        }
    }

    /// A lower bound: what the reductions take, and a count of short cycles that share no vertex.
    fn disjoint_cycles(mut self) -> usize {
        let (mut chosen, mut cycles) = (Vec::new(), 0);
        loop {
            while self.reduce_vertices(&mut chosen) {}
            let Some((from, to)) = self.edges().find(|&(from, to)| self.has_edge(to, from)) else {
                return chosen.len() + cycles;
            };
            self.remove(from);
            self.remove(to);
            cycles += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;
    use petgraph::algo::is_cyclic_directed;

    use super::*;

    #[test]
    fn the_set_is_as_small_as_brute_force_finds() {
        let mut random = Random::new(1);
        for _ in 0..300 {
            let edges: Vec<(usize, usize)> = (0..8 + random.below(40))
                .map(|_| (random.below(9), random.below(9)))
                .filter(|(a, b)| a != b)
                .collect();
            let breaks = |set: usize| {
                !is_cyclic_directed(&DiGraphMap::<usize, ()>::from_edges(
                    edges.iter().filter(|(a, b)| (set >> a | set >> b) & 1 == 0),
                ))
            };
            let fewest = (0..1 << 9).filter(|&set| breaks(set)).map(usize::count_ones).min();
            let (chosen, proved) = Graph::from_edges(edges.clone()).feedback_vertices();
            assert!(proved && breaks(chosen.iter().map(|vertex| 1 << vertex).sum()), "{edges:?}");
            assert_eq!(Some(chosen.len() as u32), fewest, "{edges:?}");
        }
    }
}
