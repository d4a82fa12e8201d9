//! Drops the power and ground connections of library cells, well taps and fillers.
//!
//! The cells that a stage adds have no such connections. So the netlist is written with none at
//! all, and the layout tool connects the supplies of every cell. Each instance remembers the bits
//! that were on its supplies, so that a port which feeds them is not taken for a signal.

use bistro_ir::library::{Library, LibraryCell, Technology};
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Connection, Element, Instance};
use super::module::Module;
use crate::warnings::Warnings;

/// Drops the supply connections in every module, with one warning if there were any.
pub(super) fn disconnect(modules: &mut [Module], library: &Library, warnings: &mut Warnings) {
    let Some(technology) = &library.technology else { return };
    let cells: FxHashMap<&str, &LibraryCell> =
        library.cells().map(|(_, cell)| (cell.name.as_str(), cell)).collect();

    // The pins of a module with a body say nothing. What matters is where they lead inside.
    let defined = modules
        .iter()
        .filter(|module| module.body.as_ref().is_ok_and(|body| !body.items.is_empty()));
    let defined: FxHashSet<&str> = defined.map(|module| module.name).collect();

    let mut first_line = None;
    let bodies = modules.iter_mut().filter_map(|module| module.body.as_mut().ok());
    for item in bodies.flat_map(|body| &mut body.items) {
        let Element::Instance(instance) = &mut item.element else { continue };
        let cell = cells.get(instance.module).copied();
        if cell.is_none() && defined.contains(instance.module) {
            continue;
        }
        if disconnect_instance(instance, cell, technology) {
            first_line.get_or_insert(item.line);
        }
    }

    if let Some(line) = first_line {
        warnings.warn("supplies", line, || {
            "the connections of cells' power and ground pins are dropped".into()
        });
    }
}

/// Drops the supply connections of one instance, and returns whether it dropped any.
///
/// `cell` is the instance's library cell. Well taps and fillers are often missing from the library,
/// and are known by having no other pins. Any other black box keeps its connections.
fn disconnect_instance(
    instance: &mut Instance,
    cell: Option<&LibraryCell>,
    technology: &Technology,
) -> bool {
    // A name that is a supply pin on one cell may be a signal pin on another.
    let is_signal_pin =
        |name: &str| cell.is_some_and(|cell| cell.pins.iter().any(|pin| pin.name == name));
    let is_supply = |connection: &Connection| {
        connection.pin.is_some_and(|pin| technology.supplies.contains(pin) && !is_signal_pin(pin))
    };

    let connections = &mut instance.connections;
    let supplies = connections.iter().filter(|connection| is_supply(connection));
    instance.supplies = supplies.clone().flat_map(|connection| &connection.bits).copied().collect();
    let count = supplies.count();
    let drops = count > 0 && (cell.is_some() || count == connections.len());
    if drops {
        connections.retain(|connection| !is_supply(connection));
    }
    drops
}
