//! A design as the rules and the repairs see it: its network in each phase of a scan test, and the
//! flip-flops that the test can set.

use bistro_ir::library::StorageKind;
use bistro_ir::{
    CellId, CellKind, Control, Design, Direction, Edge, NetId, PortBit, Role, Terminal,
};
use bistro_logic::StoragePins;
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Op, Signal};
use rustc_hash::{FxHashMap, FxHashSet};

use super::sources::Sources;
use crate::pins::{CLOCK_PIN, NetLiteral};

/// A design in test mode, as far as its plan has a test mode yet.
pub(crate) struct Survey<'a> {
    pub(crate) design: &'a Design,
    pub(crate) network: &'a Network,
    /// Test mode while the chains shift. The user's own constants are propagated too.
    pub(crate) shift: Mode<'a>,
    /// Test mode during a capture. Only the constants of the test hardware are propagated.
    pub(crate) capture: Mode<'a>,
    /// The flip-flops in the chains or, while there are no chains, those that can be put in them.
    pub(crate) scanned: Vec<&'a Element>,
    /// The cells of `scanned`, and the flip-flops that partial scan leaves out and initialises.
    known: FxHashSet<CellId>,
    /// The pin of the chip on each net that only the outside drives.
    inputs: FxHashMap<NetId, PortBit>,
    sources: Sources,
    clock_sources: Sources,
}

/// A control pin of a cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlPin {
    pub(crate) terminal: Terminal,
    /// The net on the pin, and the level at which the pin acts.
    pub(crate) control: Control,
}

/// How a message names some cells.
pub(crate) struct CellNames {
    /// The name of the first cell.
    pub(crate) first: String,
    /// A phrase for them all, such as "`a` and 3 more".
    pub(crate) all: String,
}

impl<'a> Survey<'a> {
    pub(crate) fn new(design: &'a Design, network: &'a Network) -> Self {
        let scanned = scanned_flip_flops(design, network);
        let mut known: FxHashSet<CellId> = scanned.iter().map(|element| element.cell).collect();
        if let Some(unscanned) = design.unscanned() {
            known.extend(&unscanned.cells);
        }
        Self {
            design,
            network,
            shift: Mode::new(network, &design.scan_levels(true), Constants::All),
            capture: Mode::new(network, &design.scan_levels(false), Constants::TestOnly),
            scanned,
            known,
            inputs: input_pins(design, network),
            sources: Sources::default(),
            clock_sources: Sources::default(),
        }
    }

    /// Whether a cell is a flip-flop whose value is known during a test: one that is scanned, or
    /// one that partial scan initialises.
    pub(crate) fn is_known_flip_flop(&self, cell: CellId) -> bool {
        self.known.contains(&cell)
    }

    /// The user's storage elements of one kind that a repair may touch.
    pub(crate) fn repairable(&self, kind: StorageKind) -> impl Iterator<Item = &'a Element> {
        let elements = self.network.elements().iter();
        elements.filter(move |element| element.kind == kind && self.is_repairable(element))
    }

    /// Whether a storage element is the user's, and a repair may touch it.
    pub(crate) fn is_repairable(&self, element: &Element) -> bool {
        let cell = &self.design.netlist[element.cell];
        cell.role == Role::User && !cell.dont_touch
    }

    /// The net at which a signal starts while the chains shift, behind any buffers and inverters. A
    /// constant inside a cell has none.
    pub(crate) fn source(&self, signal: Signal) -> Option<NetLiteral> {
        self.sources.trace(&self.shift, signal, |_| false)
    }

    /// [`Survey::source`] for the clock of a flip-flop, which takes the rising edge of `clock`.
    ///
    /// The trace stops at a clock gate whose latch opens only after that edge. Such a gate is held
    /// open too late for the first edge of a test, and so cannot pass the test clock on. The
    /// trace also stops at a latch, which even when open delays the clock by as much as a flip-flop
    /// delays its data.
    pub(crate) fn clock_source(&self, clock: Signal) -> Option<NetLiteral> {
        let opens_too_late = |signal: Signal| {
            let gate = self.network.net(signal.node()).and_then(|net| self.clock_gate_of(net));
            gate.is_some_and(|gate| self.source(gate.clock) == self.source(signal))
        };
        let is_on_latch = |signal: Signal| {
            self.network.net(signal.node()).is_some_and(|net| self.is_on_latch(net))
        };
        let stops_at = |signal| opens_too_late(signal) || is_on_latch(signal);
        self.clock_sources.trace(&self.shift, clock, stops_at)
    }

    /// Whether a latch, other than that of a clock gate, drives a net.
    pub(crate) fn is_on_latch(&self, net: NetId) -> bool {
        let element = self.driver(net).and_then(|cell| self.network.element_of(cell));
        element.is_some_and(|element| element.kind == StorageKind::Latch)
    }

    /// The latch of the clock gate that drives a net, if a clock gate does.
    pub(crate) fn clock_gate_of(&self, net: NetId) -> Option<&'a Element> {
        let element = self.network.element_of(self.driver(net)?)?;
        (element.kind == StorageKind::ClockGate).then_some(element)
    }

    /// The net at which the value of `net` starts, whether or not it is inverted on the way.
    pub(crate) fn source_net(&self, net: NetId) -> NetId {
        self.source(net.into()).map_or(net, |source| source.net)
    }

    /// The cell that drives a net.
    pub(crate) fn driver(&self, net: NetId) -> Option<CellId> {
        self.network[NodeId::from(net)].owner
    }

    /// The nets that have tri-state drivers or are on inout ports.
    pub(crate) fn buses(&self) -> impl Iterator<Item = NetId> {
        let nets = self.design.netlist.nets().map(|(net, _)| net);
        nets.filter(|&net| self.network[NodeId::from(net)].op == Op::Bus)
    }

    /// The pin of the chip that drives a net, if one does: an input, or an inout that the chip
    /// never drives.
    pub(crate) fn input_on(&self, net: NetId) -> Option<PortBit> {
        self.inputs.get(&net).copied()
    }

    /// The net of the test clock that the plan names, if it names one yet.
    pub(crate) fn planned_clock(&self) -> Option<NetId> {
        self.design.plan.clock.map(|pin| self.design.netlist.net_of(pin))
    }

    /// The clock pin of a flip-flop, or the enable of a latch, unless the clock is a function of
    /// several pins.
    pub(crate) fn clock_pin(&self, id: CellId) -> Option<ControlPin> {
        let (pin, active_high) = match &self.design.netlist[id].kind {
            CellKind::FlipFlop(flip_flop) => (CLOCK_PIN, flip_flop.edge == Edge::Rising),
            CellKind::Latch(latch) => (CLOCK_PIN, latch.enable.active_high),
            CellKind::Instance(instance) => {
                self.design.library[instance.cell].storage()?.clock.as_literal()?
            }
            CellKind::Gate(_) => return None,
        };
        self.control_pin(id, pin, active_high)
    }

    /// The pin of a cell that has this number, as a control with this active level.
    pub(crate) fn control_pin(
        &self,
        cell: CellId,
        pin: usize,
        active_high: bool,
    ) -> Option<ControlPin> {
        let control = Control { net: self.design.netlist[cell].net(pin)?, active_high };
        Some(ControlPin { terminal: Terminal::Pin(cell, pin as u32), control })
    }

    pub(crate) fn net_name(&self, net: NetId) -> String {
        self.design.netlist[net].to_string()
    }

    /// Names some cells for a message, unless there are none.
    pub(crate) fn name_cells(&self, cells: impl IntoIterator<Item = CellId>) -> Option<CellNames> {
        let mut cells = cells.into_iter();
        let first = self.design.cell_name(cells.next()?);
        let all = match cells.count() {
            0 => format!("`{first}`"),
            more => format!("`{first}` and {more} more"),
        };
        Some(CellNames { first, all })
    }
}

/// The pin on each net that only the outside drives.
fn input_pins(design: &Design, network: &Network) -> FxHashMap<NetId, PortBit> {
    let netlist = &design.netlist;
    let pins = netlist.port_bits(Direction::Input).chain(netlist.port_bits(Direction::Inout));
    let is_driven_from_outside = |node: NodeId| {
        matches!(network[node].op, Op::Input | Op::Bus) && network.fanins(node).is_empty()
    };
    pins.filter(|&(_, net)| is_driven_from_outside(net.into()))
        .map(|(pin, net)| (net, pin))
        .collect()
}

/// The flip-flops in the plan's chains. If it has none, the flip-flops that can be scanned.
fn scanned_flip_flops<'a>(design: &Design, network: &'a Network) -> Vec<&'a Element> {
    let scan_cells = design.plan.scan.iter().flat_map(|scan| scan.cells());
    let chained: FxHashSet<CellId> = scan_cells.map(|scan_cell| scan_cell.cell).collect();
    let elements = network.elements().iter();
    if !chained.is_empty() {
        return elements.filter(|element| chained.contains(&element.cell)).collect();
    }

    // Working out the pins of a library cell is slow, so it is done once for each.
    let mut has_pins = FxHashMap::default();
    let can_be_scanned = |element: &&Element| {
        let cell = &design.netlist[element.cell];
        if element.kind != StorageKind::FlipFlop || cell.dont_touch || cell.role == Role::Bist {
            return false;
        }
        let CellKind::Instance(instance) = &cell.kind else { return true };
        let kind = &design.library[instance.cell];
        *has_pins.entry(instance.cell).or_insert_with(|| StoragePins::for_loading(kind).is_some())
    };
    elements.filter(can_be_scanned).collect()
}
