//! The types of the network: its nodes, what they compute, and its flip-flops and latches.

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, NetId, Terminal};
use cranelift_entity::{EntityRef, entity_impl};

use crate::literal::Literal;

/// Names a node of a [`Network`]. Every net has a node, which `NodeId::from(net)` gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

/// A node of a [`Network`], inverted or not.
pub type Signal = Literal<NodeId>;

impl From<NetId> for NodeId {
    #[inline]
    fn from(net: NetId) -> Self {
        // Node 0 is the constant, and the nets follow it.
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
    /// An undriven net, a supply, an `x`, or an output of a black box.
    Unknown,
    /// The bit that a flip-flop or latch stores. The number is its index in [`Network::elements`].
    State(u32),
    /// A copy of the one fan-in, with no gate between the two.
    Wire,
    /// A copy of the one fan-in, as a cell sees it at the input pin with this number. A fault on
    /// the pin changes this node and leaves the net alone.
    Pin(u16),
    /// The AND of the fan-ins.
    And,
    /// The OR of the fan-ins.
    Or,
    /// The XOR of the fan-ins.
    Xor,
    /// A multiplexer with the fan-ins `select`, `low` and `high`. It passes `high` while `select`
    /// is 1.
    Mux,
    /// A net that has tri-state drivers, or is on an inout port that the chip does not always
    /// drive. There are two fan-ins for each driver: its enable, then its data.
    Bus,
}

/// One primitive of a [`Network`]. [`Network::fanins`] gives what it reads.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Node {
    /// What the node computes.
    pub op: Op,
    /// Whether the result of `op` is inverted.
    pub inverted: bool,
    /// Whether the node is part of one of the user's cells, and not of test hardware.
    pub user: bool,
    /// The cell that the node is part of.
    pub owner: Option<CellId>,
    /// Where the node's fan-ins start in the network's one list of fan-ins.
    pub(super) first_fanin: u32,
    pub(super) fanin_count: u32,
}

/// A storage element: a flip-flop, a latch, or the latch inside a clock gate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Element {
    /// The cell that contains the element.
    pub cell: CellId,
    /// The kind of element, which decides when it takes `next`.
    pub kind: StorageKind,
    /// The node of the stored bit.
    pub state: NodeId,
    /// A flip-flop takes `next` when this signal rises. A latch takes it while this signal is 1.
    pub clock: Signal,
    /// The value to store next, after any scan multiplexer.
    pub next: Signal,
    /// The asynchronous reset: while this signal is 1, the element stores 0.
    pub reset: Signal,
    /// The asynchronous set: while this signal is 1, the element stores 1.
    pub set: Signal,
    /// Whether the element stores 1 while `reset` and `set` are both 1.
    pub set_wins: bool,
    /// The power-up value, if the design gives one.
    pub initial: Option<bool>,
}

/// The primitives of a design. Indexing a network with a [`NodeId`] gives the [`Node`].
#[derive(Clone, Debug)]
pub struct Network {
    /// The number of nets in the design.
    pub(super) nets: usize,
    pub(super) nodes: Vec<Node>,
    /// The fan-ins of all nodes. Each node has one run of this list.
    pub(super) fanins: Vec<Signal>,
    pub(super) elements: Vec<Element>,
}

impl Network {
    /// Every node. The constant comes first, then the nets, then the nodes inside cells.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    /// The signals that a node reads. A generic gate's fan-ins are its input pins, in order.
    #[inline]
    pub fn fanins(&self, node: NodeId) -> &[Signal] {
        let node = &self[node];
        &self.fanins[node.first_fanin as usize..][..node.fanin_count as usize]
    }

    /// The net that a node stands for. The constant and the nodes inside cells have none.
    #[inline]
    pub fn net(&self, node: NodeId) -> Option<NetId> {
        (1..=self.nets).contains(&node.index()).then(|| NetId::new(node.index() - 1))
    }

    /// The pin of a cell through which a node reads its fan-in number `fanin`. There is no such pin
    /// unless that fan-in is a net.
    #[inline]
    pub fn terminal(&self, node: NodeId, fanin: usize) -> Option<Terminal> {
        let signal = self.fanins(node).get(fanin)?;
        self.net(signal.node())?;
        let pin = match self[node].op {
            Op::Pin(pin) => pin.into(),
            _ => fanin as u32,
        };
        Some(Terminal::Pin(self[node].owner?, pin))
    }

    /// The storage elements, in the order of their cells.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// The storage element in a cell, if the cell has one.
    pub fn element_of(&self, cell: CellId) -> Option<&Element> {
        let index = self.elements.binary_search_by_key(&cell, |element| element.cell).ok()?;
        Some(&self.elements[index])
    }
}

impl std::ops::Index<NodeId> for Network {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}
