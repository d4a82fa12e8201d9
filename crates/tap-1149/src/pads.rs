//! What lies behind each of the user's pins, and so which boundary cells it needs.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_ir::{
    CellKind, Connectivity, Control, Design, Direction, Error, GateKind, NetId, Netlist, Origin,
    PortBit, Result, Terminal,
};
use bistro_logic::network::{Constants, Mode, Network};

/// An input of a tri-state driver, with the level that enables it or that it drives a 1 for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DriverPin {
    pub(crate) terminal: Terminal,
    pub(crate) control: Control,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Driver {
    pub(crate) enable: DriverPin,
    pub(crate) data: DriverPin,
}

#[derive(Clone, Debug)]
pub(crate) enum Pad {
    Input,
    Clock,
    Output,
    /// It can float. `readers` is there if it is an input too.
    Shared {
        drivers: Vec<Driver>,
        readers: Option<Vec<Terminal>>,
    },
    /// Nothing digital is known of it, so it has no cell.
    Linkage,
}

/// The user's pins.
#[derive(Clone, Debug)]
pub(crate) struct Pads {
    pub(crate) all: BTreeMap<PortBit, Pad>,
    /// The test clocks, the main one first. Each may be a pin of the user's or an added one.
    pub(crate) clocks: Vec<PortBit>,
    safe_high: BTreeSet<PortBit>,
}

impl Pads {
    pub(crate) fn find(design: &Design, safe: &[(String, bool)]) -> Result<Self> {
        let (netlist, connectivity) = (&design.netlist, Connectivity::new(design));
        if !netlist.ports().is_sorted_by_key(|(_, port)| port.origin == Origin::Test) {
            return Err(Error::new("a test port stands before one of the user's")
                .remedy("correct the stage that added it"));
        }
        let mut clocks = design.plan.clock_pins();
        if clocks.is_empty() {
            clocks.extend(busiest_clock(design));
        }
        let (mut all, mut buses) = (BTreeMap::new(), BTreeSet::new());
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            for (pin, net) in netlist
                .port_bits(direction)
                .filter(|bit| netlist[bit.0.port].origin != Origin::Test)
            {
                let pad = match direction {
                    Direction::Input if clocks.contains(&pin) => Pad::Clock,
                    Direction::Input => Pad::Input,
                    _ => driven(design, &connectivity, (direction, net), &mut buses),
                };
                all.insert(pin, pad);
            }
        }
        let mut pads = Self { all, clocks, safe_high: BTreeSet::new() };
        pads.spread_linkage(design);
        pads.spare_drivers();
        for (name, high) in safe {
            let named =
                Vec::from_iter(pads.all.keys().filter(|pin| {
                    [&netlist[pin.port].name, &netlist.bit_name(**pin)].contains(&name)
                }));
            if named.is_empty() {
                return Err(Error::usage(format!("`{}` has no pin `{name}`", netlist.name))
                    .remedy("check its spelling"));
            }
            named.into_iter().for_each(|pin| {
                _ = if *high { pads.safe_high.insert(*pin) } else { pads.safe_high.remove(pin) }
            });
        }
        Ok(pads)
    }

    /// BSDL gives a whole port one mode.
    fn spread_linkage(&mut self, design: &Design) {
        let ports = BTreeSet::from_iter(
            self.all.iter().filter(|pad| matches!(pad.1, Pad::Linkage)).map(|pad| pad.0.port),
        );
        self.all
            .iter_mut()
            .filter(|pad| ports.contains(&pad.0.port))
            .for_each(|pad| *pad.1 = Pad::Linkage);
        if let Some(&first) = ports.first() {
            let (name, count) = (&design.netlist[first].name, ports.len());
            tracing::warn!(
                "ports that a black box drives or that share a bus get no boundary cells: {count}, such as `{name}`"
            );
        }
    }

    /// A driver that reads another pad has a cell of its own before it.
    fn spare_drivers(&mut self) {
        let drivers = self
            .all
            .values()
            .flat_map(|pad| if let Pad::Shared { drivers, .. } = pad { &drivers[..] } else { &[] });
        let taken = BTreeSet::from_iter(
            drivers.flat_map(|driver| [driver.enable.terminal, driver.data.terminal]),
        );
        for pad in self.all.values_mut() {
            if let Pad::Shared { readers: Some(readers), .. } = pad {
                readers.retain(|reader| !taken.contains(reader));
            }
        }
    }

    /// The main test clock.
    pub(crate) fn clock(&self) -> Option<PortBit> {
        self.clocks.first().copied()
    }

    /// The main test clock, if it is a pin of the user's.
    pub(crate) fn system_clock(&self) -> Option<PortBit> {
        self.clock().filter(|pin| self.all.contains_key(pin))
    }

    /// A pin's cells, from TDI on. `is_steady` gives an input's cell an update stage.
    pub(crate) fn cells(&self, pin: PortBit, is_steady: bool) -> Vec<BoundaryCell> {
        let safe = self.safe_high.contains(&pin);
        let cell = |function| {
            BoundaryCell::new(pin, function, true, safe && function != CellFunction::Control)
        };
        match &self.all[&pin] {
            Pad::Input => vec![BoundaryCell::new(pin, CellFunction::Input, is_steady, safe)],
            Pad::Clock => vec![BoundaryCell::new(pin, CellFunction::Clock, false, false)],
            Pad::Output => vec![cell(CellFunction::Output)],
            Pad::Shared { drivers, readers } => {
                let outward = [CellFunction::Control, CellFunction::Tristate]
                    .into_iter()
                    .filter(|_| !drivers.is_empty());
                outward.chain(readers.as_ref().map(|_| CellFunction::Input)).map(cell).collect()
            }
            Pad::Linkage => Vec::new(),
        }
    }
}

/// Sorts pins by their ports, and the pins of a bus from its lowest index up.
pub(crate) fn sort_by_index(netlist: &Netlist, pins: &mut [PortBit]) {
    pins.sort_by_key(|pin| {
        (pin.port, netlist[pin.port].range.map(|range| range.index(pin.offset)))
    });
}

/// The input that clocks the most flip-flops.
fn busiest_clock(design: &Design) -> Option<PortBit> {
    let network = Network::new(design);
    let (mode, mut counts) =
        (Mode::new(&network, &[], Constants::All), BTreeMap::<NetId, usize>::new());
    let sources = design
        .flip_flops()
        .filter_map(|cell| network.net(mode.origin(network.element_of(cell)?.clock).node()));
    sources.for_each(|net| *counts.entry(net).or_default() += 1);
    let inputs = design
        .netlist
        .port_bits(Direction::Input)
        .filter_map(|(pin, net)| Some((counts.get(&net)?, pin)));
    inputs.min_by_key(|&(count, _)| std::cmp::Reverse(count)).map(|input| input.1)
}

/// The input of a cell that is only an assignment.
fn assigned_from(design: &Design, terminal: Terminal) -> Option<(NetId, NetId)> {
    let Terminal::Pin(cell, _) = terminal else { return None };
    let CellKind::Gate(gate) = &design.netlist[cell].kind else { return None };
    (gate.kind == GateKind::Wire).then(|| (gate.inputs[0], gate.output))
}

/// The pad of an output or an inout. `buses` has the floating nets that other pads have taken.
fn driven(
    design: &Design,
    connectivity: &Connectivity,
    (direction, net): (Direction, NetId),
    buses: &mut BTreeSet<NetId>,
) -> Pad {
    let before = |net: &NetId| Some(assigned_from(design, *connectivity.drivers(*net).first()?)?.0);
    let bus = std::iter::successors(Some(net), before)
        .take(design.netlist.nets().len())
        .last()
        .unwrap_or(net);
    let floats = |terminal: &Terminal| match *terminal {
        Terminal::Pin(cell, pin) => design.netlist[cell].can_float(pin as usize, &design.library),
        Terminal::Port(pin) => design.netlist[pin.port].direction == Direction::Inout,
    };
    let is_pin = |terminal: &Terminal| matches!(terminal, Terminal::Pin(..));
    let all = connectivity.drivers(bus);
    if all.is_empty() || !all.iter().all(floats) {
        return if direction == Direction::Output { Pad::Output } else { Pad::Linkage };
    }
    let drivers: Option<Vec<Driver>> =
        all.iter().copied().filter(is_pin).map(|terminal| driver(design, terminal)).collect();
    let leaves = |reader: &Terminal| {
        assigned_from(design, *reader)
            .is_some_and(|wire| !connectivity.readers(wire.1).iter().all(is_pin))
    };
    let readers = (direction == Direction::Inout).then(|| {
        connectivity
            .readers(net)
            .iter()
            .copied()
            .filter(|reader| is_pin(reader) && !leaves(reader))
            .collect()
    });
    match drivers.filter(|_| buses.insert(bus)) {
        Some(drivers)
            if !drivers.is_empty()
                || readers.as_ref().is_some_and(|readers: &Vec<_>| !readers.is_empty()) =>
        {
            Pad::Shared { drivers, readers }
        }
        _ => Pad::Linkage,
    }
}

fn driver(design: &Design, output: Terminal) -> Option<Driver> {
    let Terminal::Pin(id, output) = output else { return None };
    let [enable, data] = match &design.netlist[id].kind {
        CellKind::Instance(instance) => {
            let pin = &design.library[instance.cell].pins[output as usize];
            let (enable, floats_at) = pin.floats_when.as_ref()?.as_literal()?;
            [(enable, !floats_at), pin.function.as_ref()?.as_literal()?]
        }
        _ => [(0, true), (1, true)],
    }
    .map(|(pin, active_high)| {
        Some(DriverPin {
            terminal: Terminal::Pin(id, pin as u32),
            control: Control { net: design.netlist[id].net(pin)?, active_high },
        })
    });
    Some(Driver { enable: enable?, data: data? })
}
