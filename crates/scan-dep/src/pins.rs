//! Small types and names for speaking of pins and the nets on them.

use bistro_ir::{Builder, CellId, NetId, Terminal};

/// The number of a generic flip-flop's clock pin, and of a generic latch's enable pin.
pub(crate) const CLOCK_PIN: usize = 0;
/// The number of a generic flip-flop's data pin.
pub(crate) const DATA_PIN: usize = 1;
/// The number of a generic flip-flop's asynchronous reset pin.
pub(crate) const RESET_PIN: usize = 3;
/// The number of a generic flip-flop's asynchronous set pin.
pub(crate) const SET_PIN: usize = 4;
/// The number of a generic tri-state driver's enable pin.
pub(crate) const TRISTATE_ENABLE_PIN: usize = 0;

/// A value that some net carries, either as it is or inverted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NetLiteral {
    pub(crate) net: NetId,
    /// Whether the net carries the inverse of the value.
    pub(crate) inverted: bool,
}

impl NetLiteral {
    /// The value that a net carries.
    pub(crate) fn plain(net: NetId) -> Self {
        Self { net, inverted: false }
    }

    /// A net that carries the value or, with `inverted`, its inverse. This adds an inverter if the
    /// present net has the other polarity.
    pub(crate) fn net_in_polarity(self, builder: &mut Builder, inverted: bool) -> NetId {
        if self.inverted == inverted { self.net } else { builder.not(self.net) }
    }
}

/// The cell that a terminal belongs to, unless the terminal is a port.
pub(crate) fn cell_of(terminal: Terminal) -> Option<CellId> {
    match terminal {
        Terminal::Pin(cell, _) => Some(cell),
        Terminal::Port(_) => None,
    }
}
