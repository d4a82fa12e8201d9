//! The sections of the report for a design from high-level synthesis: its schedule, a drawing of
//! its data path, and its registers.

use bistro_ir::Netlist;
use bistro_ir::data_path::{Controller, DataPath, State};

use crate::page::{MOST_ROWS, Page};
use crate::wiring;

pub(crate) fn describe(page: &mut Page, path: &DataPath, netlist: &Netlist) {
    for controller in &path.controllers {
        schedule(page, path, controller);
    }

    page.heading("Data path");
    if let Some(svg) = wiring::draw(path, netlist) {
        page.paragraph(
            "Each word runs down from its source. A dot takes it to the register, operand or \
             output on the right, through a multiplexer if there are several.",
        );
        page.markup(&format!("<div class=\"wide\">{svg}</div>"));
    } else {
        page.paragraph(
            "It is too large to draw here; `bistro write --format dot` gives it to Graphviz.",
        );
    }
    registers(page, path);
}

/// Adds a table with a row for each state of a controller, and a column for each functional unit.
fn schedule(page: &mut Page, path: &DataPath, controller: &Controller) {
    let mut columns = vec!["State"];
    columns.extend(path.units.iter().map(|unit| unit.name.as_str()));
    columns.push("Next");

    let states = controller.states.iter().take(MOST_ROWS);
    let rows = states.map(|state| schedule_row(path, controller, state));
    page.table(Some(&format!("Schedule: {}", controller.name)), columns, rows);
}

/// A state's name, what each functional unit does in it, and the states that may follow it.
fn schedule_row(path: &DataPath, controller: &Controller, state: &State) -> Vec<String> {
    let mut cells = vec![state.name.clone()];
    for unit in path.unit_ids() {
        let work = state.work.iter().find(|(busy_unit, _)| *busy_unit == unit);
        cells.push(work.map(|(_, operation)| operation.clone()).unwrap_or_default());
    }
    let next_states: Vec<&str> =
        state.exits.iter().map(|exit| controller.states[exit.to as usize].name.as_str()).collect();
    cells.push(next_states.join(" or "));
    cells
}

fn registers(page: &mut Page, path: &DataPath) {
    let rows = path.register_ids().take(MOST_ROWS).map(|id| {
        let register = &path[id];
        let self_adjacent = if path.is_self_adjacent(id) { "yes" } else { "" };
        [
            register.name.clone(),
            register.nets.len().to_string(),
            self_adjacent.into(),
            register.values.join(", "),
        ]
    });
    page.table(None, ["Register", "Bits", "Feeds itself", "Holds"], rows);
}
