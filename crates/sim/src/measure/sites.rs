//! Finds, on a finished chip, the place of each fault of the design as it was read.
//!
//! Stages keep the ids and the names of the user's nets and cells. They may give a flip-flop
//! another type, and move a pin to another net. So a stem is found by its driver or its name, and a
//! branch by the cell and the pin that read it.

use bistro_ir::{CellId, CellKind, Design, Net, NetId, Terminal};
use bistro_logic::FlipFlopNets;
use bistro_logic::network::{Network, Op};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::capture::{live_nodes, normal_mode};
use crate::faults::Fault;

/// The faults to simulate on a chip.
pub(super) struct Sites {
    /// The indices of the original's faults whose lines are still on the chip.
    pub(super) kept: Vec<usize>,
    /// The kept faults at their places on the chip. If any fault is not kept, the faults of the
    /// gates that replace the user's follow.
    pub(super) on_chip: Vec<Fault>,
}

impl Sites {
    pub(super) fn new(original: &Design, chip: &Design, faults: &[Fault]) -> Self {
        let finder = Finder::new(original, chip);
        let mut sites = Self { kept: Vec::new(), on_chip: Vec::new() };
        for (index, fault) in faults.iter().enumerate() {
            if let Some(on_chip) = finder.fault(fault) {
                sites.kept.push(index);
                sites.on_chip.push(on_chip);
            }
        }
        if sites.kept.len() < faults.len() {
            let stand_ins = finder.stand_ins(&sites.on_chip);
            sites.on_chip.extend(stand_ins);
        }
        sites
    }
}

struct Finder<'a> {
    original: &'a Design,
    chip: &'a Design,
    /// The chip's nets whose id has another name in the original, or is new.
    moved_nets: FxHashMap<(&'a str, Option<i32>), NetId>,
    /// The chip's named cells whose id has another name in the original, or is new.
    moved_cells: FxHashMap<&'a str, CellId>,
    /// For each net of the original, whether its driver is unchanged, even if its name is not.
    has_same_driver: Vec<bool>,
}

impl<'a> Finder<'a> {
    fn new(original: &'a Design, chip: &'a Design) -> Self {
        let nets = chip.netlist.nets().filter(|&(id, net)| net_at(original, id) != Some(net));
        let cells = chip.netlist.cells().filter(|&(id, cell)| {
            !cell.name.is_empty() && cell_name_at(original, id) != Some(&cell.name)
        });
        let mut has_same_driver = vec![false; original.netlist.nets().len()];
        for (id, cell) in original.netlist.cells() {
            if is_unchanged(original, chip, id) {
                for net in cell.outputs(&original.library) {
                    has_same_driver[net.index()] = true;
                }
            }
        }
        Self {
            has_same_driver,
            original,
            chip,
            moved_nets: nets.map(|(id, net)| ((net.name.as_str(), net.bit), id)).collect(),
            moved_cells: cells.map(|(id, cell)| (cell.name.as_str(), id)).collect(),
        }
    }

    fn fault(&self, fault: &Fault) -> Option<Fault> {
        let high = fault.high;
        match fault.reader {
            None => Some(Fault { net: self.net(fault.net)?, reader: None, high }),
            Some(Terminal::Pin(cell, pin)) => {
                let (cell, pin) = self.pin(cell, pin as usize)?;
                let net = self.chip.netlist[cell].net(pin)?;
                Some(Fault { net, reader: Some(Terminal::Pin(cell, pin as u32)), high })
            }
            Some(Terminal::Port(bit)) => {
                let has_port = bit.port.index() < self.chip.netlist.ports().len();
                let port = has_port.then(|| &self.chip.netlist[bit.port])?;
                let net = *port.nets.get(bit.offset as usize)?;
                let is_same_port = port.name == self.original.netlist[bit.port].name;
                is_same_port.then_some(Fault { net, ..*fault })
            }
        }
    }

    /// The chip's net with the driver or the name of one of the original's.
    fn net(&self, id: NetId) -> Option<NetId> {
        let net = &self.original.netlist[id];
        if self.has_same_driver[id.index()] || net_at(self.chip, id) == Some(net) {
            return Some(id);
        }
        self.moved_nets.get(&(net.name.as_str(), net.bit)).copied()
    }

    /// The chip's cell that is one of the original's. A gate may have no name, and so is known by
    /// its function and its output.
    fn cell(&self, id: CellId) -> Option<CellId> {
        let cell = &self.original.netlist[id];
        if is_unchanged(self.original, self.chip, id) {
            return Some(id);
        }
        if cell_name_at(self.chip, id) != Some(&cell.name) {
            return self.moved_cells.get(cell.name.as_str()).copied();
        }
        match (&cell.kind, &self.chip.netlist[id].kind) {
            (CellKind::Gate(before), CellKind::Gate(after)) if cell.name.is_empty() => {
                let is_same = before.kind == after.kind
                    && before.inputs.len() == after.inputs.len()
                    && self.net(before.output).is_some_and(|net| {
                        net == after.output || net_at(self.original, after.output).is_none()
                    });
                is_same.then_some(id)
            }
            _ => Some(id),
        }
    }

    /// The chip's cell and pin number for a pin of the original.
    fn pin(&self, original_cell: CellId, pin: usize) -> Option<(CellId, usize)> {
        let cell = self.cell(original_cell)?;
        let name = self.original.netlist[original_cell].pin_name(pin, &self.original.library);
        let on_chip = &self.chip.netlist[cell];
        let has_name = |&other: &usize| on_chip.pin_name(other, &self.chip.library) == name;
        let mut pins = on_chip.pins(&self.chip.library).map(|(number, ..)| number);
        // Trying the old number first is quick on a wide gate, and right for pins with no names.
        let at_old_number = Some(pin).filter(|&pin| on_chip.net(pin).is_some()).filter(has_name);
        if let Some(number) = at_old_number.or_else(|| pins.find(has_name)) {
            return Some((cell, number));
        }

        // A scan flip-flop may have another name for its data pin.
        let (old_data, ..) = FlipFlopNets::of(self.original, original_cell)?.data;
        let (Terminal::Pin(_, data), ..) = FlipFlopNets::of(self.chip, cell)?.data else {
            return None;
        };
        (old_data == Terminal::Pin(original_cell, pin as u32)).then_some((cell, data as usize))
    }

    /// Both faults on each line of the added logic that does the user's work in normal mode.
    ///
    /// Test hardware that only passes a signal on, such as a scan multiplexer, is left out, unless
    /// there is no other added logic. Its faults are easy, and would flatter the rest.
    fn stand_ins(&self, kept: &[Fault]) -> Vec<Fault> {
        let network = Network::new(self.chip);
        let mode = normal_mode(self.chip, &network);
        let is_live = live_nodes(self.chip, &mode);
        let mut is_original = vec![false; self.chip.netlist.cells().len()];
        for cell in self.original.netlist.cells().filter_map(|(id, _)| self.cell(id)) {
            is_original[cell.index()] = true;
        }

        let mut computes = vec![false; is_original.len()];
        let mut lines = Vec::new();
        for node in network.nodes().filter(|node| is_live[node.index()]) {
            let Some(cell) = network[node].owner.filter(|cell| !is_original[cell.index()]) else {
                continue;
            };
            let is_gate = !matches!(network[node].op, Op::Wire | Op::Bus | Op::State(_));
            let is_storage = network.element_of(cell).is_some();
            if mode.value(node.into()).is_some() || is_storage {
                continue;
            }
            computes[cell.index()] |= is_gate && mode.repeats(node).is_none();
            lines.extend(network.net(node).map(|net| (cell, net, None)));
            for (index, fanin) in network.fanins(node).iter().enumerate() {
                let is_data = is_live[fanin.index()] && mode.value(*fanin).is_none();
                if let Some(net) = network.net(fanin.node()).filter(|_| is_gate && is_data) {
                    lines.push((cell, net, network.terminal(node, index)));
                }
            }
        }
        if computes.contains(&true) {
            lines.retain(|(cell, ..)| computes[cell.index()]);
        }

        // A net that took over a name of the user's has its faults among the kept ones.
        let mut has_kept_stem = vec![false; self.chip.netlist.nets().len()];
        for fault in kept.iter().filter(|fault| fault.reader.is_none()) {
            has_kept_stem[fault.net.index()] = true;
        }
        lines.retain(|(_, net, reader)| reader.is_some() || !has_kept_stem[net.index()]);
        let both_levels = |(_, net, reader)| [false, true].map(|high| Fault { net, reader, high });
        lines.into_iter().flat_map(both_levels).collect()
    }
}

/// Whether the chip's cell with this id has the type and the nets that it has in the original.
fn is_unchanged(original: &Design, chip: &Design, id: CellId) -> bool {
    if id.index() >= chip.netlist.cells().len() {
        return false;
    }
    match (&original.netlist[id].kind, &chip.netlist[id].kind) {
        (CellKind::Instance(before), CellKind::Instance(after)) => {
            original.library[before.cell].name == chip.library[after.cell].name
                && before.nets == after.nets
        }
        (before, after) => before == after,
    }
}

fn net_at(design: &Design, id: NetId) -> Option<&Net> {
    (id.index() < design.netlist.nets().len()).then(|| &design.netlist[id])
}

fn cell_name_at(design: &Design, id: CellId) -> Option<&String> {
    (id.index() < design.netlist.cells().len()).then(|| &design.netlist[id].name)
}
