//! Adds nets, ports and cells to a draft, and keeps track of each net's driver.

use bistro_ir::hierarchy::ScopeId;
use bistro_ir::library::Library;
use bistro_ir::{
    Cell, CellId, CellKind, Design, Direction, FlipFlop, GateKind, Net, NetId, Netlist, Port,
};
use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most bytes of a user's name that go into the name of an added net. Without a limit, a chain
/// of nets that are each named after the last would have ever longer names.
const LONGEST_HINT: usize = 64;

/// How a driver holds its net.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drive {
    /// The driver always drives, so it must be the net's only one.
    Always,
    /// The driver can float, so the net may have other drivers that can float too.
    Tristate,
}

impl Drive {
    pub(crate) fn tristate_if(can_float: bool) -> Self {
        if can_float { Self::Tristate } else { Self::Always }
    }
}

/// The first driver of a net.
#[derive(Clone, Copy)]
pub(super) struct Driver {
    pub(super) line: u32,
    drive: Drive,
}

/// A net that got a second driver with which it cannot be shared.
#[derive(Clone, Copy)]
pub(super) struct Conflict {
    pub(super) net: NetId,
    /// The line of the second driver.
    pub(super) line: usize,
}

/// A design under construction, with the line of the file that each port and cell came from.
///
/// Nets that the reader adds, such as the output of an implied inverter, carry only a hint of a
/// name until [`Draft::finish`]. By then all the user's names are known and can be avoided.
pub(crate) struct Draft {
    pub(crate) design: Design,
    /// The line that is being read. Each new port, cell and driver is recorded with it.
    pub(crate) line: usize,
    /// The module instance that is being read, or `None` for the top module. Each new net and cell
    /// is recorded as a part of it.
    pub(crate) scope: Option<ScopeId>,
    /// The nets that the file connects to power or ground pins.
    pub(crate) supplies: FxHashSet<NetId>,
    pub(super) cell_lines: Vec<u32>,
    pub(super) port_lines: Vec<u32>,
    /// The first driver of each net.
    pub(super) drivers: Vec<Option<Driver>>,
    /// The conflicts between drivers, in the order of the file. They are examined when the draft is
    /// finished.
    pub(super) conflicts: Vec<Conflict>,
    /// The net of [`Draft::implied_clock`], once something has used it.
    pub(super) clock: Option<NetId>,
    constants: FxHashMap<GateKind, NetId>,
    /// For each net that [`Draft::literal`] has inverted, the output of the inverter.
    inverses: FxHashMap<NetId, NetId>,
}

impl Draft {
    pub(crate) fn new(name: &str, library: &Library) -> Self {
        let mut design = Design::new(Netlist::new(name));
        design.library = library.clone();
        Self {
            design,
            line: 1,
            scope: None,
            supplies: FxHashSet::default(),
            cell_lines: Vec::new(),
            port_lines: Vec::new(),
            drivers: Vec::new(),
            conflicts: Vec::new(),
            clock: None,
            constants: FxHashMap::default(),
            inverses: FxHashMap::default(),
        }
    }

    pub(crate) fn add_net(&mut self, net: Net) -> NetId {
        self.add_net_in(self.scope, net)
    }

    /// Adds a net of the module instance `scope`, which need not be the one that is being read.
    pub(crate) fn add_net_in(&mut self, scope: Option<ScopeId>, net: Net) -> NetId {
        self.drivers.push(None);
        let id = self.design.netlist.add_net(net);
        if let Some(scope) = scope {
            self.design.hierarchy.place_net(id, scope);
        }
        id
    }

    /// Adds a net that the file does not name. Its name will be made from `hint`.
    pub(crate) fn add_unnamed_net(&mut self, hint: &str) -> NetId {
        self.add_net(Net::added(hint))
    }

    /// Adds a net that will be named after another net and a suffix, as `sum_and` is after `sum`.
    pub(crate) fn add_net_named_after(&mut self, other: NetId, suffix: &str) -> NetId {
        let other = &self.design.netlist[other];
        let name = &other.name[..other.name.floor_char_boundary(LONGEST_HINT)];
        let hint = match other.bit {
            Some(bit) => format!("{name}_{bit}_{suffix}"),
            None => format!("{name}_{suffix}"),
        };
        self.add_net(Net::added(hint))
    }

    pub(crate) fn add_port(&mut self, port: Port) {
        if port.direction == Direction::Input {
            for &net in &port.nets {
                self.record_driver(net, Drive::Always);
            }
        }
        self.port_lines.push(self.line as u32);
        self.design.netlist.add_port(port);
    }

    /// Adds a cell. A cell that needs a name and has none gets it in [`Draft::finish`].
    pub(crate) fn add_cell(&mut self, cell: Cell) -> CellId {
        self.cell_lines.push(self.line as u32);
        let id = self.design.netlist.add_cell(cell);
        if let Some(scope) = self.scope {
            self.design.hierarchy.place_cell(id, scope);
        }
        self.record_outputs(id);
        id
    }

    pub(crate) fn add_gate(
        &mut self,
        kind: GateKind,
        inputs: impl Into<Vec<NetId>>,
        output: NetId,
    ) {
        self.add_cell(Cell::gate(kind, inputs, output));
    }

    /// Adds a flip-flop on the implied clock. `initial` is its power-up value.
    pub(crate) fn add_flip_flop(&mut self, data: NetId, output: NetId, initial: Option<bool>) {
        let mut flip_flop = FlipFlop::new(self.implied_clock(), data, output);
        flip_flop.initial = initial;
        self.add_cell(Cell::new("", CellKind::FlipFlop(Box::new(flip_flop))));
    }

    /// The clock that a format such as `.bench` takes for granted. It becomes the last port.
    pub(crate) fn implied_clock(&mut self) -> NetId {
        let clock = self.clock.unwrap_or_else(|| self.add_net_in(None, Net::added("clk")));
        self.clock = Some(clock);
        clock
    }

    /// The shared net that holds a constant. `kind` is `Zero`, `One` or `Unknown`.
    pub(crate) fn constant(&mut self, kind: GateKind) -> NetId {
        if let Some(&net) = self.constants.get(&kind) {
            return net;
        }
        let net = self.add_unnamed_net(&format!("{kind:?}").to_lowercase());
        self.add_gate(kind, [], net);
        self.constants.insert(kind, net);
        net
    }

    /// Returns `net` if `positive`, and otherwise its inverse. A net gets one inverter at most.
    pub(crate) fn literal(&mut self, net: NetId, positive: bool) -> NetId {
        if positive {
            return net;
        }
        if let Some(&inverse) = self.inverses.get(&net) {
            return inverse;
        }
        let inverse = self.add_net_named_after(net, "n");
        self.add_gate(GateKind::Not, [net], inverse);
        self.inverses.insert(net, inverse);
        inverse
    }

    /// Records a cell as the driver of the nets on its outputs.
    fn record_outputs(&mut self, id: CellId) {
        let library = &self.design.library;
        let cell = &self.design.netlist[id];
        match &cell.kind {
            CellKind::Gate(gate) => {
                let drive = Drive::tristate_if(gate.kind == GateKind::Tristate);
                self.record_driver(gate.output, drive);
            }
            CellKind::FlipFlop(flip_flop) => self.record_driver(flip_flop.output, Drive::Always),
            CellKind::Latch(latch) => self.record_driver(latch.output, Drive::Always),
            CellKind::Instance(_) => {
                let outputs: Vec<(NetId, Drive)> = cell
                    .pins(library)
                    .filter(|&(_, direction, _)| direction != Direction::Input)
                    .map(|(pin, _, net)| (net, Drive::tristate_if(cell.can_float(pin, library))))
                    .collect();
                for (net, drive) in outputs {
                    self.record_driver(net, drive);
                }
            }
        }
    }

    /// Records that the current line drives a net, and notes a conflict with an earlier driver.
    pub(crate) fn record_driver(&mut self, net: NetId, drive: Drive) {
        let first = &mut self.drivers[net.index()];
        match first {
            None => *first = Some(Driver { line: self.line as u32, drive }),
            Some(first) if first.drive == Drive::Tristate && drive == Drive::Tristate => {}
            Some(_) => self.conflicts.push(Conflict { net, line: self.line }),
        }
    }

    pub(crate) fn is_driven(&self, net: NetId) -> bool {
        self.drivers[net.index()].is_some()
    }

    /// Whether a net could take one more tri-state driver without a conflict.
    pub(crate) fn can_share(&self, net: NetId) -> bool {
        self.drivers[net.index()].is_none_or(|driver| driver.drive == Drive::Tristate)
    }
}
