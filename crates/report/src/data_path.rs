//! The schedule as a table, and the data path as a drawing.

use std::collections::BTreeMap;
use std::fmt::Write;

use bistro_ir::Netlist;
use bistro_ir::data_path::{DataPath, Sink, Source};

use crate::html::{Page, escape};
use crate::stages::MOST_ROWS;

/// The distance between two wires, and the room for the names above them and beside them.
const PITCH: usize = 20;
const TOP: usize = 90;
const SIDE: usize = 220;
/// A drawing with more wires than this tells nothing.
const MOST_WIRES: usize = 150;

pub(crate) fn describe(page: &mut Page, path: &DataPath, netlist: &Netlist) {
    for controller in &path.controllers {
        let rows = controller.states.iter().take(MOST_ROWS).map(|state| {
            let work = path.unit_ids().map(|unit| {
                state
                    .work
                    .iter()
                    .find(|work| work.0 == unit)
                    .map(|work| work.1.clone())
                    .unwrap_or_default()
            });
            let next = Vec::from_iter(
                state.exits.iter().map(|exit| controller.states[exit.to as usize].name.as_str()),
            )
            .join(" or ");
            [state.name.clone()].into_iter().chain(work).chain([next])
        });
        let header = ["State"]
            .into_iter()
            .chain(path.units.iter().map(|unit| unit.name.as_str()))
            .chain(["Next"]);
        page.table(Some(("h2", &format!("Schedule: {}", controller.name))), header, rows);
    }
    page.text("h2", "Data path");
    match drawing(path, netlist) {
        Some(svg) => {
            page.text("p", "Each word runs down from its source. A dot takes it to the register, operand or output on the right, through a multiplexer if there are several.");
            page.markup(&format!("<div class=\"wide\">{svg}</div>"));
        }
        None => page.text(
            "p",
            "It is too large to draw here; `bistro write --format dot` gives it to Graphviz.",
        ),
    }
    let rows = path.register_ids().take(MOST_ROWS).map(|id| {
        [
            path[id].name.clone(),
            path[id].nets.len().to_string(),
            if path.is_self_adjacent(id) { "yes" } else { "" }.into(),
            path[id].values.join(", "),
        ]
    });
    page.table(None, ["Register", "Bits", "Feeds itself", "Holds"], rows);
}

fn drawing(path: &DataPath, netlist: &Netlist) -> Option<String> {
    let sink = |sink: Sink| {
        let name = match sink {
            Sink::Register(id) => path[id].name.clone(),
            Sink::Operand(unit, side) => {
                format!("{}, {}", path[unit].name, ["left", "right"][side])
            }
        };
        (
            name,
            path.feeds(sink).count() > 1,
            Vec::from_iter(path.feeds(sink).flat_map(|input| input.1.sources())),
        )
    };
    let outputs = path
        .outputs
        .iter()
        .map(|(port, wiring)| (netlist[*port].name.clone(), false, wiring.sources()));
    let rows = Vec::from_iter(
        path.sinks()
            .map(sink)
            .chain(outputs)
            .filter(|row| !row.2.iter().all(|source| matches!(source, Source::Line(_)))),
    );
    let lowest = BTreeMap::from_iter(
        rows.iter()
            .enumerate()
            .flat_map(|(place, row)| row.2.iter().map(move |&source| (source, place))),
    );
    if lowest.len() > MOST_WIRES {
        return None;
    }
    let columns = BTreeMap::from_iter(lowest.keys().zip((PITCH..).step_by(PITCH)));
    let (right, y) = (PITCH * (lowest.len() + 1), |place: usize| TOP + PITCH * (place + 1));
    let mut svg = format!(
        r#"<svg class="wiring" width="{}" height="{}" role="img" aria-label="The data path">"#,
        right + SIDE,
        y(rows.len())
    );
    for (source, &last) in &lowest {
        let (x, name) = (columns[source], escape(path.name(*source, netlist)));
        let (kind, radius) = match source {
            Source::Register(_) => ("register", 0),
            Source::Unit(_) => ("unit", 7),
            _ => ("port", 2),
        };
        _ = write!(
            svg,
            r#"<path class="{kind}" d="M{x} {TOP}V{}"/><rect class="{kind}" x="{}" y="{}" width="14" height="14" rx="{radius}"/>"#,
            y(last),
            x - 7,
            TOP - 7
        );
        _ = write!(
            svg,
            r#"<text transform="translate({} {}) rotate(-60)">{name}</text>"#,
            x + 2,
            TOP - 12
        );
    }
    for (place, (name, has_mux, sources)) in rows.iter().enumerate() {
        let (y, left) =
            (y(place), sources.iter().map(|source| columns[source]).min().unwrap_or(right));
        _ = write!(
            svg,
            r#"<path d="M{left} {y}H{}"/><text x="{}" y="{}">{}</text>"#,
            right + 20,
            right + 26,
            y + 4,
            escape(name)
        );
        sources.iter().for_each(|source| {
            _ = write!(svg, r#"<circle cx="{}" cy="{y}" r="3.5"/>"#, columns[source])
        });
        svg.extend(
            has_mux.then(|| format!(r#"<path class="mux" d="M{right} {}l9 4v8l-9 4z"/>"#, y - 8)),
        );
    }
    Some(svg + "</svg>")
}
