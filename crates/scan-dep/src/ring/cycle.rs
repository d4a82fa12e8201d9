//! A cheap Hamiltonian cycle in a complete directed graph, nearly all of whose edges weigh 0.
//!
//! Avra leaves out the edges to avoid, and adds test-only nodes until there is a cycle. Giving those
//! edges a great weight does the same in one search. A small graph is solved exactly, after Held
//! and Karp. A large one gets greedy paths, joined and then improved by exchanging segments.

use bistro_logic::Random;
use petgraph::unionfind::UnionFind;

pub(super) type Weight = i64;

const LARGEST_EXACT: usize = 16;
/// The exchanges that are weighed in all.
const EFFORT: usize = 20_000_000;
/// The search ends after this many sweeps in a row with no gain.
const PATIENCE: usize = 30;
const SHAKES: usize = 200;

/// For each node, its edges that do not weigh 0, by where they end.
pub(super) struct Graph(Vec<Vec<(usize, Weight)>>);

impl Graph {
    /// Each node's edges must be ascending.
    pub(super) fn new(mut edges: Vec<Vec<(usize, Weight)>>) -> Self {
        edges.iter_mut().for_each(|edges| edges.retain(|edge| edge.1 != 0));
        Self(edges)
    }

    pub(super) fn weight(&self, from: usize, to: usize) -> Weight {
        self.0[from]
            .binary_search_by_key(&to, |edge| edge.0)
            .map_or(0, |place| self.0[from][place].1)
    }

    /// Every node once, with the heaviest edge of the cycle from the last to the first.
    pub(super) fn cheap_cycle(&self) -> Vec<usize> {
        let mut cycle =
            if self.0.len() <= LARGEST_EXACT { self.exact() } else { self.improve(self.greedy()) };
        let count = cycle.len();
        let first = (0..count)
            .min_by_key(|&place| -self.weight(cycle[(place + count - 1) % count], cycle[place]));
        cycle.rotate_left(first.unwrap_or_default());
        cycle
    }

    fn exact(&self) -> Vec<usize> {
        let Some(start) = self.0.len().checked_sub(1) else { return Vec::new() };
        let weights = Vec::from_iter(
            (0..=start).map(|from| Vec::from_iter((0..=start).map(|to| self.weight(from, to)))),
        );
        // The cheapest path from `start` through a set of the others, for each that it may end at.
        let mut cheapest = vec![0; start << start];
        let best_before = |cheapest: &[Weight], set: usize, to: usize| {
            let ends = (0..start).filter(|last| set >> last & 1 == 1);
            let paths = ends.map(|last| (cheapest[set * start + last] + weights[last][to], last));
            paths.rev().min_by_key(|path| path.0).unwrap_or((weights[start][to], start))
        };
        for set in 1..1usize << start {
            for last in (0..start).filter(|last| set >> last & 1 == 1) {
                cheapest[set * start + last] = best_before(&cheapest, set ^ 1 << last, last).0;
            }
        }
        let (mut cycle, mut set) = (vec![start], (1 << start) - 1);
        while set != 0 {
            let (_, last) = best_before(&cheapest, set, cycle[cycle.len() - 1]);
            cycle.push(last);
            set ^= 1 << last;
        }
        cycle.reverse();
        cycle
    }

    fn gainful(&self, from: usize) -> impl Iterator<Item = (usize, Weight)> {
        self.0[from].iter().copied().filter(|edge| edge.1 < 0)
    }

    fn greedy(&self) -> Vec<usize> {
        let count = self.0.len();
        let mut edges = Vec::from_iter(
            (0..count)
                .flat_map(|from| self.gainful(from).map(move |(to, weight)| (from, to, weight))),
        );
        let mut choices = vec![[0; 2]; count];
        for &(from, to, _) in &edges {
            choices[from][0] += 1;
            choices[to][1] += 1;
        }
        // Among equal edges, those whose ends have the fewest others go first.
        edges.sort_by_key(|&(from, to, weight)| (weight, choices[from][0].min(choices[to][1])));
        let (mut next, mut is_head, mut paths) =
            (vec![None; count], vec![true; count], UnionFind::new(count));
        for (from, to, _) in edges {
            if next[from].is_none() && is_head[to] && paths.union(from, to) {
                (next[from], is_head[to]) = (Some(to), false);
            }
        }
        let (mut heads, mut cycle) =
            (Vec::from_iter((0..count).rev().filter(|&node| is_head[node])), Vec::new());
        while !heads.is_empty() {
            let is_free =
                |head: &usize| cycle.last().is_none_or(|&tail| self.weight(tail, *head) <= 0);
            let head = heads.remove(heads.iter().rposition(is_free).unwrap_or(heads.len() - 1));
            cycle.extend(std::iter::successors(Some(head), |&node| next[node]));
        }
        cycle
    }

    /// While an edge costs more than a plain one, the cycle is also shaken and improved again.
    fn improve(&self, cycle: Vec<usize>) -> Vec<usize> {
        let places = vec![0; cycle.len()];
        let mut tour = Tour { graph: self, places, cycle, effort: EFFORT, random: Random::new(1) };
        tour.descend(PATIENCE);
        let mut best = tour.cycle.clone();
        for _ in 0..SHAKES {
            if tour.effort == 0 || self.weights(&best).all(|weight| weight <= 0) {
                break;
            }
            tour.cycle.clone_from(&best);
            tour.shake();
            tour.descend(4);
            if self.weights(&tour.cycle).sum::<Weight>() <= self.weights(&best).sum() {
                best.clone_from(&tour.cycle);
            }
        }
        best
    }

    fn weights(&self, cycle: &[usize]) -> impl Iterator<Item = Weight> {
        cycle.iter().zip(cycle.iter().cycle().skip(1)).map(|(&from, &to)| self.weight(from, to))
    }
}

struct Tour<'a> {
    graph: &'a Graph,
    cycle: Vec<usize>,
    places: Vec<usize>,
    effort: usize,
    random: Random,
}

impl Tour<'_> {
    fn index(&mut self) {
        self.cycle.iter().enumerate().for_each(|(place, &node)| self.places[node] = place);
    }

    /// Sweeps that find no gain make exchanges of equal weight, which may open a way to one.
    fn descend(&mut self, patience: usize) {
        let (graph, count, mut stale) = (self.graph, self.cycle.len(), 0);
        self.index();
        while stale < patience && self.effort > 0 {
            let mut gained = false;
            for from in 0..count {
                let now = graph.weight(from, self.after(from, 1));
                let mut targets = match now > 0 {
                    true => Vec::from_iter((0..count).filter(|&to| graph.weight(from, to) <= now)),
                    false => Vec::from_iter(
                        graph.gainful(from).filter(|edge| edge.1 <= now).map(|edge| edge.0),
                    ),
                };
                self.effort = self.effort.saturating_sub(1 + targets.len());
                let turn = self.random.below(targets.len().max(1));
                targets.rotate_left(turn);
                gained |= targets
                    .into_iter()
                    .find_map(|to| self.exchange(from, to, stale % 2 == 1))
                    .is_some_and(|gain| gain > 0);
            }
            stale = if gained { 0 } else { stale + 1 };
        }
    }

    /// Turns a few neighbours round, which no one exchange undoes.
    fn shake(&mut self) {
        let count = self.cycle.len();
        self.cycle.rotate_left(self.random.below(count));
        self.cycle[..count.min(3 + self.random.below(6))].reverse();
    }

    fn after(&self, node: usize, steps: usize) -> usize {
        self.cycle[(self.places[node] + steps) % self.cycle.len()]
    }

    /// Moves a segment that starts at `to` to just after `from`, if some end for it gains, or with
    /// `drifts` loses nothing. Returns the gain.
    fn exchange(&mut self, from: usize, to: usize, drifts: bool) -> Option<Weight> {
        let (count, weight) = (self.cycle.len(), |from, to| self.graph.weight(from, to));
        let start = Some((self.places[to] + count - self.places[from]) % count)
            .filter(|&start| start > 1 && self.effort > 0)?;
        let (next, before) = (self.after(from, 1), self.after(from, start - 1));
        let opened = weight(from, next) + weight(before, to) - weight(from, to);
        let turn = self.random.below(count - start);
        let ends = (start + turn..count).chain(start..start + turn);
        let gains = ends.map(|end| {
            let (last, beyond) = (self.after(from, end), self.after(from, end + 1));
            (end, opened + weight(last, beyond) - weight(last, next) - weight(before, beyond))
        });
        let found = gains.into_iter().find(|&(_, gain)| gain > 0 || drifts && gain == 0);
        self.effort = self.effort.saturating_sub(count - start);
        let (end, gain) = found?;
        self.cycle.rotate_left(self.places[from]);
        self.cycle[1..=end].rotate_left(start - 1);
        self.index();
        Some(gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_graph(random: &mut Random, count: usize) -> Graph {
        let avoided = random.below(10);
        let mut weight = || match random.below(12) {
            draw if draw < avoided => 1 << 40,
            10 => random.below(500) as Weight - 400,
            _ => 0,
        };
        Graph::new(
            (0..count)
                .map(|from| (0..count).filter(|&to| to != from).map(|to| (to, weight())).collect())
                .collect(),
        )
    }

    fn total(graph: &Graph, cycle: &[usize]) -> Weight {
        let mut sorted = cycle.to_vec();
        sorted.sort_unstable();
        assert_eq!(sorted, Vec::from_iter(0..graph.0.len()));
        graph.weights(cycle).sum()
    }

    fn by_enumeration(graph: &Graph, path: Vec<usize>) -> Weight {
        let longer = (0..graph.0.len()).filter(|node| !path.contains(node));
        longer
            .map(|node| by_enumeration(graph, [&path[..], &[node]].concat()))
            .min()
            .unwrap_or_else(|| total(graph, &path))
    }

    #[test]
    fn small_graphs_get_their_cheapest_cycle() {
        let mut random = Random::new(1);
        for count in (1..=7).cycle().take(140) {
            let graph = random_graph(&mut random, count);
            assert_eq!(total(&graph, &graph.cheap_cycle()), by_enumeration(&graph, vec![0]));
        }
    }

    #[test]
    fn the_search_for_large_graphs_avoids_all_that_can_be() {
        let mut random = Random::new(2);
        let misses = (0..100).filter(|_| {
            let graph = random_graph(&mut random, 12);
            total(&graph, &graph.improve(graph.greedy()))
                > total(&graph, &graph.exact()) + (1 << 39)
        });
        assert_eq!(misses.count(), 0);
    }
}
