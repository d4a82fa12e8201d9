//! An and-inverter graph (AIG) with structural hashing: two ANDs of the same fan-ins are one node.
//!
//! When two designs go into one such graph, the logic that they have in common is shared, and needs
//! no further proof.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::literal::Literal;

/// Names a node of an [`Aig`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct AigNode(u32);
entity_impl!(AigNode, "and");

/// A node of an [`Aig`], inverted or not.
pub(super) type Edge = Literal<AigNode>;

/// An and-inverter graph. Each node comes after its fan-ins.
pub(super) struct Aig {
    /// The two fan-ins of each AND node. The constant and the variables have none.
    pub(super) nodes: PrimaryMap<AigNode, Option<[Edge; 2]>>,
    /// The AND of each pair of fan-ins that has one. The lesser fan-in comes first.
    and_of: FxHashMap<[Edge; 2], Edge>,
}

impl Aig {
    /// A graph that has only the constant.
    pub(super) fn new() -> Self {
        Self { nodes: [None].into_iter().collect(), and_of: FxHashMap::default() }
    }

    /// Adds an input of the graph.
    pub(super) fn variable(&mut self) -> Edge {
        self.nodes.push(None).into()
    }

    /// `a` AND `b`. No node is added if the result is trivial or is in the graph already.
    pub(super) fn and(&mut self, a: Edge, b: Edge) -> Edge {
        // The constants sort first, so only the lesser edge has to be tested for them.
        let lesser = a.min(b);
        let greater = a.max(b);
        if lesser == Edge::FALSE || lesser == !greater {
            Edge::FALSE
        } else if lesser == Edge::TRUE || lesser == greater {
            greater
        } else {
            let fanins = [lesser, greater];
            *self.and_of.entry(fanins).or_insert_with(|| self.nodes.push(Some(fanins)).into())
        }
    }

    pub(super) fn or(&mut self, a: Edge, b: Edge) -> Edge {
        !self.and(!a, !b)
    }

    /// `high` while `select` is 1, and else `low`.
    pub(super) fn mux(&mut self, select: Edge, low: Edge, high: Edge) -> Edge {
        let low_term = self.and(!select, low);
        let high_term = self.and(select, high);
        self.or(low_term, high_term)
    }

    pub(super) fn xor(&mut self, a: Edge, b: Edge) -> Edge {
        // Inversions move to the output, so that an XOR and an XNOR of two nodes share structure.
        let inverted = a.is_inverted() ^ b.is_inverted();
        let a = Edge::from(a.node());
        let b = Edge::from(b.node());
        self.mux(a, b, !b) ^ inverted
    }

    /// For each node, whether it is in the fan-in cone of one of the roots.
    pub(super) fn cone(&self, roots: impl IntoIterator<Item = Edge>) -> Vec<bool> {
        let mut in_cone = vec![false; self.nodes.len()];
        for root in roots {
            in_cone[root.index()] = true;
        }
        for (node, fanins) in self.nodes.iter().rev() {
            if in_cone[node.index()] {
                for fanin in fanins.iter().flatten() {
                    in_cone[fanin.index()] = true;
                }
            }
        }
        in_cone
    }
}
