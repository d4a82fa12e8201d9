//! A design as the rules see it: its network under each of the modes of a scan test.

use bistro_ir::library::StorageKind;
use bistro_ir::{
    CellId, CellKind, Control, Design, Direction, Edge, NetId, PortBit, Role, Terminal,
};
use bistro_logic::StoragePins;
use bistro_logic::network::{Constants, Element, Mode, Network, NodeId, Signal};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Survey<'a> {
    pub(crate) design: &'a Design,
    pub(crate) network: &'a Network,
    /// Test mode while the chains shift, with the user's own constants too.
    pub(crate) shift: Mode<'a>,
    /// Test mode during a capture.
    pub(crate) capture: Mode<'a>,
    /// The flip-flops that are in the chains, or that can be put there.
    pub(crate) scanned: Vec<&'a Element>,
    is_scanned: FxHashSet<CellId>,
}

/// A control pin of a flip-flop or latch, with the level at which it acts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ControlPin {
    pub(crate) terminal: Terminal,
    pub(crate) control: Control,
}

/// The control pins of a flip-flop or latch.
pub(crate) struct ControlPins {
    pub(crate) clock: ControlPin,
    pub(crate) asynchronous: [Option<ControlPin>; 2],
}

impl<'a> Survey<'a> {
    pub(crate) fn new(design: &'a Design, network: &'a Network) -> Self {
        let chained: FxHashSet<CellId> =
            design.plan.scan.iter().flat_map(|scan| scan.cells()).map(|place| place.cell).collect();
        let mut workable = FxHashMap::default();
        let mut can_scan = |element: &Element| {
            let cell = &design.netlist[element.cell];
            let has_pins = match &cell.kind {
                CellKind::Instance(instance) => *(workable.entry(instance.cell))
                    .or_insert_with(|| StoragePins::of(&design.library[instance.cell]).is_some()),
                _ => true,
            };
            element.kind == StorageKind::FlipFlop
                && has_pins
                && !cell.dont_touch
                && cell.role != Role::Bist
        };
        let scanned: Vec<&Element> = (network.elements().iter())
            .filter(|element| {
                if chained.is_empty() { can_scan(element) } else { chained.contains(&element.cell) }
            })
            .collect();
        Self {
            design,
            network,
            shift: Mode::new(network, &design.scan_levels(true), Constants::All),
            capture: Mode::new(network, &design.scan_levels(false), Constants::TestOnly),
            is_scanned: scanned
                .iter()
                .map(|element| element.cell)
                .chain(design.unscanned().into_iter().flat_map(|left| left.cells.iter().copied()))
                .collect(),
            scanned,
        }
    }

    /// Whether a flip-flop is known during a test, which those of partial scan are too.
    pub(crate) fn is_scanned(&self, cell: CellId) -> bool {
        self.is_scanned.contains(&cell)
    }

    /// The user's latches or clock gates that a repair may touch.
    pub(crate) fn repairable(&self, kind: StorageKind) -> impl Iterator<Item = &'a Element> {
        self.network.elements().iter().filter(move |element| {
            let cell = &self.design.netlist[element.cell];
            element.kind == kind && cell.role == Role::User && !cell.dont_touch
        })
    }

    /// The net at which a signal starts, behind buffers and inverters, and whether it is inverted.
    pub(crate) fn source(&self, signal: Signal) -> Option<(NetId, bool)> {
        let nets = self
            .shift
            .repeated(signal)
            .filter_map(|s| Some((self.network.net(s.node())?, s.is_inverted())));
        nets.last()
    }

    /// The input pin of the chip that drives a net.
    pub(crate) fn input_on(&self, net: NetId) -> Option<PortBit> {
        let driven = self.network[NodeId::from(net)].op == bistro_logic::network::Op::Input;
        let mut inputs = self.design.netlist.port_bits(Direction::Input).filter(|_| driven);
        inputs.find(|input| input.1 == net).map(|input| input.0)
    }

    /// A cell's control pins, unless one of its controls is a function of several pins.
    pub(crate) fn control_pins(&self, id: CellId) -> Option<ControlPins> {
        let cell = &self.design.netlist[id];
        let numbered = |pin: usize, control: Option<Control>| {
            control.map(|control| (pin, control.active_high))
        };
        let (clock, asynchronous) = match &cell.kind {
            CellKind::FlipFlop(ff) => {
                ((0, ff.edge == Edge::Rising), [numbered(3, ff.reset), numbered(4, ff.set)])
            }
            CellKind::Latch(latch) => ((0, latch.enable.active_high), [None; 2]),
            CellKind::Instance(instance) => {
                let storage = self.design.library[instance.cell].storage()?;
                let literals =
                    [&storage.reset, &storage.set].map(|f| f.as_ref().map(|f| f.as_literal()));
                if literals.contains(&Some(None)) {
                    return None;
                }
                (storage.clock.as_literal()?, literals.map(Option::flatten))
            }
            CellKind::Gate(_) => return None,
        };
        let pin = |(pin, level)| self.control_pin(id, pin, level);
        Some(ControlPins {
            clock: pin(clock)?,
            asynchronous: asynchronous.map(|control| control.and_then(pin)),
        })
    }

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

    /// The first cell's name, and a phrase for them all such as "`a` and 3 more".
    pub(crate) fn name_cells(
        &self,
        mut cells: impl Iterator<Item = CellId>,
    ) -> Option<(String, String)> {
        let first = self.design.cell_name(cells.next()?);
        let phrase = match cells.count() {
            0 => format!("`{first}`"),
            more => format!("`{first}` and {more} more"),
        };
        Some((first, phrase))
    }
}
