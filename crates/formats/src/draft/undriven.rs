//! Finds the nets that are read but never driven.
//!
//! In `.bench`, BLIF and AIGER such a net is most likely a misspelt name, so it is an error unless
//! its value can affect nothing. Verilog allows an undriven net, so there it only gets a warning.

use bistro_ir::{CellKind, Connectivity, Design, Direction, Error, NetId, Result, Terminal};
use cranelift_entity::EntityRef;

use super::builder::Draft;
use crate::warnings::Warnings;

/// How a format treats an undriven net that reaches an output, a stored bit or a black box.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undriven {
    /// The net is an error.
    Refused,
    /// The net gets a warning.
    Allowed,
}

impl Draft {
    /// Refuses or warns of each net that is read but never driven, at the line of its first reader.
    pub(super) fn check_undriven(&self, rule: Undriven, warnings: &mut Warnings) -> Result<()> {
        if self.drivers.iter().all(Option::is_some) {
            return Ok(());
        }
        let connectivity = Connectivity::new(&self.design);
        let live = (rule == Undriven::Refused).then(|| live_nets(&self.design, &connectivity));

        for (net, _) in self.design.netlist.nets() {
            if !connectivity.drivers(net).is_empty() {
                continue;
            }
            let Some(reader) = connectivity.readers(net).first() else { continue };
            let line = self.line_of(reader);
            let cause = || self.describe_undriven(net, reader);
            match &live {
                Some(live) if live[net.index()] => {
                    let remedy = "declare it as an input, drive it, or correct its name";
                    return Err(Error::invalid(cause()).remedy(remedy).at_line(line));
                }
                Some(_) => warnings.warn("undriven nets", line, || {
                    cause() + "; it reaches no output and no flip-flop"
                }),
                None => warnings.warn("undriven nets", line, cause),
            }
        }
        Ok(())
    }

    /// The line of the cell or the port that a terminal belongs to.
    fn line_of(&self, terminal: &Terminal) -> usize {
        let line = match terminal {
            Terminal::Pin(cell, _) => self.cell_lines[cell.index()],
            Terminal::Port(bit) => self.port_lines[bit.port.index()],
        };
        line as usize
    }

    fn describe_undriven(&self, net: NetId, reader: &Terminal) -> String {
        let netlist = &self.design.netlist;
        match *reader {
            // The user never wrote the name of an added net, so the message names the pin.
            Terminal::Pin(cell, pin) if netlist[net].added => {
                let pin = netlist[cell].pin_name(pin as usize, &self.design.library);
                format!("input `{pin}` of `{}` is left open", self.design.cell_name(cell))
            }
            _ => format!("net `{}` is read but never driven", netlist[net]),
        }
    }
}

/// For each net, whether it reaches an output, a stored bit or a black box.
fn live_nets(design: &Design, connectivity: &Connectivity) -> Vec<bool> {
    let Design { netlist, library, .. } = design;
    let mut pending: Vec<NetId> =
        netlist.port_bits(Direction::Output).map(|(_, net)| net).collect();
    for (_, cell) in netlist.cells() {
        let is_endpoint = match &cell.kind {
            CellKind::Gate(_) => false,
            CellKind::FlipFlop(_) | CellKind::Latch(_) => true,
            CellKind::Instance(instance) => {
                let cell_type = &library[instance.cell];
                cell_type.storage().is_some() || cell_type.is_black_box()
            }
        };
        if is_endpoint {
            pending.extend(cell.inputs(library));
        }
    }

    // Walk backwards from the endpoints.
    let mut live = vec![false; netlist.nets().len()];
    while let Some(net) = pending.pop() {
        if live[net.index()] {
            continue;
        }
        live[net.index()] = true;
        for driver in connectivity.drivers(net) {
            if let Terminal::Pin(cell, _) = driver {
                pending.extend(netlist[*cell].inputs(library));
            }
        }
    }
    live
}
