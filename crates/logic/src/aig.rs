//! An and-inverter graph in which equal structures are one node.

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::Literal;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct AigNode(u32);
entity_impl!(AigNode, "and");

pub(crate) type Edge = Literal<AigNode>;

/// Nodes come after their fan-ins. The constant and the variables have none.
pub(crate) struct Aig {
    pub(crate) nodes: PrimaryMap<AigNode, Option<[Edge; 2]>>,
    known: FxHashMap<[Edge; 2], Edge>,
}

impl Aig {
    pub(crate) fn new() -> Self {
        Self { nodes: [None].into_iter().collect(), known: FxHashMap::default() }
    }

    pub(crate) fn variable(&mut self) -> Edge {
        self.nodes.push(None).into()
    }

    pub(crate) fn and(&mut self, a: Edge, b: Edge) -> Edge {
        let (a, b) = (a.min(b), a.max(b));
        if a == Edge::FALSE || a == !b {
            Edge::FALSE
        } else if a == Edge::TRUE || a == b {
            b
        } else {
            *self.known.entry([a, b]).or_insert_with(|| self.nodes.push(Some([a, b])).into())
        }
    }

    pub(crate) fn or(&mut self, a: Edge, b: Edge) -> Edge {
        !self.and(!a, !b)
    }

    pub(crate) fn mux(&mut self, select: Edge, low: Edge, high: Edge) -> Edge {
        let (low, high) = (self.and(!select, low), self.and(select, high));
        self.or(low, high)
    }

    pub(crate) fn xor(&mut self, a: Edge, b: Edge) -> Edge {
        let inverted = a.is_inverted() ^ b.is_inverted();
        let (a, b) = (Edge::from(a.node()), Edge::from(b.node()));
        self.mux(a, b, !b) ^ inverted
    }

    /// Marks the nodes that these edges depend on.
    pub(crate) fn cone(&self, roots: impl IntoIterator<Item = Edge>) -> Vec<bool> {
        let mut inside = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| inside[root.index()] = true);
        for (node, fanins) in self.nodes.iter().rev() {
            if inside[node.0 as usize] {
                fanins.iter().flatten().for_each(|fanin| inside[fanin.index()] = true);
            }
        }
        inside
    }
}
