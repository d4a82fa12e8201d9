//! Groups the pins of a library cell into the ports of its Verilog module.
//!
//! The IR lists a cell's pins bit by bit, while Verilog connects a whole bus at once.

use std::ops::Range;

use bistro_ir::library::{LibraryCell, Pin};

/// The range of pin numbers that makes up each port of a cell, in order.
pub(crate) fn by_port(cell: &LibraryCell) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    cell.pins.chunk_by(are_in_one_bus).map(move |pins| {
        let start = end;
        end += pins.len();
        start..end
    })
}

/// Whether two adjacent pins are bits of the same bus.
fn are_in_one_bus(pin: &Pin, next: &Pin) -> bool {
    // The buses of a black box that is connected by position have no names to tell them apart.
    // Each of them counts down to bit 0.
    let ends_unnamed_bus = pin.name.is_empty() && pin.bit == Some(0);
    pin.bit.is_some() && next.bit.is_some() && pin.name == next.name && !ends_unnamed_bus
}
