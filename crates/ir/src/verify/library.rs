//! The verifier's rules for library cells.

use super::checker::{Checker, is_name, require};
use crate::library::{LibraryCell, Pin, Table, Technology};
use crate::{Direction, Function, Term};

pub(super) fn verify(checker: &mut Checker) {
    let library = &checker.design.library;
    if let Some(technology) = &library.technology {
        let name = &technology.name;
        let is_sound = has_sound_units(technology);
        require!(checker, is_sound, "library `{name}` has a unit or a wire load out of range");
    }
    for (_, cell) in library.cells() {
        checker.within(&format!("cell type `{}` ", cell.name), |checker| cell_type(checker, cell));
    }
}

fn has_sound_units(technology: &Technology) -> bool {
    let units = [technology.time_unit, technology.capacitance_unit];
    units.iter().all(|&unit| unit.is_finite() && unit > 0.0)
        && technology.wire_loads.iter().all(|wire| (wire.capacitance + wire.resistance).is_finite())
}

fn cell_type(checker: &mut Checker, cell: &LibraryCell) {
    require!(checker, is_name(&cell.name), "has an unusable name");
    require!(checker, cell.area.is_finite(), "has no finite area");
    for pin in &cell.pins {
        cell_pin(checker, cell, pin);
    }
    if let Some(storage) = cell.storage() {
        let optional = storage.reset.iter().chain(&storage.set);
        for formula in [&storage.clock, &storage.next].into_iter().chain(optional) {
            function(checker, cell, formula);
        }
    }
    for arc in &cell.arcs {
        let has_pins = usize::from(arc.from.max(arc.to)) < cell.pins.len();
        require!(checker, has_pins, "has an arc to no pin");
        let tables = [&arc.delay.rise, &arc.delay.fall, &arc.slew.rise, &arc.slew.fall];
        require!(checker, tables.into_iter().flatten().all(is_sound), "has a malformed table");
    }
}

fn cell_pin(checker: &mut Checker, cell: &LibraryCell, pin: &Pin) {
    let is_positional = pin.name.is_empty() && cell.is_black_box();
    require!(checker, is_positional || is_name(&pin.name), "has a pin with an unusable name");
    let has_load = pin.capacitance.rise.is_finite() && pin.capacitance.fall.is_finite();
    require!(checker, has_load, "has no finite load on `{pin}`");

    let is_computed = pin.direction != Direction::Input && !cell.is_black_box();
    let fits = pin.function.is_some() == is_computed;
    require!(checker, fits, "has a missing or stray function on `{pin}`");
    let may_float = is_computed || pin.floats_when.is_none();
    require!(checker, may_float, "lets `{pin}` float without driving it");
    for formula in pin.function.iter().chain(&pin.floats_when) {
        function(checker, cell, formula);
    }
}

fn function(checker: &mut Checker, cell: &LibraryCell, function: &Function) {
    require!(checker, function.is_well_formed(), "has a malformed function");
    let is_input =
        |pin: usize| cell.pins.get(pin).is_some_and(|pin| pin.direction == Direction::Input);
    let reads_inputs = function.pins().into_iter().all(is_input);
    require!(checker, reads_inputs, "has a function of a pin that is no input");
    let has_state = cell.storage().is_some() || !function.0.contains(&Term::State);
    require!(checker, has_state, "reads a state that it does not store");
}

/// Whether a table is full and finite, and its axes ascend.
fn is_sound(table: &Table) -> bool {
    let is_axis = |axis: &[f32]| !axis.is_empty() && axis.is_sorted_by(|a, b| a < b);
    is_axis(&table.rows)
        && is_axis(&table.columns)
        && table.values.len() == table.rows.len() * table.columns.len()
        && table.rows.iter().chain(&table.columns).chain(&table.values).all(|x| x.is_finite())
}
