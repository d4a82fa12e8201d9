//! Turns a complete draft into a design.
//!
//! The nets and cells that the reader added get their names here, when all the user's names are
//! known. Then the draft is checked for the user's mistakes, which the IR's verifier would find too
//! but could not trace to a line.

use bistro_ir::{
    CellId, CellKind, Design, Direction, Error, Namer, Net, NetId, Netlist, Origin, Port, Result,
};
use cranelift_entity::EntityRef;

use super::builder::{Conflict, Draft};
use super::undriven::Undriven;
use crate::warnings::Warnings;

/// The name of the implied clock, unless the user has that name for something else.
const CLOCK_NAME: &str = "clk";

/// The error for a file that parses but describes nothing.
pub(crate) fn empty_design() -> Error {
    Error::invalid("the design has no ports and no cells")
        .remedy("check that this is the right file, and that it is complete")
}

/// What still needs a name, and the names to avoid.
#[derive(Default)]
struct Naming {
    namer: Namer,
    clock_name_is_taken: bool,
    unnamed_nets: Vec<NetId>,
    /// The flip-flops, latches and instances with no name. A generic gate needs none.
    unnamed_cells: Vec<CellId>,
}

impl Naming {
    fn survey(netlist: &Netlist) -> Self {
        let mut naming = Self::default();
        for (id, net) in netlist.nets() {
            if net.added {
                naming.unnamed_nets.push(id);
            } else {
                naming.avoid(&net.name);
            }
        }
        for (id, cell) in netlist.cells() {
            if !cell.name.is_empty() {
                naming.avoid(&cell.name);
            } else if !matches!(cell.kind, CellKind::Gate(_)) {
                naming.unnamed_cells.push(id);
            }
        }
        for (_, port) in netlist.ports() {
            naming.avoid(&port.name);
        }
        naming
    }

    fn avoid(&mut self, name: &str) {
        self.clock_name_is_taken |= name == CLOCK_NAME;
        self.namer.avoid(name);
    }
}

impl Draft {
    /// Names what the reader added, checks every net's drivers, and returns the design.
    pub(crate) fn finish(mut self, undriven: Undriven, warnings: &mut Warnings) -> Result<Design> {
        if self.cell_lines.is_empty() && self.port_lines.is_empty() {
            return Err(empty_design());
        }
        // In the formats that define each net by one statement, a second is always a mistake.
        let conflict = match undriven {
            Undriven::Allowed => self.separate_parallel_gates().err(),
            Undriven::Refused => self.conflicts.first().copied(),
        };
        self.name_additions();
        self.add_clock_port();
        if let Some(conflict) = conflict {
            return Err(self.describe_conflict(conflict));
        }
        self.check_undriven(undriven, warnings)?;
        self.mark_supply_ports();
        Ok(self.design)
    }

    /// Names the added nets, and then the unnamed cells, which are named after their nets.
    fn name_additions(&mut self) {
        let netlist = &mut self.design.netlist;
        let mut naming = Naming::survey(netlist);

        for id in naming.unnamed_nets {
            netlist[id] = if self.clock == Some(id) && !naming.clock_name_is_taken {
                Net::new(CLOCK_NAME)
            } else {
                Net::added(naming.namer.fresh(&netlist[id].name))
            };
        }

        for id in naming.unnamed_cells {
            let hint = match &netlist[id].kind {
                CellKind::FlipFlop(flip_flop) => format!("{}_ff", netlist[flip_flop.output]),
                CellKind::Latch(latch) => format!("{}_latch", netlist[latch.output]),
                CellKind::Instance(instance) => self.design.library[instance.cell].name.clone(),
                CellKind::Gate(_) => continue,
            };
            netlist[id].name = naming.namer.fresh(&hint);
        }
    }

    /// Makes the implied clock an input, if anything uses it.
    fn add_clock_port(&mut self) {
        if let Some(clock) = self.clock {
            let name = self.design.netlist[clock].name.clone();
            let mut port = Port::new(name, Direction::Input, clock);
            port.origin = Origin::Implied;
            self.add_port(port);
        }
    }

    fn describe_conflict(&self, conflict: Conflict) -> Error {
        let net = &self.design.netlist[conflict.net];
        // An added net is driven by the constant or the operator for which it was added.
        let cause = if net.added {
            "an output is connected to a constant or to an expression".into()
        } else {
            let first_line = self.drivers[conflict.net.index()].map_or(0, |driver| driver.line);
            format!("net `{net}` has two drivers; the other is on line {first_line}")
        };
        Error::invalid(cause).remedy("give each driver its own net").at_line(conflict.line)
    }
}
