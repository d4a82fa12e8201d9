//! Finds the stuck-at faults of the user's logic that break a scan chain.
//!
//! The model of a capture assumes that the chains shift correctly. These faults are therefore
//! credited apart from it.

use bistro_ir::plan::ScanCell;
use bistro_ir::{CellKind, Design, NetId, Terminal};
use bistro_logic::StoragePins;

use crate::faults::Fault;

/// A place at which a stuck-at fault can break a chain.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ChainBreak {
    /// A whole net, stuck at either level.
    Net(NetId),
    /// One pin, stuck at this level.
    Pin { terminal: Terminal, high: bool },
}

impl ChainBreak {
    /// The break that a fault would be, if it lay on a chain.
    pub(super) fn of(fault: &Fault) -> Self {
        match fault.reader {
            None => Self::Net(fault.net),
            Some(terminal) => Self::Pin { terminal, high: fault.high },
        }
    }
}

/// The faults that break a chain at one scan cell. They lie on the cell's output and, for a
/// library cell, on the pins that both shifting and normal operation use.
pub(super) fn breaks_at(design: &Design, scan_cell: &ScanCell) -> Vec<ChainBreak> {
    let mut breaks = vec![ChainBreak::Net(scan_cell.output)];
    let CellKind::Instance(instance) = &design.netlist[scan_cell.cell].kind else { return breaks };
    let Some(pins) = StoragePins::of(&design.library[instance.cell]) else { return breaks };

    let stuck = |pin: usize, high| {
        let terminal = Terminal::Pin(scan_cell.cell, pin as u32);
        ChainBreak::Pin { terminal, high }
    };
    // The data pin must take both levels. Each other pin must keep the level that selects it.
    breaks.extend([stuck(pins.load.pin, false), stuck(pins.load.pin, true)]);
    breaks.extend(pins.load.hold.iter().map(|&(pin, needed)| stuck(pin, !needed)));
    breaks
}
