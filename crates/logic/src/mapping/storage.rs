//! Maps generic flip-flops and latches.
//!
//! The library's cell stores the same bit as the generic cell, and inverters and ties adapt its
//! pins. The exception is a flip-flop with a set, where the library has only a reset, or the other
//! way round. That cell stands between two inverters, and stores the inverse bit.

use bistro_ir::library::{Conflict, LibraryCellId, StorageKind};
use bistro_ir::{CellId, Control, Edge, FlipFlop, Latch, NetId, Result};

use super::mapper::Mapper;
use super::storage_pins::StoragePins;

/// What each inverter or tied pin adds to the cost of a cell, as a share of the cell's area. An
/// inverter is roughly a fifth of a flip-flop.
const ADAPTER_COST: f32 = 0.2;

/// A generic flip-flop or latch, in one form for both.
struct Generic {
    kind: StorageKind,
    /// The clock with the level that its active edge goes to, or the enable of a latch.
    clock: Control,
    data: NetId,
    output: NetId,
    reset: Option<Control>,
    set: Option<Control>,
    /// Whether the cell is to store the inverse of `data`, and to show the inverse of its bit.
    stores_inverse: bool,
}

/// A library cell that can replace a generic flip-flop or latch.
struct Candidate {
    cell: LibraryCellId,
    pins: StoragePins,
    /// Whether the cell may act as if set while its set and its reset are both active.
    set_wins: bool,
}

impl Mapper<'_> {
    /// Maps a flip-flop. Its scan pins, if it has any, become a multiplexer in front of the cell.
    pub(super) fn map_flip_flop(&mut self, id: CellId, flip_flop: &FlipFlop) -> Result<()> {
        self.lost_initial_values += usize::from(flip_flop.initial.is_some());
        let data = match flip_flop.scan {
            Some(scan) => self.builder.mux(scan.enable, flip_flop.data, scan.input),
            None => flip_flop.data,
        };
        let generic = Generic {
            kind: StorageKind::FlipFlop,
            clock: Control { net: flip_flop.clock, active_high: flip_flop.edge == Edge::Rising },
            data,
            output: flip_flop.output,
            reset: flip_flop.reset,
            set: flip_flop.set,
            stores_inverse: false,
        };
        let inverse = generic.inverse();
        let needs_inverse = self.cheapest_cell(&generic).is_none()
            && self.cheapest_cell(&inverse).is_some()
            && !self.is_in_chain(id);
        self.map_storage(id, if needs_inverse { inverse } else { generic })
    }

    /// Whether a flip-flop is in a scan chain already, whose patterns rely on its stored bit.
    fn is_in_chain(&self, id: CellId) -> bool {
        let scan = self.builder.design().plan.scan.as_ref();
        scan.is_some_and(|scan| scan.cells().any(|scan_cell| scan_cell.cell == id))
    }

    pub(super) fn map_latch(&mut self, id: CellId, latch: &Latch) -> Result<()> {
        self.lost_initial_values += usize::from(latch.initial.is_some());
        let generic = Generic {
            kind: StorageKind::Latch,
            clock: latch.enable,
            data: latch.data,
            output: latch.output,
            reset: None,
            set: None,
            stores_inverse: false,
        };
        self.map_storage(id, generic)
    }

    fn map_storage(&mut self, id: CellId, mut generic: Generic) -> Result<()> {
        let Some(Candidate { cell, pins, set_wins }) = self.cheapest_cell(&generic) else {
            return Err(self.missing_cell(generic.description(), id));
        };

        // The reset of a generic flip-flop wins, so it must hold off a set that would win instead.
        if set_wins && let (Some(reset), Some(set)) = (generic.reset, generic.set) {
            let is_set = self.control_net(id, set, true);
            let is_not_reset = self.control_net(id, reset, false);
            let net = self.builder.and(&[is_set, is_not_reset]);
            generic.set = Some(Control { net, active_high: true });
        }

        let connections = self.connections(id, &generic, &pins);
        self.replace(id, cell, &connections);
        Ok(())
    }

    /// The cell with the least area, counting the inverters and ties that it needs.
    fn cheapest_cell(&self, generic: &Generic) -> Option<Candidate> {
        let priced = self.storage_cells.iter().filter_map(|(id, pins)| {
            let cell = &self.library[*id];
            let storage = cell.storage().filter(|storage| storage.kind == generic.kind)?;
            let cost = cell.area * (1.0 + ADAPTER_COST * generic.adapters(pins)? as f32);
            let set_may_win = storage.set_wins || storage.conflict != Conflict::Resolved;
            Some((cost, *id, pins, set_may_win))
        });
        let (_, cell, pins, set_wins) = priced.min_by(|(a, ..), (b, ..)| a.total_cmp(b))?;
        Some(Candidate { cell, pins: pins.clone(), set_wins })
    }

    /// Adds the inverters and ties that the cell needs, and returns the net of each of its pins.
    fn connections(
        &mut self,
        id: CellId,
        generic: &Generic,
        pins: &StoragePins,
    ) -> Vec<(usize, NetId)> {
        let (clock_pin, clock_level) = pins.clock;
        let (output_pin, output_is_inverted) = pins.output;
        let mut connections = vec![
            (clock_pin, self.control_net(id, generic.clock, clock_level)),
            (
                pins.load.pin,
                self.input_net(id, generic.data, pins.load.inverted ^ generic.stores_inverse),
            ),
            (
                output_pin,
                self.output_net(generic.output, output_is_inverted ^ generic.stores_inverse),
            ),
        ];
        for &(pin, level) in &pins.load.hold {
            connections.push((pin, self.builder.constant(level)));
        }
        for (pin, control) in [(pins.reset, generic.reset), (pins.set, generic.set)] {
            let Some((pin, active_level)) = pin else { continue };
            let net = match control {
                Some(control) => self.control_net(id, control, active_level),
                None => self.builder.constant(!active_level),
            };
            connections.push((pin, net));
        }
        connections
    }

    /// A net that is at `level` while the control is active.
    fn control_net(&mut self, reader: CellId, control: Control, level: bool) -> NetId {
        self.input_net(reader, control.net, control.active_high != level)
    }
}

impl Generic {
    /// The same behaviour from a cell that stores the inverse bit, so that set and reset swap.
    fn inverse(&self) -> Self {
        Self { reset: self.set, set: self.reset, stores_inverse: !self.stores_inverse, ..*self }
    }

    /// The kind of cell that is needed, for a message.
    fn description(&self) -> &'static str {
        match (self.kind, self.reset, self.set) {
            (StorageKind::FlipFlop, None, None) => "flip-flop",
            (StorageKind::FlipFlop, Some(_), None) => "flip-flop with a reset",
            (StorageKind::FlipFlop, None, Some(_)) => "flip-flop with a set",
            (StorageKind::FlipFlop, Some(_), Some(_)) => "flip-flop with a set and a reset",
            _ => "latch",
        }
    }

    /// The number of inverters and ties that a cell with these pins needs, or `None` if the cell
    /// lacks a set or a reset that is needed.
    fn adapters(&self, pins: &StoragePins) -> Option<usize> {
        let controls = control_adapters(Some(pins.clock), Some(self.clock))?
            + control_adapters(pins.reset, self.reset)?
            + control_adapters(pins.set, self.set)?;
        let (_, output_is_inverted) = pins.output;
        let data_inverters = usize::from(pins.load.inverted ^ self.stores_inverse)
            + usize::from(output_is_inverted ^ self.stores_inverse);
        Some(controls + pins.load.hold.len() + data_inverters)
    }
}

/// The inverters or ties that one control pin needs, or `None` if the cell lacks a needed pin.
fn control_adapters(pin: Option<(usize, bool)>, control: Option<Control>) -> Option<usize> {
    match (pin, control) {
        (None, Some(_)) => None,
        (None, None) => Some(0),
        // The pin is tied off.
        (Some(_), None) => Some(1),
        (Some((_, level)), Some(control)) => Some(usize::from(control.active_high != level)),
    }
}
