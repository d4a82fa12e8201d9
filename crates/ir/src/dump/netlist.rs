//! The dump of the netlist: a line for each port and each cell.

use std::fmt::{self, Formatter};

use super::words::{list, variant_name};
use crate::{
    Cell, CellKind, Control, Design, Direction, Edge, FlipFlop, Netlist, Origin, Port, Role,
};

pub(super) fn write(design: &Design, f: &mut Formatter<'_>) -> fmt::Result {
    let netlist = &design.netlist;
    writeln!(f, "module {}", netlist.name)?;
    if let Some(technology) = &design.library.technology {
        writeln!(f, "  library {} ({} cells)", technology.name, design.library.cells().len())?;
    }
    for (_, port) in netlist.ports() {
        write_port(netlist, port, f)?;
    }
    for (_, cell) in netlist.cells() {
        write_cell(design, cell, f)?;
    }
    for (id, scope) in design.hierarchy.scopes() {
        writeln!(f, "scope {}: {}", design.hierarchy.path(id), scope.module)?;
    }
    Ok(())
}

fn write_port(netlist: &Netlist, port: &Port, f: &mut Formatter<'_>) -> fmt::Result {
    write!(f, "  {} {}", variant_name(port.direction), port.name)?;
    if let Some(range) = port.range {
        write!(f, "[{}:{}]", range.left, range.right)?;
    }
    if port.nets.iter().any(|&net| netlist[net].name != port.name) {
        write!(f, " = {}", list(port.nets.iter().map(|&net| &netlist[net])))?;
    }
    writeln!(f, "{}", if port.origin == Origin::Supply { " supply" } else { "" })
}

/// Writes `outputs = kind(inputs)`, and then whatever else is known of the cell.
fn write_cell(design: &Design, cell: &Cell, f: &mut Formatter<'_>) -> fmt::Result {
    let Design { netlist, library, .. } = design;
    let outputs = list(cell.outputs(library).map(|net| &netlist[net]));
    let equals = if outputs.is_empty() { "" } else { " = " };
    write!(f, "  {outputs}{equals}")?;

    match &cell.kind {
        CellKind::Gate(gate) => {
            let inputs = list(gate.inputs.iter().map(|&net| &netlist[net]));
            write!(f, "{}({inputs})", variant_name(gate.kind))?;
        }
        CellKind::FlipFlop(flip_flop) => write!(f, "dff({})", flip_flop_pins(netlist, flip_flop))?,
        CellKind::Latch(latch) => {
            let enable = format!("enable={}", control(netlist, latch.enable));
            let pins = [netlist[latch.data].to_string(), enable];
            write!(f, "latch({})", list(pins.into_iter().chain(power_up(latch.initial))))?;
        }
        CellKind::Instance(instance) => {
            let inputs =
                cell.pins(library).filter(|&(_, direction, _)| direction == Direction::Input);
            let connections = inputs
                .map(|(pin, _, net)| format!("{}={}", cell.pin_name(pin, library), netlist[net]));
            write!(f, "{}({})", library[instance.cell].name, list(connections))?;
        }
    }

    if !cell.name.is_empty() {
        write!(f, " as {}", cell.name)?;
    }
    if let Some(first) = cell.parallel_to {
        write!(f, " in parallel with {}", design.cell_name(first))?;
    }
    if cell.role != Role::User {
        write!(f, " for {}", variant_name(cell.role))?;
    }
    writeln!(f, "{}", if cell.dont_touch { " dont_touch" } else { "" })
}

fn flip_flop_pins(netlist: &Netlist, flip_flop: &FlipFlop) -> String {
    let clock = Control { net: flip_flop.clock, active_high: flip_flop.edge == Edge::Rising };
    let mut pins =
        vec![netlist[flip_flop.data].to_string(), format!("clock={}", control(netlist, clock))];
    if let Some(reset) = flip_flop.reset {
        pins.push(format!("reset={}", control(netlist, reset)));
    }
    if let Some(set) = flip_flop.set {
        pins.push(format!("set={}", control(netlist, set)));
    }
    if let Some(scan) = flip_flop.scan {
        pins.push(format!("scan={} if {}", netlist[scan.input], netlist[scan.enable]));
    }
    pins.extend(power_up(flip_flop.initial));
    list(pins)
}

/// The net of a control, after `!` if the control acts at 0.
fn control(netlist: &Netlist, control: Control) -> String {
    format!("{}{}", if control.active_high { "" } else { "!" }, netlist[control.net])
}

fn power_up(initial: Option<bool>) -> Option<String> {
    initial.map(|high| format!("initial={}", u8::from(high)))
}
