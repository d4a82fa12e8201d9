//! Finds a cheap Hamiltonian cycle in a complete directed graph, nearly all of whose edges weigh 0.
//! This is the asymmetric travelling salesman problem.
//!
//! Avra leaves out the edges that must be avoided, and adds test-only nodes until the graph has a
//! cycle. Here those edges get a great weight instead, which does the same in one search.
//!
//! A small graph is solved exactly. A large one gets a greedy cycle, which a local search improves.

mod construct;
mod graph;
mod improve;

pub(super) use graph::{Edge, Graph, Weight};

/// The most nodes for which the cheapest cycle is found exactly. That takes 2^n n^2 steps.
const MOST_NODES_FOR_EXACT: usize = 16;

/// Every node once, in the order of a cheap cycle. The heaviest edge of the cycle is the one from
/// the last node back to the first, because the path is cut there.
pub(super) fn cheap_cycle(graph: &Graph) -> Vec<usize> {
    let count = graph.node_count();
    let mut cycle = if count <= MOST_NODES_FOR_EXACT {
        construct::exact(graph)
    } else {
        improve::improve(graph, construct::greedy(graph))
    };

    let weight_into = |position: usize| {
        let before = cycle[(position + count - 1) % count];
        graph.weight(before, cycle[position])
    };
    let first = (0..count).min_by_key(|&position| -weight_into(position));
    cycle.rotate_left(first.unwrap_or_default());
    cycle
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    const AVOIDED: Weight = 1 << 40;

    /// A graph in which a random share of the edges must be avoided, and a few have small weights.
    fn random_graph(random: &mut Random, count: usize) -> Graph {
        let avoided_in_twelve = random.below(10);
        let mut edges = vec![Vec::new(); count];
        for (from, edges) in edges.iter_mut().enumerate() {
            for to in (0..count).filter(|&to| to != from) {
                let weight = match random.below(12) {
                    draw if draw < avoided_in_twelve => AVOIDED,
                    10 => random.below(500) as Weight - 400,
                    _ => 0,
                };
                edges.push(Edge { to, weight });
            }
        }
        Graph::new(edges)
    }

    /// The weight of a cycle, which must visit every node once.
    fn total(graph: &Graph, cycle: &[usize]) -> Weight {
        let mut sorted = cycle.to_vec();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..graph.node_count()));
        graph.weights_around(cycle).sum()
    }

    /// The least weight of all cycles that start with this path.
    fn least_by_enumeration(graph: &Graph, path: &[usize]) -> Weight {
        (0..graph.node_count())
            .filter(|node| !path.contains(node))
            .map(|node| least_by_enumeration(graph, &[path, &[node]].concat()))
            .min()
            .unwrap_or_else(|| total(graph, path))
    }

    #[test]
    fn small_graphs_get_their_cheapest_cycle() {
        let mut random = Random::new(1);
        for count in (1..=7).cycle().take(140) {
            let graph = random_graph(&mut random, count);
            assert_eq!(total(&graph, &cheap_cycle(&graph)), least_by_enumeration(&graph, &[0]));
        }
    }

    #[test]
    fn the_search_for_large_graphs_avoids_all_that_can_be() {
        let mut random = Random::new(2);
        for _ in 0..100 {
            let graph = random_graph(&mut random, 12);
            let searched = total(&graph, &improve::improve(&graph, construct::greedy(&graph)));
            let least = total(&graph, &construct::exact(&graph));
            assert!(searched <= least + AVOIDED / 2);
        }
    }
}
