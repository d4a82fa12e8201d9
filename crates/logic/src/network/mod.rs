//! A design as a graph of a few primitives.
//!
//! Simulators, proofs and rule checks work on this graph, so only its lowering knows the
//! difference between a generic gate and a library cell. A [`Mode`] is the same graph with some
//! nets held constant.

mod lower;
mod mode;
mod order;

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, NetId, Terminal};
use cranelift_entity::{EntityRef, entity_impl};

pub use mode::{Constants, Mode};

use crate::Literal;

/// A node of a [`Network`]. Every net has one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

/// A node of a [`Network`], inverted or not.
pub type Signal = Literal<NodeId>;

impl From<NetId> for NodeId {
    #[inline]
    fn from(net: NetId) -> Self {
        Self(net.as_u32() + 1)
    }
}

impl From<NetId> for Signal {
    #[inline]
    fn from(net: NetId) -> Self {
        NodeId::from(net).into()
    }
}

/// What a node computes from its fan-ins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The constant 0.
    Zero,
    /// An input of the chip.
    Input,
    /// An undriven net, an `x`, or an output of a black box.
    Unknown,
    /// The bit in the element at this place in [`Network::elements`].
    State(u32),
    /// Its one fan-in, with no gate between.
    Wire,
    /// Its one fan-in, as seen inside its owner at the input pin with this number.
    Pin(u16),
    /// The AND of its fan-ins.
    And,
    /// The OR of its fan-ins.
    Or,
    /// The parity of its fan-ins.
    Xor,
    /// Of `select`, `low` and `high`, `high` when `select` is 1.
    Mux,
    /// A net that can float or that leaves the chip both ways. Its fan-ins are each driver's
    /// enable and data.
    Bus,
}

/// One primitive.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Node {
    /// What it computes.
    pub op: Op,
    /// Whether the result is then inverted.
    pub inverted: bool,
    /// Whether its owner is one of the user's cells.
    pub user: bool,
    /// The cell that it is part of.
    pub owner: Option<CellId>,
    first_fanin: u32,
    fanin_count: u32,
}

/// A flip-flop or a latch.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Element {
    /// Its cell.
    pub cell: CellId,
    /// When it takes `next`.
    pub kind: StorageKind,
    /// The bit that it stores.
    pub state: NodeId,
    /// A flip-flop takes `next` when this rises; a latch while this is 1.
    pub clock: Signal,
    /// Its next value, scan multiplexer included.
    pub next: Signal,
    /// While this is 1, it stores 0.
    pub reset: Signal,
    /// While this is 1, it stores 1.
    pub set: Signal,
    /// Whether it stores 1 while both are 1.
    pub set_wins: bool,
    /// Its power-up value.
    pub initial: Option<bool>,
}

/// The primitives of a design.
#[derive(Clone, Debug)]
pub struct Network {
    nets: usize,
    nodes: Vec<Node>,
    fanins: Vec<Signal>,
    elements: Vec<Element>,
}

impl Network {
    /// Every node. The constant comes first, then the nets, then the insides of cells.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    /// What a node reads. A generic gate's fan-ins are its input pins, in order.
    #[inline]
    pub fn fanins(&self, node: NodeId) -> &[Signal] {
        let node = &self[node];
        &self.fanins[node.first_fanin as usize..][..node.fanin_count as usize]
    }

    /// The net that a node stands for, unless it lies inside a cell.
    #[inline]
    pub fn net(&self, node: NodeId) -> Option<NetId> {
        (1..=self.nets).contains(&node.index()).then(|| NetId::new(node.index() - 1))
    }

    /// The pin of a cell by which a node reads one of its fan-ins, if that fan-in is a net.
    #[inline]
    pub fn terminal(&self, node: NodeId, fanin: usize) -> Option<Terminal> {
        self.net(self.fanins(node).get(fanin)?.node())?;
        let pin = if let Op::Pin(pin) = self[node].op { pin.into() } else { fanin as u32 };
        Some(Terminal::Pin(self[node].owner?, pin))
    }

    /// The flip-flops and latches, in the order of their cells.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// The flip-flop or latch in a cell.
    pub fn element_of(&self, cell: CellId) -> Option<&Element> {
        let place = self.elements.binary_search_by_key(&cell, |element| element.cell).ok()?;
        Some(&self.elements[place])
    }
}

impl std::ops::Index<NodeId> for Network {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}
