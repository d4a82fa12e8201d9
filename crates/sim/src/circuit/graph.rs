//! Combinational logic while it is being put together. Any node can carry a fault.

use bistro_logic::Literal;
use cranelift_entity::{PrimaryMap, entity_impl};

/// A node of a [`LogicGraph`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct GraphNode(u32);
entity_impl!(GraphNode, "s");

/// A node of a [`LogicGraph`], inverted or not.
pub(crate) type Wire = Literal<GraphNode>;

/// What one node of a [`LogicGraph`] computes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Primitive {
    Zero,
    /// The source with this number.
    Source(u32),
    /// A copy of a wire. It is the site of a fault that only the readers of the copy see.
    Buffer(Wire),
    And(Wire, Wire),
    Xor(Wire, Wire),
}

/// Where a fault lies in a [`LogicGraph`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct FaultSite {
    /// The wire that the fault holds at 0. For a stuck-at-1 fault, that is the line's inverse.
    pub(crate) held_low: Wire,
    pub(crate) first_cycle: FirstCycle,
}

/// What a fault does in the first cycle of a double capture.
#[derive(Clone, Copy, Debug)]
pub(crate) enum FirstCycle {
    /// The test has only one capture cycle.
    Absent,
    /// A transition fault acts only if this wire was 0, so that its line has to change. The wire
    /// is never a buffer.
    Launch(Wire),
    /// A stuck-at fault holds this wire at 0 too.
    HeldLow(Wire),
}

impl From<Wire> for FaultSite {
    fn from(held_low: Wire) -> Self {
        Self { held_low, first_cycle: FirstCycle::Absent }
    }
}

/// An unscanned flip-flop, which feeds a wire of one pattern back to a source of the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feedback {
    /// The source that is the flip-flop's output.
    pub(crate) source: usize,
    /// The value that the flip-flop stores.
    pub(crate) next: Wire,
}

/// A graph of ANDs, XORs and buffers, in which each node comes after its fan-ins.
///
/// Nothing is simplified as it is added, because that would move faults.
#[derive(Clone, Debug)]
pub(crate) struct LogicGraph {
    pub(crate) nodes: PrimaryMap<GraphNode, Primitive>,
    /// The number of sources.
    pub(crate) sources: u32,
}

impl LogicGraph {
    /// A graph that has only the constant, and room for this many nodes.
    pub(crate) fn with_capacity(nodes: usize) -> Self {
        let mut graph = Self { nodes: PrimaryMap::with_capacity(nodes), sources: 0 };
        graph.add(Primitive::Zero);
        graph
    }

    pub(crate) fn add(&mut self, primitive: Primitive) -> Wire {
        self.nodes.push(primitive).into()
    }

    /// Adds the next source.
    pub(crate) fn source(&mut self) -> Wire {
        self.sources += 1;
        self.add(Primitive::Source(self.sources - 1))
    }

    pub(crate) fn buffer(&mut self, wire: Wire) -> Wire {
        self.add(Primitive::Buffer(wire))
    }

    pub(crate) fn and(&mut self, wires: &[Wire]) -> Wire {
        self.tree(wires, Wire::TRUE, false, Primitive::And)
    }

    pub(crate) fn or(&mut self, wires: &[Wire]) -> Wire {
        !self.tree(wires, Wire::TRUE, true, Primitive::And)
    }

    pub(crate) fn xor(&mut self, wires: &[Wire]) -> Wire {
        self.tree(wires, Wire::FALSE, false, Primitive::Xor)
    }

    /// `high` while `select` is 1, and otherwise `low`.
    pub(crate) fn mux(&mut self, select: Wire, low: Wire, high: Wire) -> Wire {
        let terms = [self.and(&[!select, low]), self.and(&[select, high])];
        self.or(&terms)
    }

    /// Joins the wires in a balanced tree of two-input nodes. With no wires the result is `empty`.
    fn tree(
        &mut self,
        wires: &[Wire],
        empty: Wire,
        invert_inputs: bool,
        join: fn(Wire, Wire) -> Primitive,
    ) -> Wire {
        match *wires {
            [] => empty,
            [wire] => wire ^ invert_inputs,
            [a, b] => self.add(join(a ^ invert_inputs, b ^ invert_inputs)),
            _ => {
                let (left, right) = wires.split_at(wires.len() / 2);
                let left = self.tree(left, empty, invert_inputs, join);
                let right = self.tree(right, empty, invert_inputs, join);
                self.add(join(left, right))
            }
        }
    }
}
