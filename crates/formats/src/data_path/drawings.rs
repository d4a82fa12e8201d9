//! A data path and its schedule as Graphviz drawings.

use bistro_ir::data_path::{Sink, Source};
use bistro_ir::{Design, Result};

use super::data_path;
use crate::text::{dot_string, emit};

/// Ports, registers, units and multiplexers. A self-adjacent register has a double frame.
pub fn draw_data_path(design: &Design) -> Result<String> {
    let (netlist, path) = (&design.netlist, data_path(design)?);
    let (mut text, node) = (
        format!("digraph {} {{\n  node [shape=plaintext];\n", dot_string(&netlist.name)),
        |source| dot_string(path.name(source, netlist)),
    );
    for (id, register) in path.register_ids().zip(&path.registers) {
        let label = dot_string(&format!("{}\n{}", register.name, register.values.join(" ")));
        emit!(
            text,
            "  {} [shape=box, peripheries={}, label={label}];",
            node(Source::Register(id)),
            1 + usize::from(path.is_self_adjacent(id))
        );
    }
    path.unit_ids().for_each(|id| emit!(text, "  {} [shape=ellipse];", node(Source::Unit(id))));
    for sink in path.sinks() {
        let mut target = node(match sink {
            Sink::Register(register) => Source::Register(register),
            Sink::Operand(unit, _) => Source::Unit(unit),
        });
        if path.feeds(sink).count() > 1 {
            let mux = dot_string(&format!("{} mux", path.sink_name(sink)));
            emit!(
                text,
                "  {mux} [shape=invtrapezium, label=\"\", height=0.2];\n  {mux} -> {target};"
            );
            target = mux;
        }
        for (place, input) in path.feeds(sink) {
            input
                .sources()
                .into_iter()
                .for_each(|source| emit!(text, "  {} -> {target};", node(source)));
            if let Some(number) = input.number() {
                let constant = dot_string(&format!("{} {place}", path.sink_name(sink)));
                emit!(text, "  {constant} [label=\"{number}\"];\n  {constant} -> {target};");
            }
        }
    }
    for (port, wiring) in &path.outputs {
        wiring.sources().into_iter().for_each(|source| {
            emit!(text, "  {} -> {};", node(source), dot_string(&netlist[*port].name))
        });
    }
    Ok(text + "}\n")
}

/// Each state with the work of its units, and each exit with its condition and the registers that load.
pub fn draw_schedule(design: &Design) -> Result<String> {
    let (netlist, path) = (&design.netlist, data_path(design)?);
    let mut text = format!("digraph {} {{\n  node [shape=box];\n", dot_string(&netlist.name));
    for controller in &path.controllers {
        let level = |exit: &bistro_ir::data_path::Exit, line| {
            exit.levels[controller.lines.iter().position(|own| *own == line)?]
        };
        let chosen = |exit, sink: Sink| {
            let input = &path[sink].inputs[path[sink]
                .selects
                .iter()
                .position(|&line| level(exit, line) == Some(true))
                .map_or(0, |place| place + 1)];
            input.number().map_or_else(
                || {
                    Vec::from_iter(
                        input.sources().into_iter().map(|source| path.name(source, netlist)),
                    )
                    .join("&")
                },
                |number| number.to_string(),
            )
        };
        for state in &controller.states {
            let work = state.work.iter().map(|(unit, value)| {
                let [a, b] = [0, 1].map(|side| chosen(&state.exits[0], Sink::Operand(*unit, side)));
                format!("\n{value} = {}({a}, {b})", path[*unit].name)
            });
            emit!(
                text,
                "  {} [label={}];",
                dot_string(&state.name),
                dot_string(&(state.name.clone() + &String::from_iter(work)))
            );
            for (place, exit) in state.exits.iter().enumerate() {
                let test =
                    state.status.and_then(|status| match controller.statuses[status as usize] {
                        bistro_ir::data_path::Bit::Of { source, inverted, .. } => Some(format!(
                            "if {} = {}",
                            path.name(source, netlist),
                            place ^ usize::from(inverted)
                        )),
                        _ => None,
                    });
                let loads = path.register_ids().filter(|&id| {
                    path[id].input.selects.iter().any(|&line| level(exit, line) == Some(true))
                });
                let label = Vec::from_iter(test.into_iter().chain(loads.map(|id| {
                    format!("{} := {}", path[id].name, chosen(exit, Sink::Register(id)))
                })));
                emit!(
                    text,
                    "  {} -> {} [label={}];",
                    dot_string(&state.name),
                    dot_string(&controller.states[exit.to as usize].name),
                    dot_string(&label.join("\n"))
                );
            }
        }
    }
    Ok(text + "}\n")
}
