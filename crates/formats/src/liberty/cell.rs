//! Reads one cell of a library, and decides whether a stage may add it to a design.

use bistro_ir::library::{Behaviour, LibraryCell};
use bistro_ir::{Direction, Result};

use super::group::Group;
use super::header::Header;
use super::pins::CellPins;
use super::{arcs, behaviour, scan_pins};
use crate::names::check_name;

/// The attributes that reserve a cell for the designer or for another tool, unless they are false.
const RESERVING_ATTRIBUTES: [&str; 9] = [
    "dont_use",
    "pad_cell",
    "is_pad",
    "is_macro_cell",
    "is_level_shifter",
    "is_isolation_cell",
    "always_on",
    "switch_cell_type",
    "retention_cell",
];

/// Reads a `cell` group.
///
/// The cell is a black box if its logic cannot be modelled, or if it has no signal pins, as a
/// filler has none. A black box keeps its area and its timing.
pub(super) fn read(group: &Group, header: &Header) -> Result<LibraryCell> {
    check_name(group.name()).map_err(|error| error.at_line(group.line))?;
    let pins = CellPins::read(group, header)?;
    let mut cell = match behaviour::read(group, &pins)? {
        Some(model) if !model.pins.is_empty() => {
            LibraryCell::new(group.name(), model.behaviour, model.pins)
        }
        _ => {
            let black_box = Behaviour::BlackBox { parameters: String::new() };
            LibraryCell::new(group.name(), black_box, pins.pins.clone())
        }
    };

    cell.area = group.number("area")?.unwrap_or(0.0);
    cell.arcs = arcs::read(&pins, header)?;
    cell.usable = is_usable(&cell, group);
    scan_pins::infer(&mut cell);
    Ok(cell)
}

/// Whether a cell is an ordinary standard cell, which a stage may add wherever it needs one.
fn is_usable(cell: &LibraryCell, group: &Group) -> bool {
    let is_reserved = RESERVING_ATTRIBUTES
        .into_iter()
        .filter_map(|name| group.text(name))
        .any(|value| !value.eq_ignore_ascii_case("false"));
    // Such a supply belongs to a cell for power gating, which may lack the attributes above.
    let has_special_supply = group
        .groups_of("pg_pin")
        .filter_map(|pin| pin.text("pg_type"))
        .any(|pg_type| pg_type.starts_with("backup") || pg_type.starts_with("internal"));
    let has_bus_or_inout =
        cell.pins.iter().any(|pin| pin.direction == Direction::Inout || pin.bit.is_some());

    !(cell.is_black_box() || is_reserved || has_special_supply || has_bus_or_inout)
}
