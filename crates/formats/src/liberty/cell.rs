//! Reads one cell of a library, and decides whether a stage may add it to a design.

use bistro_ir::library::{Behaviour, LibraryCell, Pin, Purpose};
use bistro_ir::{Direction, Error, Result};

use super::group::Group;
use super::header::Header;
use super::pins::CellPins;
use super::unmodelled::Unmodelled;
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

/// Reads a `cell` group. Returns the cell and, if it has pins but no model, the reason.
///
/// The cell is a black box if its logic cannot be modelled, or if it has no signal pins, as a
/// filler has none. A black box keeps its area and its timing, unless it is described wrongly.
pub(super) fn read(group: &Group, header: &Header) -> Result<(LibraryCell, Option<Unmodelled>)> {
    check_name(group.name()).map_err(|error| error.at_line(group.line))?;
    let damaged = |pins, error: Error| (black_box(group, pins), Some(error.into()));
    let pins = match CellPins::read(group, header) {
        Ok(pins) => pins,
        Err(error) => return Ok(damaged(Vec::new(), error)),
    };
    Ok(read_with_pins(group, &pins, header).unwrap_or_else(|error| damaged(pins.pins, error)))
}

fn read_with_pins(
    group: &Group,
    pins: &CellPins,
    header: &Header,
) -> Result<(LibraryCell, Option<Unmodelled>)> {
    let (mut cell, reason) = match behaviour::read(group, pins) {
        Err(Unmodelled::Damaged(error)) => return Err(error),
        _ if pins.pins.is_empty() => (black_box(group, Vec::new()), None),
        Ok(model) => (LibraryCell::new(group.name(), model.behaviour, model.pins), None),
        Err(reason) => (black_box(group, pins.pins.clone()), Some(reason)),
    };

    cell.area = group.number("area")?.unwrap_or(0.0);
    cell.arcs = arcs::read(pins, header)?;
    cell.usable = is_usable(&cell, group);
    scan_pins::infer(&mut cell);
    Ok((cell, reason))
}

fn black_box(group: &Group, pins: Vec<Pin>) -> LibraryCell {
    LibraryCell::new(group.name(), Behaviour::BlackBox { parameters: String::new() }, pins)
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
    let is_keeper = cell.pin_for(Purpose::Keeper).is_some();

    !(cell.is_black_box() || is_reserved || has_special_supply || has_bus_or_inout || is_keeper)
}
