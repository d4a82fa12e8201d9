//! Finds what lies behind each of the user's pins, and so which boundary cells the pin needs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::library::{Behaviour, Library, LibraryCell};
use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_ir::{
    Builder, CellId, CellKind, Connectivity, Control, Design, Direction, Error, Gate, GateKind,
    NetId, Netlist, Origin, PortBit, PortId, Result, Role, Terminal,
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
    /// An output or an inout that never floats.
    Output,
    /// A pin that can float. It has `readers` if it is an input too.
    Shared {
        drivers: Vec<Driver>,
        readers: Option<Vec<Terminal>>,
    },
    /// A pin that gets no boundary cell.
    Linkage(Linkage),
}

/// Why a pin gets no boundary cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Linkage {
    Supply,
    /// An inout that no logic drives or reads. A black box may read it, and it may be analogue.
    NoLogic,
    /// An output that nothing drives.
    Floating,
    BlackBox,
    SharedBus,
    UnusualDriver,
}

impl Linkage {
    /// The words that complete "ports that ... get no boundary cells". A supply needs no warning.
    fn description(self) -> Option<&'static str> {
        Some(match self {
            Self::Supply => return None,
            Self::NoLogic => "no logic drives or reads",
            Self::Floating => "are left floating",
            Self::BlackBox => "a black box may drive and release",
            Self::SharedBus => "share a tri-state bus with another port",
            Self::UnusualDriver => {
                "have a tri-state driver with more than an enable and a data pin"
            }
        })
    }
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

        let mut outputs = OutputSurvey::new(design);
        let clock_nets: Vec<NetId> = clocks.iter().map(|&pin| netlist.net_of(pin)).collect();
        let mut all = BTreeMap::new();
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            for (pin, net) in netlist.port_bits(direction) {
                if netlist[pin.port].origin == Origin::Test {
                    continue;
                }
                let pad = match direction {
                    _ if netlist[pin.port].origin == Origin::Supply => {
                        Pad::Linkage(Linkage::Supply)
                    }
                    _ if clocks.contains(&pin) => Pad::Clock,
                    Direction::Input => Pad::Input,
                    // A clock that is passed on from an inout does not float, as the inout might.
                    _ if clock_nets.contains(&outputs.behind_wires(net)) => Pad::Output,
                    Direction::Inout | Direction::Output => outputs.pad(direction, net),
                };
                all.insert(pin, pad);
            }
        }

        let mut pads = Self { all, clocks, safe_high: BTreeSet::new() };
        pads.observe_idle_bus_bits();
        pads.spread_linkage(netlist);
        pads.leave_drivers_to_their_own_cells();
        for (name, high) in safe {
            pads.set_safe_level(netlist, name, *high)?;
        }
        Ok(pads)
    }

    /// Gives a cell that only captures to each inout that no logic uses, if another bit of its port
    /// has cells. The port then need not become linkage.
    fn observe_idle_bus_bits(&mut self) {
        let with_cells = self.all.iter().filter(|(_, pad)| !matches!(pad, Pad::Linkage(_)));
        let ports: BTreeSet<PortId> = with_cells.map(|(pin, _)| pin.port).collect();
        for (pin, pad) in &mut self.all {
            if matches!(pad, Pad::Linkage(Linkage::NoLogic)) && ports.contains(&pin.port) {
                *pad = Pad::Shared { drivers: Vec::new(), readers: Some(Vec::new()) };
            }
        }
    }

    /// Makes a whole port linkage if one of its pins is, because BSDL gives a port only one mode.
    /// A test clock keeps its cell, since the TAP must switch it.
    fn spread_linkage(&mut self, netlist: &Netlist) {
        let mut causes: BTreeMap<PortId, Linkage> = BTreeMap::new();
        for (pin, pad) in &self.all {
            if let Pad::Linkage(cause) = *pad {
                causes.entry(pin.port).or_insert(cause);
            }
        }
        for (pin, pad) in self.all.iter_mut().filter(|(_, pad)| !matches!(pad, Pad::Clock)) {
            if let Some(&cause) = causes.get(&pin.port) {
                *pad = Pad::Linkage(cause);
            }
        }

        let mut by_cause: BTreeMap<Linkage, Vec<PortId>> = BTreeMap::new();
        for (port, cause) in causes {
            by_cause.entry(cause).or_default().push(port);
        }
        for (cause, ports) in by_cause {
            let Some(description) = cause.description() else { continue };
            tracing::warn!(
                "ports that {description} get no boundary cells: {}, such as `{}`",
                ports.len(),
                netlist[ports[0]].name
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
            Pad::Linkage(_) => Vec::new(),
        }
    }
}

/// Gives a tri-state driver, which is off, to each floating bit of an output whose other bits are
/// driven. The bit can then have boundary cells as the others do, and still floats in normal mode.
pub(crate) fn add_idle_drivers(design: &mut Design) {
    let survey = OutputSurvey::new(design);
    let floats = |net: NetId| survey.connectivity.drivers(survey.behind_wires(net)).is_empty();
    let mut floating_pins = Vec::new();
    for (id, port) in design.netlist.ports() {
        if port.direction == Direction::Output && !port.nets.iter().all(|&net| floats(net)) {
            let offsets = (0..).zip(&port.nets).filter(|&(_, &net)| floats(net));
            floating_pins.extend(offsets.map(|(offset, _)| PortBit { port: id, offset }));
        }
    }
    if floating_pins.is_empty() || !has_tristate_driver(&design.library) {
        return;
    }

    let mut builder = Builder::new(design, Role::Tap, "idle");
    let off = builder.constant(false);
    for pin in floating_pins {
        let net = builder.gate(GateKind::Tristate, &[off, off]);
        builder.design_mut().netlist.connect(Terminal::Port(pin), net);
    }
}

/// Whether a pin can get a tri-state driver: a generic gate, or a cell with an enable and data.
pub(crate) fn has_tristate_driver(library: &Library) -> bool {
    let is_driver = |cell: &LibraryCell| {
        cell.usable
            && cell.behaviour == Behaviour::Logic
            && cell.pins.len() == 3
            && cell.pins.iter().any(|pin| pin.floats_when.is_some())
    };
    library.technology.is_none() || library.cells().any(|(_, cell)| is_driver(cell))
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
    let inouts = design.netlist.port_bits(Direction::Inout);
    let undriven_inouts = inouts.filter(|&(_, net)| network.fanins(net.into()).is_empty());
    let inputs = design.netlist.port_bits(Direction::Input).chain(undriven_inouts);
    let inputs = inputs.filter(|(pin, _)| design.netlist[pin.port].origin != Origin::Supply);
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

impl<'a> OutputSurvey<'a> {
    fn new(design: &'a Design) -> Self {
        Self { design, connectivity: Connectivity::new(design), taken: BTreeSet::new() }
    }

    /// The pad of the output or the inout on `net`.
    fn pad(&mut self, direction: Direction, net: NetId) -> Pad {
        let bus = self.behind_wires(net);
        let terminals = self.connectivity.drivers(bus);
        let readers = (direction == Direction::Inout).then(|| self.logic_readers(net));
        let is_read = readers.as_ref().is_some_and(|readers| !readers.is_empty());
        let has_black_box = terminals.iter().any(|&terminal| self.is_on_black_box(terminal));

        if terminals.is_empty() && direction == Direction::Output {
            return Pad::Linkage(Linkage::Floating);
        }
        if !terminals.iter().all(|&terminal| self.can_float(terminal)) {
            // Logic that reads an inout suggests that the black box lets go of it at times.
            return if has_black_box && is_read {
                Pad::Linkage(Linkage::BlackBox)
            } else {
                Pad::Output
            };
        }
        if has_black_box {
            return Pad::Linkage(Linkage::BlackBox);
        }

        let cell_pins = terminals.iter().filter_map(|&terminal| cell_pin(terminal));
        let drivers: Option<Vec<Driver>> =
            cell_pins.map(|(cell, pin)| self.driver(cell, pin)).collect();
        let Some(drivers) = drivers else { return Pad::Linkage(Linkage::UnusualDriver) };
        if !self.taken.insert(bus) && !terminals.is_empty() {
            return Pad::Linkage(Linkage::SharedBus);
        }
        if drivers.is_empty() && !is_read {
            return Pad::Linkage(Linkage::NoLogic);
        }
        Pad::Shared { drivers, readers }
    }

    fn is_on_black_box(&self, terminal: Terminal) -> bool {
        let Design { netlist, library, .. } = self.design;
        cell_pin(terminal).is_some_and(|(cell, _)| match &netlist[cell].kind {
            CellKind::Instance(instance) => library[instance.cell].is_black_box(),
            _ => false,
        })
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

    /// The pins of logic that read an inout, directly or through wire gates.
    ///
    /// Other ports and black boxes stay on the inout itself. The signal that they take from it may
    /// be analogue, or may float, and a boundary cell's multiplexer would pass on neither.
    fn logic_readers(&self, inout: NetId) -> Vec<Terminal> {
        let mut readers = Vec::new();
        let mut pending = vec![inout];
        while let Some(net) = pending.pop() {
            for &reader in self.connectivity.readers(net) {
                if let Some(wire) = self.wire(reader) {
                    // Each net has one wire into it, so a loop can close only at the inout.
                    pending.extend(Some(wire.output).filter(|&output| output != inout));
                } else if cell_pin(reader).is_some() && !self.is_on_black_box(reader) {
                    readers.push(reader);
                }
            }
        }
        readers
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
