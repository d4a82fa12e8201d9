//! A netlist while it is being read.
//!
//! A draft remembers the line that each part came from, so that it can report a user's mistakes
//! in the user's terms. What the reader adds is named last, when all the user's names are known.

mod cover;
mod undriven;

use bistro_ir::library::Library;
use bistro_ir::{
    Cell, CellId, CellKind, Design, Direction, Error, FlipFlop, GateKind, Namer, Net, NetId,
    Netlist, Origin, Port, Result,
};
use rustc_hash::FxHashMap;

pub(crate) use cover::{Cover, Literal};
pub(crate) use undriven::Undriven;

use crate::warnings::Warnings;

/// The most characters of a user's name that go into the name of an added net.
const LONGEST_HINT: usize = 64;

/// The first thing that drives a net.
#[derive(Clone, Copy)]
struct Driver {
    line: u32,
    floats: bool,
}

pub(crate) struct Draft {
    pub(crate) design: Design,
    /// The line to which new ports and cells are put down.
    pub(crate) line: usize,
    cell_lines: Vec<u32>,
    port_lines: Vec<u32>,
    drivers: Vec<Option<Driver>>,
    /// The first net that got a second driver, and the line of that driver.
    conflict: Option<(NetId, usize)>,
    clock: Option<NetId>,
    constants: FxHashMap<GateKind, NetId>,
    inverses: FxHashMap<NetId, NetId>,
}

impl Draft {
    pub(crate) fn new(name: &str, library: &Library) -> Self {
        let mut design = Design::new(Netlist::new(name));
        design.library = library.clone();
        Self {
            design,
            line: 1,
            cell_lines: Vec::new(),
            port_lines: Vec::new(),
            drivers: Vec::new(),
            conflict: None,
            clock: None,
            constants: FxHashMap::default(),
            inverses: FxHashMap::default(),
        }
    }

    pub(crate) fn net(&mut self, net: Net) -> NetId {
        self.drivers.push(None);
        self.design.netlist.add_net(net)
    }

    /// A net that will be named after `hint`.
    pub(crate) fn added_net(&mut self, hint: &str) -> NetId {
        self.net(Net::added(hint))
    }

    /// A net that will be named after another, and after its own part in making that one.
    pub(crate) fn net_beside(&mut self, other: NetId, part: &str) -> NetId {
        let other = &self.design.netlist[other];
        let name = &other.name[..other.name.floor_char_boundary(LONGEST_HINT)];
        self.net(Net::added(match other.bit {
            Some(bit) => format!("{name}_{bit}_{part}"),
            None => format!("{name}_{part}"),
        }))
    }

    pub(crate) fn port(&mut self, port: Port) {
        if port.direction == Direction::Input {
            port.nets.iter().for_each(|&net| self.claim(net, false));
        }
        self.port_lines.push(self.line as u32);
        self.design.netlist.add_port(port);
    }

    /// Adds a cell. One that needs a name and has none gets it in [`Draft::finish`].
    pub(crate) fn cell(&mut self, cell: Cell) -> CellId {
        self.cell_lines.push(self.line as u32);
        let id = self.design.netlist.add_cell(cell);
        self.claim_outputs(id);
        id
    }

    fn claim_outputs(&mut self, id: CellId) {
        let Design { netlist, library, .. } = &self.design;
        let cell = &netlist[id];
        match &cell.kind {
            CellKind::Gate(gate) => self.claim(gate.output, gate.kind == GateKind::Tristate),
            CellKind::FlipFlop(ff) => self.claim(ff.output, false),
            CellKind::Latch(latch) => self.claim(latch.output, false),
            CellKind::Instance(_) => {
                let outputs = cell.pins(library).filter(|pin| pin.1 != Direction::Input);
                let outputs: Vec<_> =
                    outputs.map(|(pin, _, net)| (net, cell.can_float(pin, library))).collect();
                outputs.into_iter().for_each(|(net, floats)| self.claim(net, floats));
            }
        }
    }

    /// Records a driver of a net.
    pub(crate) fn claim(&mut self, net: NetId, floats: bool) {
        match &mut self.drivers[net.as_u32() as usize] {
            Some(first) if first.floats && floats => {}
            Some(_) => self.conflict = self.conflict.or(Some((net, self.line))),
            vacant => *vacant = Some(Driver { line: self.line as u32, floats }),
        }
    }

    pub(crate) fn is_driven(&self, net: NetId) -> bool {
        self.drivers[net.as_u32() as usize].is_some()
    }

    /// Whether a net could take one more driver that can float.
    pub(crate) fn can_share(&self, net: NetId) -> bool {
        self.drivers[net.as_u32() as usize].is_none_or(|driver| driver.floats)
    }

    pub(crate) fn gate(&mut self, kind: GateKind, inputs: impl Into<Vec<NetId>>, output: NetId) {
        self.cell(Cell::gate(kind, inputs, output));
    }

    /// A flip-flop on the implied clock.
    pub(crate) fn flip_flop(&mut self, data: NetId, output: NetId, initial: Option<bool>) {
        let mut ff = FlipFlop::new(self.implied_clock(), data, output);
        ff.initial = initial;
        self.cell(Cell::new("", CellKind::FlipFlop(Box::new(ff))));
    }

    /// The clock that the format takes for granted. It becomes the last port.
    pub(crate) fn implied_clock(&mut self) -> NetId {
        let clock = self.clock.unwrap_or_else(|| self.added_net("clk"));
        *self.clock.insert(clock)
    }

    /// The one net that holds `Zero`, `One` or `Unknown`.
    pub(crate) fn constant(&mut self, kind: GateKind) -> NetId {
        if let Some(&net) = self.constants.get(&kind) {
            return net;
        }
        let net = self.added_net(&format!("{kind:?}").to_lowercase());
        self.gate(kind, [], net);
        self.constants.insert(kind, net);
        net
    }

    /// A net itself if `positive`, else the output of the one inverter that is added to it.
    pub(crate) fn literal(&mut self, net: NetId, positive: bool) -> NetId {
        if positive {
            return net;
        }
        if let Some(&inverse) = self.inverses.get(&net) {
            return inverse;
        }
        let inverse = self.net_beside(net, "n");
        self.gate(GateKind::Not, [net], inverse);
        self.inverses.insert(net, inverse);
        inverse
    }

    /// Names what was added, and checks what the verifier would.
    pub(crate) fn finish(mut self, undriven: Undriven, warnings: &mut Warnings) -> Result<Design> {
        if self.cell_lines.is_empty() && self.port_lines.is_empty() {
            return Err(empty());
        }
        self.name_additions();
        if let Some((net, line)) = self.conflict {
            let first = self.drivers[net.as_u32() as usize].map_or(0, |driver| driver.line);
            let name = &self.design.netlist[net];
            let cause = if name.added {
                "an output is connected to a constant or to an expression".into()
            } else {
                format!("net `{name}` has two drivers; the other is on line {first}")
            };
            return Err(Error::new(cause).remedy("give each driver its own net").at_line(line));
        }
        self.check_undriven(undriven, warnings)?;
        Ok(self.design)
    }

    fn name_additions(&mut self) {
        let netlist = &mut self.design.netlist;
        let mut namer = Namer::default();
        let mut clk_is_taken = false;
        let mut avoid = |name: &str| {
            clk_is_taken |= name == "clk";
            namer.avoid(name);
        };
        let (mut nets, mut cells) = (Vec::new(), Vec::new());
        for (id, net) in netlist.nets() {
            if net.added { nets.push(id) } else { avoid(&net.name) }
        }
        for (id, cell) in netlist.cells() {
            if !cell.name.is_empty() {
                avoid(&cell.name);
            } else if !matches!(cell.kind, CellKind::Gate(_)) {
                cells.push(id);
            }
        }
        netlist.ports().for_each(|(_, port)| avoid(&port.name));

        for id in nets {
            netlist[id] = match self.clock {
                Some(clock) if clock == id && !clk_is_taken => Net::new("clk"),
                _ => Net::added(namer.fresh(&netlist[id].name)),
            };
        }
        for id in cells {
            let hint = match &netlist[id].kind {
                CellKind::FlipFlop(ff) => format!("{}_ff", netlist[ff.output]),
                CellKind::Latch(latch) => format!("{}_latch", netlist[latch.output]),
                CellKind::Instance(instance) => self.design.library[instance.cell].name.clone(),
                CellKind::Gate(_) => continue,
            };
            netlist[id].name = namer.fresh(&hint);
        }
        if let Some(clock) = self.clock {
            let mut port = Port::new(netlist[clock].name.clone(), Direction::Input, clock);
            port.origin = Origin::Implied;
            self.port(port);
        }
    }
}

pub(crate) fn empty() -> Error {
    Error::new("the design has no ports and no cells")
        .remedy("check that this is the right file, and that it is complete")
}

fn is_unprintable(c: char) -> bool {
    c.is_whitespace() || c.is_control()
}

/// Refuses a name that the IR cannot hold.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let plain = name.bytes().all(|byte| byte.is_ascii_graphic());
    if name.is_empty() || !plain && name.contains(is_unprintable) {
        return Err(Error::new(format!("{name:?} cannot be a name"))
            .remedy("use only printable characters, and no spaces"));
    }
    Ok(())
}

/// A name with `_` for each character that the IR cannot hold.
pub(crate) fn printable(name: &str) -> String {
    name.replace(is_unprintable, "_")
}
