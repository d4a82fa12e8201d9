//! A complete directed graph that stores only the edges whose weight is not 0.

/// The cost of an edge. A negative weight is a gain.
pub(in crate::circular) type Weight = i64;

/// An edge, as the node that it leaves lists it.
#[derive(Clone, Copy)]
pub(in crate::circular) struct Edge {
    pub(in crate::circular) to: usize,
    pub(in crate::circular) weight: Weight,
}

/// A complete directed graph whose nodes are numbered from 0.
pub(in crate::circular) struct Graph {
    /// For each node, the edges that leave it and do not weigh 0, in ascending order of their ends.
    edges: Vec<Vec<Edge>>,
}

impl Graph {
    /// Takes the edges that leave each node, in ascending order of their ends. An edge that is not
    /// listed weighs 0.
    pub(in crate::circular) fn new(mut edges: Vec<Vec<Edge>>) -> Self {
        for leaving in &mut edges {
            leaving.retain(|edge| edge.weight != 0);
        }
        Self { edges }
    }

    pub(super) fn node_count(&self) -> usize {
        self.edges.len()
    }

    pub(in crate::circular) fn weight(&self, from: usize, to: usize) -> Weight {
        let leaving = &self.edges[from];
        leaving.binary_search_by_key(&to, |edge| edge.to).map_or(0, |found| leaving[found].weight)
    }

    /// The edges of negative weight that leave a node.
    pub(super) fn gainful_edges(&self, from: usize) -> impl Iterator<Item = Edge> {
        self.edges[from].iter().copied().filter(|edge| edge.weight < 0)
    }

    /// The weight of each edge of a cycle, including the edge from its last node to its first.
    pub(super) fn weights_around(&self, cycle: &[usize]) -> impl Iterator<Item = Weight> {
        let successors = cycle.iter().cycle().skip(1);
        cycle.iter().zip(successors).map(|(&from, &to)| self.weight(from, to))
    }
}
