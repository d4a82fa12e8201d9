//! The values of a data flow graph, and the words that are wired from their bits.

use bistro_ir::data_path::{Operation, Wiring};
use cranelift_entity::entity_impl;

use super::signal::SignalId;

/// Identifies a [`Node`] of one process.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);
entity_impl!(NodeId, "node");

/// A word, least significant bit first. Each bit is a constant, or a node's bit or its inverse.
pub(crate) type Word = Wiring<NodeId>;

/// A value that is defined in one place.
#[derive(Clone)]
pub(crate) struct Node {
    /// The name of the first variable that the value was assigned to. Empty if there was none.
    pub(crate) name: String,
    pub(crate) width: usize,
    pub(crate) kind: Kind,
}

/// Where a node's value comes from.
#[derive(Clone)]
pub(crate) enum Kind {
    /// A parameter of a block. Each edge into the block gives it a value.
    Parameter,
    /// What a signal carries in the clock cycle in which the node is read.
    Signal(SignalId),
    /// The result of an operation on two operands.
    Operation(Operation, [Word; 2]),
}
