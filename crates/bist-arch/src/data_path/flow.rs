//! The cheapest paths that share no node, as a minimum-cost flow by successive shortest paths.

use std::collections::VecDeque;

/// `arcs` have their ends and their cost. Returns the arcs of one path from `start` to each of `ends`, which
/// are distinct.
pub(super) fn disjoint_paths(
    nodes: usize,
    arcs: &[([usize; 2], usize)],
    start: usize,
    ends: &[usize],
) -> Option<Vec<Vec<usize>>> {
    // A node is entered at 2n and left at 2n + 1. Each edge is followed by its reverse.
    let (sink, mut edges) = (2 * nodes, Vec::with_capacity(2 * (arcs.len() + nodes)));
    let (mut latest, mut earlier) = (vec![None; sink + 1], Vec::with_capacity(edges.capacity()));
    let inner = (0..nodes)
        .map(|node| (2 * node, if ends.contains(&node) { sink } else { 2 * node + 1 }, 0));
    for (tail, head, cost) in
        arcs.iter().map(|&([tail, head], cost)| (2 * tail + 1, 2 * head, cost as i64)).chain(inner)
    {
        for (tail, edge) in [(tail, (head, cost, true)), (head, (tail, -cost, false))] {
            earlier.push(latest[tail].replace(edges.len()));
            edges.push(edge);
        }
    }
    let leaving = |node: usize| std::iter::successors(latest[node], |&edge| earlier[edge]);
    for _ in ends {
        let (mut distance, mut by, mut queue) =
            (vec![i64::MAX; sink + 1], vec![None; sink + 1], VecDeque::from([2 * start + 1]));
        distance[2 * start + 1] = 0;
        while let Some(node) = queue.pop_front() {
            for (edge, (head, cost, is_free)) in leaving(node).map(|edge| (edge, edges[edge])) {
                if is_free && distance[node] + cost < distance[head] {
                    (distance[head], by[head]) = (distance[node] + cost, Some(edge));
                    queue.push_back(head);
                }
            }
        }
        let mut next = Some(by[sink]?);
        while let Some(edge) = next {
            (edges[edge].2, edges[edge ^ 1].2) = (false, true);
            next = by[edges[edge ^ 1].0];
        }
    }
    let entering = |node: usize| {
        leaving(2 * node)
            .find(|&edge| edge % 2 == 1 && edge < 2 * arcs.len() && edges[edge].2)
            .map(|edge| edge / 2)
    };
    let path = |&end: &usize| {
        Vec::from_iter(std::iter::successors(entering(end), |&arc| entering(arcs[arc].0[0])))
            .into_iter()
            .rev()
            .collect()
    };
    Some(ends.iter().map(path).collect())
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    /// The nodes after the start and the cost of every simple path.
    fn every_path(
        arcs: &[([usize; 2], usize)],
        from: usize,
        end: usize,
        seen: u32,
    ) -> Vec<(u32, usize)> {
        if from == end {
            return vec![(seen, 0)];
        }
        let onward = arcs
            .iter()
            .filter(|arc| arc.0[0] == from && arc.0[1] != 0 && seen >> arc.0[1] & 1 == 0);
        onward
            .flat_map(|&([_, head], cost)| {
                every_path(arcs, head, end, seen | 1 << head)
                    .into_iter()
                    .map(move |path| (path.0, path.1 + cost))
            })
            .collect()
    }

    #[test]
    fn two_paths_cost_as_little_as_the_best_disjoint_pair_of_an_enumeration() {
        let (mut random, mut found) = (Random::new(1), 0);
        for _ in 0..2000 {
            let arcs = Vec::from_iter(
                (0..16).map(|_| ([random.below(7), random.below(7)], 1 + random.below(5))),
            );
            let [first, second] = [5, 6].map(|end| every_path(&arcs, 0, end, 0));
            let least = first
                .iter()
                .flat_map(|a| second.iter().filter(|b| a.0 & b.0 == 0).map(|b| a.1 + b.1))
                .min();
            let paths = disjoint_paths(7, &arcs, 0, &[5, 6]);
            assert_eq!(
                paths.as_ref().map(|paths| paths.concat().iter().map(|&arc| arcs[arc].1).sum()),
                least
            );
            for (path, end) in paths.into_iter().flatten().zip([5, 6]) {
                assert_eq!(
                    path.iter().try_fold(0, |node, &arc| (arcs[arc].0[0] == node)
                        .then_some(arcs[arc].0[1])),
                    Some(end)
                );
                found += 1;
            }
        }
        assert!(found > 500);
    }
}
