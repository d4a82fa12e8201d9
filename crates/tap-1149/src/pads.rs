//! Finds what lies behind each of the user's pins, and so which boundary cells the pin needs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_ir::{
    CellId, CellKind, Connectivity, Control, Design, Direction, Error, Gate, GateKind, NetId,
    Netlist, Origin, PortBit, PortId, Result, Terminal,
};
use bistro_logic::network::{Constants, Mode, Network};

/// An input of a tri-state driver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DriverPin {
    pub(crate) terminal: Terminal,
    /// The net on the pin, with the level that enables the driver, or that makes it drive a 1.
    pub(crate) control: Control,
}

/// A tri-state driver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Driver {
    pub(crate) enable: DriverPin,
    pub(crate) data: DriverPin,
}

/// What lies behind a pin.
#[derive(Clone, Debug)]
pub(crate) enum Pad {
    Input,
    /// A test clock.
    Clock,
    /// An output that never floats.
    Output,
    /// A pin that can float. It has `readers` if it is an input too.
    Shared {
        drivers: Vec<Driver>,
        readers: Option<Vec<Terminal>>,
    },
    /// A pin of which nothing digital is known, and which therefore gets no boundary cell.
    Linkage,
}

/// The user's pins.
#[derive(Clone, Debug)]
pub(crate) struct Pads {
    pub(crate) all: BTreeMap<PortBit, Pad>,
    /// The test clocks, the main one first. Each may be a pin of the user's or an added one.
    pub(crate) clocks: Vec<PortBit>,
    /// The pins whose safe level is 1.
    safe_high: BTreeSet<PortBit>,
}

impl Pads {
    /// `safe` gives the safe levels of some ports and pins, by name.
    pub(crate) fn find(design: &Design, safe: &[(String, bool)]) -> Result<Self> {
        let netlist = &design.netlist;
        if !netlist.ports().is_sorted_by_key(|(_, port)| port.origin == Origin::Test) {
            return Err(Error::unsupported("a test port stands before one of the user's")
                .remedy("correct the stage that added it"));
        }
        let mut clocks = design.plan.clock_pins();
        if clocks.is_empty() {
            clocks.extend(busiest_clock(design));
        }

        let mut outputs = OutputSurvey {
            design,
            connectivity: Connectivity::new(design),
            taken: BTreeSet::new(),
        };
        let mut all = BTreeMap::new();
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            for (pin, net) in netlist.port_bits(direction) {
                if netlist[pin.port].origin == Origin::Test {
                    continue;
                }
                let pad = match direction {
                    Direction::Input if clocks.contains(&pin) => Pad::Clock,
                    Direction::Input => Pad::Input,
                    Direction::Inout | Direction::Output => outputs.pad(direction, net),
                };
                all.insert(pin, pad);
            }
        }

        let mut pads = Self { all, clocks, safe_high: BTreeSet::new() };
        pads.spread_linkage(netlist);
        pads.leave_drivers_to_their_own_cells();
        for (name, high) in safe {
            pads.set_safe_level(netlist, name, *high)?;
        }
        Ok(pads)
    }

    /// Makes a whole port linkage if one of its pins is, because BSDL gives a port only one mode.
    fn spread_linkage(&mut self, netlist: &Netlist) {
        let linkage = self.all.iter().filter(|(_, pad)| matches!(pad, Pad::Linkage));
        let ports: BTreeSet<PortId> = linkage.map(|(pin, _)| pin.port).collect();
        for (pin, pad) in &mut self.all {
            if ports.contains(&pin.port) {
                *pad = Pad::Linkage;
            }
        }
        if let Some(&first) = ports.first() {
            tracing::warn!(
                "ports that a black box drives or that share a bus get no boundary cells: {}, such \
                 as `{}`",
                ports.len(),
                netlist[first].name
            );
        }
    }

    /// A tri-state driver may read another pin directly. The driver's own boundary cells will be
    /// put before it, so it must not also count as a reader of that other pin.
    fn leave_drivers_to_their_own_cells(&mut self) {
        let mut driver_pins = BTreeSet::new();
        for pad in self.all.values() {
            let Pad::Shared { drivers, .. } = pad else { continue };
            for driver in drivers {
                driver_pins.extend([driver.enable.terminal, driver.data.terminal]);
            }
        }
        for pad in self.all.values_mut() {
            if let Pad::Shared { readers: Some(readers), .. } = pad {
                readers.retain(|reader| !driver_pins.contains(reader));
            }
        }
    }

    /// Sets the safe level of the pin `name`, or of every pin of the port `name`.
    fn set_safe_level(&mut self, netlist: &Netlist, name: &str, high: bool) -> Result<()> {
        let has_name =
            |pin: &PortBit| netlist[pin.port].name == name || netlist.bit_name(*pin) == name;
        let pins: Vec<PortBit> = self.all.keys().copied().filter(has_name).collect();
        if pins.is_empty() {
            return Err(Error::usage(format!("`{}` has no pin `{name}`", netlist.name))
                .remedy("check its spelling"));
        }
        if high {
            self.safe_high.extend(pins);
        } else {
            self.safe_high.retain(|pin| !pins.contains(pin));
        }
        Ok(())
    }

    /// The main test clock.
    pub(crate) fn clock(&self) -> Option<PortBit> {
        self.clocks.first().copied()
    }

    /// The main test clock, if it is a pin of the user's.
    pub(crate) fn system_clock(&self) -> Option<PortBit> {
        self.clock().filter(|pin| self.all.contains_key(pin))
    }

    /// The boundary cells of a pin, from TDI on. `input_has_update` says whether the cell of a
    /// plain input gets an update stage.
    pub(crate) fn cells(&self, pin: PortBit, input_has_update: bool) -> Vec<BoundaryCell> {
        let safe = self.safe_high.contains(&pin);
        let with_update = |function| BoundaryCell::new(pin, function, true, safe);
        match &self.all[&pin] {
            Pad::Input => vec![BoundaryCell::new(pin, CellFunction::Input, input_has_update, safe)],
            Pad::Clock => vec![BoundaryCell::new(pin, CellFunction::Clock, false, false)],
            Pad::Output => vec![with_update(CellFunction::Output)],
            Pad::Shared { drivers, readers } => {
                let mut cells = Vec::new();
                if !drivers.is_empty() {
                    // The safe state of a pin that can float is floating.
                    cells.push(BoundaryCell::new(pin, CellFunction::Control, true, false));
                    cells.push(with_update(CellFunction::Tristate));
                }
                if readers.is_some() {
                    cells.push(with_update(CellFunction::Input));
                }
                cells
            }
            Pad::Linkage => Vec::new(),
        }
    }
}

/// Sorts pins by their ports, and the pins of a bus from its lowest index up.
pub(crate) fn sort_by_index(netlist: &Netlist, pins: &mut [PortBit]) {
    let index = |pin: &PortBit| netlist[pin.port].range.map(|range| range.index(pin.offset));
    pins.sort_by_key(|pin| (pin.port, index(pin)));
}

/// The input that clocks the most flip-flops.
fn busiest_clock(design: &Design) -> Option<PortBit> {
    let network = Network::new(design);
    let mode = Mode::new(&network, &[], Constants::All);
    let mut counts: BTreeMap<NetId, usize> = BTreeMap::new();
    for element in design.flip_flops().filter_map(|cell| network.element_of(cell)) {
        if let Some(source) = network.net(mode.origin(element.clock).node()) {
            *counts.entry(source).or_default() += 1;
        }
    }
    let inputs = design.netlist.port_bits(Direction::Input);
    let clocks = inputs.filter_map(|(pin, net)| Some((pin, counts.get(&net)?)));
    clocks.min_by_key(|&(_, count)| Reverse(count)).map(|(pin, _)| pin)
}

/// Finds what drives each output and each inout.
struct OutputSurvey<'a> {
    design: &'a Design,
    connectivity: Connectivity,
    /// The floating nets that an earlier pin has taken. One net can have only one set of cells.
    taken: BTreeSet<NetId>,
}

impl OutputSurvey<'_> {
    /// The pad of the output or the inout on `net`.
    fn pad(&mut self, direction: Direction, net: NetId) -> Pad {
        let bus = self.behind_wires(net);
        let terminals = self.connectivity.drivers(bus);
        if terminals.is_empty() || !terminals.iter().all(|&terminal| self.can_float(terminal)) {
            return if direction == Direction::Output { Pad::Output } else { Pad::Linkage };
        }
        let cell_pins = terminals.iter().filter_map(|&terminal| cell_pin(terminal));
        let drivers: Option<Vec<Driver>> =
            cell_pins.map(|(cell, pin)| self.driver(cell, pin)).collect();
        let Some(drivers) = drivers.filter(|_| self.taken.insert(bus)) else { return Pad::Linkage };

        let readers = (direction == Direction::Inout).then(|| self.logic_readers(net));
        let is_read = readers.as_ref().is_some_and(|readers| !readers.is_empty());
        if drivers.is_empty() && !is_read {
            return Pad::Linkage;
        }
        Pad::Shared { drivers, readers }
    }

    /// The wire gate that a terminal belongs to, if it belongs to one.
    fn wire(&self, terminal: Terminal) -> Option<&Gate> {
        let (cell, _) = cell_pin(terminal)?;
        let CellKind::Gate(gate) = &self.design.netlist[cell].kind else { return None };
        (gate.kind == GateKind::Wire).then_some(gate)
    }

    /// The net that `net` is another name of, through any number of wire gates.
    fn behind_wires(&self, net: NetId) -> NetId {
        let before =
            |&net: &NetId| Some(self.wire(*self.connectivity.drivers(net).first()?)?.inputs[0]);
        // Wires may form a loop, so the walk is bounded.
        let most_steps = self.design.netlist.nets().len();
        std::iter::successors(Some(net), before).take(most_steps).last().unwrap_or(net)
    }

    fn can_float(&self, driver: Terminal) -> bool {
        let Design { netlist, library, .. } = self.design;
        match driver {
            Terminal::Pin(cell, pin) => netlist[cell].can_float(pin as usize, library),
            Terminal::Port(pin) => netlist[pin.port].direction == Direction::Inout,
        }
    }

    /// The cell pins that read a net, except for wires that lead straight to another port.
    fn logic_readers(&self, net: NetId) -> Vec<Terminal> {
        let is_port = |terminal: &Terminal| matches!(terminal, Terminal::Port(_));
        let leads_to_port = |reader: Terminal| {
            self.wire(reader)
                .is_some_and(|wire| self.connectivity.readers(wire.output).iter().any(is_port))
        };
        let readers = self.connectivity.readers(net).iter().copied();
        readers.filter(|reader| !is_port(reader) && !leads_to_port(*reader)).collect()
    }

    /// The driver whose output is this pin, if its enable and its data are each a single pin.
    fn driver(&self, cell: CellId, output: u32) -> Option<Driver> {
        let Design { netlist, library, .. } = self.design;
        let input = |pin: usize, active_high: bool| {
            let control = Control { net: netlist[cell].net(pin)?, active_high };
            Some(DriverPin { terminal: Terminal::Pin(cell, pin as u32), control })
        };
        let CellKind::Instance(instance) = &netlist[cell].kind else {
            // A generic tri-state gate has its enable first, and then its data.
            return Some(Driver { enable: input(0, true)?, data: input(1, true)? });
        };
        let output = &library[instance.cell].pins[output as usize];
        let (enable, floats_at) = output.floats_when.as_ref()?.as_literal()?;
        let (data, drives_high_at) = output.function.as_ref()?.as_literal()?;
        Some(Driver { enable: input(enable, !floats_at)?, data: input(data, drives_high_at)? })
    }
}

/// The cell and the pin number of a terminal, unless it is a port.
fn cell_pin(terminal: Terminal) -> Option<(CellId, u32)> {
    match terminal {
        Terminal::Pin(cell, pin) => Some((cell, pin)),
        Terminal::Port(_) => None,
    }
}
