//! Finds the nets that are read but never driven.

use bistro_ir::{CellKind, Connectivity, Design, Direction, Error, NetId, Result, Terminal};

use super::Draft;
use crate::warnings::Warnings;

/// What a format makes of an undriven net that reaches an output or a flip-flop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undriven {
    Refused,
    Allowed,
}

impl Draft {
    pub(super) fn check_undriven(&self, rule: Undriven, warnings: &mut Warnings) -> Result<()> {
        if self.drivers.iter().all(Option::is_some) {
            return Ok(());
        }
        let netlist = &self.design.netlist;
        let connectivity = Connectivity::new(&self.design);
        let useful = (rule == Undriven::Refused).then(|| useful_nets(&self.design, &connectivity));
        let line = |reader: &Terminal| match reader {
            Terminal::Pin(cell, _) => self.cell_lines[cell.as_u32() as usize] as usize,
            Terminal::Port(bit) => self.port_lines[bit.port.as_u32() as usize] as usize,
        };
        for (id, net) in netlist.nets().filter(|(id, _)| connectivity.drivers(*id).is_empty()) {
            let Some(reader) = connectivity.readers(id).first() else { continue };
            let cause = || match *reader {
                Terminal::Pin(cell, pin) if net.added => {
                    let pin = netlist[cell].pin_name(pin as usize, &self.design.library);
                    format!("input `{pin}` of `{}` is left open", self.design.cell_name(cell))
                }
                _ => format!("net `{net}` is read but never driven"),
            };
            match &useful {
                Some(useful) if useful[id.as_u32() as usize] => {
                    let remedy = "declare it as an input, drive it, or correct its name";
                    return Err(Error::new(cause()).remedy(remedy).at_line(line(reader)));
                }
                Some(_) => warnings.warn("undriven nets", line(reader), || {
                    cause() + "; it reaches no output and no flip-flop"
                }),
                None => warnings.warn("undriven nets", line(reader), cause),
            }
        }
        Ok(())
    }
}

/// For each net, whether it reaches an output, a stored bit or a black box.
fn useful_nets(design: &Design, connectivity: &Connectivity) -> Vec<bool> {
    let Design { netlist, library, .. } = design;
    let mut pending: Vec<NetId> = netlist.port_bits(Direction::Output).map(|bit| bit.1).collect();
    for (_, cell) in netlist.cells() {
        let is_end = match &cell.kind {
            CellKind::Gate(_) => false,
            CellKind::FlipFlop(_) | CellKind::Latch(_) => true,
            CellKind::Instance(instance) => {
                library[instance.cell].storage().is_some() || library[instance.cell].is_black_box()
            }
        };
        if is_end {
            pending.extend(cell.inputs(library));
        }
    }
    let mut useful = vec![false; netlist.nets().len()];
    while let Some(net) = pending.pop() {
        if !std::mem::replace(&mut useful[net.as_u32() as usize], true) {
            for driver in connectivity.drivers(net) {
                if let Terminal::Pin(cell, _) = driver {
                    pending.extend(netlist[*cell].inputs(library));
                }
            }
        }
    }
    useful
}
