//! The pieces of test hardware from which the search chooses.

use std::collections::BTreeSet;

use bistro_ir::data_path::{Sink, StoreId, UnitId};

use super::node::Node;

/// One piece of test hardware that may be added to a data path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Element {
    /// The PRPG at the ports with this number.
    PortPrpg(usize),
    /// A test multiplexer, which replaces a multiplexer's output by the port PRPG with this number.
    TestMux(Sink, usize),
    /// A thru function, which lets a unit pass the operand on this side unchanged.
    Thru(UnitId, usize),
    /// Wires from this word into the MISR at the ports.
    Observer(Node),
    /// The gates that let a register act as a PRPG.
    PrpgMode(StoreId),
    /// The gates that let a register act as a MISR. A register with both modes is a BILBO.
    MisrMode(StoreId),
    /// The second rank of flip-flops of a CBILBO: a MISR on the register's input, which leaves the
    /// register itself free to act as a PRPG.
    SecondRank(StoreId),
}

/// A set of test hardware.
pub(super) type Elements = BTreeSet<Element>;
