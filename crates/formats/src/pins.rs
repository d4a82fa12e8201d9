//! Groups the one-bit pins of a library cell into the ports of its Verilog module.

use std::ops::Range;

use bistro_ir::library::{LibraryCell, Pin};

/// The pin numbers of each port. A bus that has no name ends with its bit 0.
pub(crate) fn groups(cell: &LibraryCell) -> impl Iterator<Item = Range<usize>> {
    let same_bus = |a: &Pin, b: &Pin| {
        let ended = a.name.is_empty() && a.bit == Some(0);
        a.bit.is_some() && b.bit.is_some() && a.name == b.name && !ended
    };
    cell.pins.chunk_by(same_bus).scan(0, |next, pins| {
        let first = std::mem::replace(next, *next + pins.len());
        Some(first..*next)
    })
}
