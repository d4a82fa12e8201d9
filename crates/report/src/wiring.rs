//! Draws a data path as a crossbar, in inline SVG.
//!
//! Each source of a word is a vertical wire, which runs down from its name. Each destination is a
//! horizontal wire, which runs right to its name. A dot marks where the two are joined. A crossbar
//! needs no placement or routing, so it stays readable however tangled the data path is.

use std::collections::BTreeMap;

use bistro_ir::Netlist;
use bistro_ir::data_path::{DataPath, Sink, Source};

use crate::page::escape;

/// The distance between two wires, in pixels.
const PITCH: usize = 20;
/// The room above the wires, for the slanted names of the sources.
const TOP: usize = 90;
/// The room right of the wires, for the names of the destinations.
const SIDE: usize = 220;
/// The width and the height of the symbol at the top of a source's wire.
const SYMBOL: usize = 14;
/// The most sources that are drawn. A wider drawing could not be read.
const MOST_SOURCES: usize = 150;

/// A register, an operand of a functional unit, or an output.
struct Destination {
    name: String,
    has_multiplexer: bool,
    sources: Vec<Source>,
}

/// The drawing of a data path, unless it has too many wires to be read.
pub(crate) fn draw(path: &DataPath, netlist: &Netlist) -> Option<String> {
    let destinations = destinations(path, netlist);

    // A source's wire ends at the last row that uses it.
    let mut last_rows = BTreeMap::new();
    for (row, destination) in destinations.iter().enumerate() {
        for &source in &destination.sources {
            last_rows.insert(source, row);
        }
    }
    if last_rows.len() > MOST_SOURCES {
        return None;
    }

    let columns: BTreeMap<Source, usize> =
        last_rows.keys().copied().zip((PITCH..).step_by(PITCH)).collect();
    let right = PITCH * (columns.len() + 1);
    let width = right + SIDE;
    let height = row_y(destinations.len());

    let mut svg = format!(
        "<svg class=\"wiring\" width=\"{width}\" height=\"{height}\" role=\"img\" \
         aria-label=\"The data path\">"
    );
    for (&source, &last_row) in &last_rows {
        svg += &draw_source(source, path.name(source, netlist), columns[&source], row_y(last_row));
    }
    for (row, destination) in destinations.iter().enumerate() {
        svg += &draw_destination(destination, &columns, row_y(row), right);
    }
    Some(svg + "</svg>")
}

/// The destinations that take a word. One that takes only control lines or constants is left out.
fn destinations(path: &DataPath, netlist: &Netlist) -> Vec<Destination> {
    let mut destinations = Vec::new();
    for sink in path.sinks() {
        let name = match sink {
            Sink::Register(register) => path[register].name.clone(),
            Sink::Operand(unit, side) => {
                format!("{}, {}", path[unit].name, ["left", "right"][side])
            }
        };
        let has_multiplexer = path.feeds(sink).count() > 1;
        let sources = path.feeds(sink).flat_map(|(_, wiring)| wiring.sources()).collect();
        destinations.push(Destination { name, has_multiplexer, sources });
    }
    for (port, wiring) in &path.outputs {
        let name = netlist[*port].name.clone();
        destinations.push(Destination { name, has_multiplexer: false, sources: wiring.sources() });
    }

    let is_word = |source: &Source| !matches!(source, Source::Line(_));
    destinations.retain(|destination| destination.sources.iter().any(is_word));
    destinations
}

fn row_y(row: usize) -> usize {
    TOP + PITCH * (row + 1)
}

/// A source's wire from the top down to `bottom`, with its symbol and its name.
fn draw_source(source: Source, name: &str, x: usize, bottom: usize) -> String {
    // A register is a square, a functional unit a circle, and anything else a rounded square.
    let (class, corner_radius) = match source {
        Source::Register(_) => ("register", 0),
        Source::Unit(_) => ("unit", SYMBOL / 2),
        _ => ("port", 2),
    };
    let symbol_x = x - SYMBOL / 2;
    let symbol_y = TOP - SYMBOL / 2;
    let name_x = x + 2;
    let name_y = TOP - 12;
    let name = escape(name);
    format!(
        "<path class=\"{class}\" d=\"M{x} {TOP}V{bottom}\"/>\
         <rect class=\"{class}\" x=\"{symbol_x}\" y=\"{symbol_y}\" \
         width=\"{SYMBOL}\" height=\"{SYMBOL}\" rx=\"{corner_radius}\"/>\
         <text transform=\"translate({name_x} {name_y}) rotate(-60)\">{name}</text>"
    )
}

/// A destination's wire from its leftmost source to its name, with its dots and its multiplexer.
/// `columns` has the x of each source's wire, and `right` is the x just beyond the last of them.
fn draw_destination(
    destination: &Destination,
    columns: &BTreeMap<Source, usize>,
    y: usize,
    right: usize,
) -> String {
    let dots = || destination.sources.iter().map(|source| columns[source]);
    let start = dots().min().unwrap_or(right);
    let end = right + PITCH;
    let name = escape(&destination.name);

    let mut svg = format!(r#"<path d="M{start} {y}H{end}"/>"#);
    svg += &format!(r#"<text x="{}" y="{}">{name}</text>"#, end + 6, y + 4);
    for x in dots() {
        svg += &format!(r#"<circle cx="{x}" cy="{y}" r="3.5"/>"#);
    }
    if destination.has_multiplexer {
        svg += &format!(r#"<path class="mux" d="M{right} {}l9 4v8l-9 4z"/>"#, y - 8);
    }
    svg
}
