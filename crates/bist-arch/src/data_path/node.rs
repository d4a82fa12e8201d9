//! The places in a data path through which test patterns and responses travel.

use bistro_ir::data_path::{Sink, Source};

/// The number of PRPGs at the ports. With two, both operands of a unit can get independent
/// patterns.
pub(super) const PORT_PRPGS: usize = 2;

/// A node of the graph in which I-paths are searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    /// The start of every control path. It has an edge to each source of patterns.
    Start,
    /// The end of every observation path. It has an edge from each word that a MISR can take in.
    End,
    /// One of the PRPGs at the ports, by its number.
    PortPrpg(usize),
    /// An input port, the output of a register, or the result of a functional unit.
    Word(Source),
    /// The output of the multiplexer in front of a register or of a unit's operand.
    Mux(Sink),
}
