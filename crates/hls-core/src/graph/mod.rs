//! The control and data flow graph, which the front ends make and the scheduler reads.
//!
//! Each process is a [`Graph`] of basic blocks in static single assignment form. A block computes
//! operations from its parameters, and each edge out of it passes arguments to the parameters of
//! the next block. Slices, extensions, inversions and constants are not operations. They are
//! wiring, which a [`Word`] describes bit by bit.
//!
//! A front end may read a value in any block that the value's own block dominates. After
//! [`Graph::optimise`], a block reads only its parameters, its operations and the signals.

mod control_flow;
mod fold;
mod localise;
mod narrow;
mod node;
mod optimise;
mod process;
mod propagate;
mod rewrite;
mod signal;

pub(crate) use self::node::{Kind, NodeId, Word};
pub(crate) use self::process::{Block, BlockId, Edge, Graph, Output, Precedence};
pub(crate) use self::rewrite::Substitution;
pub(crate) use self::signal::{Signal, SignalId, Signals, Wire, add_handshake_port};

/// A whole behavioural description, as a front end reads it from a file.
pub(crate) struct Behaviour {
    /// The name of the top module.
    pub(crate) name: String,
    pub(crate) signals: Signals,
    /// The processes. Each gets registers, functional units and a controller of its own.
    pub(crate) processes: Vec<Graph>,
    /// The signals that only repeat other signals or constants. No wire reads another wire.
    pub(crate) wires: Vec<Wire>,
    pub(crate) clock: SignalId,
    pub(crate) reset: SignalId,
    /// The output that is 1 while the process waits. Only a design of one process can have it.
    pub(crate) done: Option<SignalId>,
}
