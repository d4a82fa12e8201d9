//! The places in the user's logic where a stuck-at fault breaks a scan chain.

use bistro_ir::plan::ScanCell;
use bistro_ir::{CellKind, Design, NetId, Terminal};
use bistro_logic::StoragePins;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Break {
    /// A whole net, at either level.
    Net(NetId),
    /// One pin, at this level.
    Pin(Terminal, bool),
}

/// A flip-flop's output, and on a library cell the pins that the shift shares with its function.
pub(super) fn breaks(design: &Design, place: &ScanCell) -> Vec<Break> {
    let load = match &design.netlist[place.cell].kind {
        CellKind::Instance(instance) => {
            StoragePins::of(&design.library[instance.cell]).map(|pins| pins.load)
        }
        _ => None,
    };
    let pins = load
        .iter()
        .flat_map(|load| load.hold.iter().copied().chain([(load.pin, false), (load.pin, true)]));
    let pins = pins.map(|(pin, needed)| Break::Pin(Terminal::Pin(place.cell, pin as u32), !needed));
    pins.chain([Break::Net(place.output)]).collect()
}
