//! Signals: the ports of a design, and the words that pass between its processes.

use bistro_ir::data_path::Wiring;
use bistro_ir::{BusRange, Direction};
use cranelift_entity::{PrimaryMap, entity_impl};

use crate::names::Names;

/// Identifies a [`Signal`] of a design.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SignalId(u32);
entity_impl!(SignalId, "signal");

/// All the signals of a design.
pub(crate) type Signals = PrimaryMap<SignalId, Signal>;

/// A port, or a word that passes between processes.
#[derive(Clone)]
pub(crate) struct Signal {
    pub(crate) name: String,
    /// The indices of a bus, or `None` for a single bit.
    pub(crate) range: Option<BusRange>,
    /// The direction of a port, or `None` for an internal signal.
    pub(crate) direction: Option<Direction>,
}

impl Signal {
    pub(crate) fn width(&self) -> usize {
        self.range.map_or(1, BusRange::width)
    }
}

/// A signal that no process drives, because it only repeats other signals or constants.
pub(crate) struct Wire {
    pub(crate) signal: SignalId,
    pub(crate) wiring: Wiring<SignalId>,
}

/// Adds a one-bit port that synthesis supplies: `clk`, `reset`, `start` or `done`.
///
/// The name gets a number at its end if one of the user's signals has it already.
pub(crate) fn add_handshake_port(
    signals: &mut Signals,
    name: &str,
    direction: Direction,
) -> SignalId {
    let name = Names::avoiding(signals.values().map(|signal| signal.name.as_str())).fresh(name);
    signals.push(Signal { name, range: None, direction: Some(direction) })
}
