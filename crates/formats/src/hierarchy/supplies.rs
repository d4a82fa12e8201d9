//! Takes the power and ground connections off library cells, tap cells and fillers.

use rustc_hash::FxHashMap;

use super::{Connection, Element, Module};
use crate::read::Context;

/// The cells that a stage adds have no such connections, so the netlist is written with none, and
/// the layout tool makes them all.
pub(super) fn disconnect(modules: &mut [Module], context: &mut Context) {
    let library = &context.options.library;
    let Some(technology) = &library.technology else { return };
    let cells: FxHashMap<&str, _> =
        library.cells().map(|(_, cell)| (cell.name.as_str(), cell)).collect();
    let bodies = modules.iter_mut().filter_map(|module| module.body.as_mut().ok());
    let mut first = None;
    for item in bodies.flat_map(|body| &mut body.items) {
        let Element::Instance(instance) = &mut item.element else { continue };
        let cell = cells.get(instance.module);
        let is_signal =
            |name: &str| cell.is_some_and(|cell| cell.pins.iter().any(|pin| pin.name == name));
        let is_supply = |connection: &Connection| {
            connection
                .pin
                .is_some_and(|name| technology.supplies.contains(name) && !is_signal(name))
        };
        let supplies =
            instance.connections.iter().filter(|connection| is_supply(connection)).count();
        if supplies > 0 && (cell.is_some() || supplies == instance.connections.len()) {
            instance.connections.retain(|connection| !is_supply(connection));
            first.get_or_insert(item.line);
        }
    }
    if let Some(line) = first {
        context.warnings.warn("supplies", line, || {
            "the connections of cells' power and ground pins are dropped".into()
        });
    }
}
