//! The verifier's rules for library cells.

use super::{Verdict, is_name, require};
use crate::library::{LibraryCell, Table};
use crate::{Design, Direction, Function, Term};

pub(super) fn verify(design: &Design) -> Verdict {
    if let Some(technology) = &design.library.technology {
        let units = [technology.time_unit, technology.capacitance_unit];
        let sound = units.iter().all(|&unit| unit.is_finite() && unit > 0.0)
            && technology
                .wire_loads
                .iter()
                .all(|wire| (wire.capacitance + wire.resistance).is_finite());
        require!(sound, "library `{}` has a unit or a wire load out of range", technology.name);
    }
    design.library.cells().try_for_each(|(_, cell)| {
        verify_cell(cell).map_err(|complaint| format!("cell type `{}` {complaint}", cell.name))
    })
}

fn verify_cell(cell: &LibraryCell) -> Verdict {
    require!(is_name(&cell.name), "has an unusable name");
    require!(cell.area.is_finite(), "has no finite area");
    for pin in &cell.pins {
        let by_position = pin.name.is_empty() && cell.is_black_box();
        require!(by_position || is_name(&pin.name), "has a pin with an unusable name");
        let load = pin.capacitance;
        require!(load.rise.is_finite() && load.fall.is_finite(), "has no finite load on `{pin}`");
        let computed = pin.direction != Direction::Input && !cell.is_black_box();
        require!(pin.function.is_some() == computed, "has a missing or stray function on `{pin}`");
        require!(computed || pin.floats_when.is_none(), "lets `{pin}` float without driving it");
        pin.function.iter().chain(&pin.floats_when).try_for_each(|f| verify_function(cell, f))?;
    }
    if let Some(storage) = cell.storage() {
        let functions = [&storage.clock, &storage.next].into_iter();
        functions
            .chain(&storage.reset)
            .chain(&storage.set)
            .try_for_each(|f| verify_function(cell, f))?;
    }
    for arc in &cell.arcs {
        require!(usize::from(arc.from.max(arc.to)) < cell.pins.len(), "has an arc to no pin");
        let tables = [&arc.delay.rise, &arc.delay.fall, &arc.slew.rise, &arc.slew.fall];
        require!(tables.into_iter().flatten().all(is_sound), "has a malformed table");
    }
    Ok(())
}

fn verify_function(cell: &LibraryCell, function: &Function) -> Verdict {
    require!(function.is_well_formed(), "has a malformed function");
    let readable = |pin| {
        cell.pins
            .get(pin)
            .is_some_and(|pin: &crate::library::Pin| pin.direction == Direction::Input)
    };
    require!(function.pins().into_iter().all(readable), "has a function of a pin that is no input");
    let stateless = !function.0.contains(&Term::State);
    require!(stateless || cell.storage().is_some(), "reads a state that it does not store");
    Ok(())
}

fn is_sound(table: &Table) -> bool {
    let is_axis = |axis: &[f32]| !axis.is_empty() && axis.is_sorted_by(|a, b| a < b);
    is_axis(&table.rows)
        && is_axis(&table.columns)
        && table.values.len() == table.rows.len() * table.columns.len()
        && table.rows.iter().chain(&table.columns).chain(&table.values).all(|x| x.is_finite())
}
