//! Maps generic flip-flops and latches. The library's cell always stores the same bit, never its
//! inverse, so that the two can be paired by name.

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, Control, Edge, FlipFlop, Latch, NetId, Result};

use super::Mapper;
use crate::StoragePins;

/// What an inverter or a tied pin adds to the cost of a choice, as a share of the cell's area.
const ADAPTER_COST: f32 = 0.2;

/// What a generic flip-flop or latch is connected to.
struct Wanted {
    kind: StorageKind,
    clock: Control,
    data: NetId,
    output: NetId,
    reset: Option<Control>,
    set: Option<Control>,
}

impl Mapper<'_> {
    pub(super) fn flip_flop(&mut self, id: CellId, ff: &FlipFlop) -> Result<()> {
        let data =
            ff.scan.map_or(ff.data, |scan| self.builder.mux(scan.enable, ff.data, scan.input));
        let clock = Control { net: ff.clock, active_high: ff.edge == Edge::Rising };
        self.lost_initial_values += usize::from(ff.initial.is_some());
        let kind = StorageKind::FlipFlop;
        self.storage(
            id,
            Wanted { kind, clock, data, output: ff.output, reset: ff.reset, set: ff.set },
        )
    }

    pub(super) fn latch(&mut self, id: CellId, latch: &Latch) -> Result<()> {
        self.lost_initial_values += usize::from(latch.initial.is_some());
        let (kind, clock) = (StorageKind::Latch, latch.enable);
        self.storage(
            id,
            Wanted { kind, clock, data: latch.data, output: latch.output, reset: None, set: None },
        )
    }

    fn storage(&mut self, id: CellId, mut wanted: Wanted) -> Result<()> {
        let candidates = self.storage_cells.iter().filter_map(|(cell, pins)| {
            let (area, storage) = (self.library[*cell].area, self.library[*cell].storage()?);
            let adapters = adapters(&wanted, pins).filter(|_| storage.kind == wanted.kind)?;
            Some((area * (1.0 + ADAPTER_COST * adapters as f32), *cell, pins, storage.set_wins))
        });
        let Some((_, cell, pins, set_wins)) = candidates.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            let what = match (wanted.kind, wanted.reset, wanted.set) {
                (StorageKind::FlipFlop, None, None) => "flip-flop",
                (StorageKind::FlipFlop, Some(_), None) => "flip-flop with a reset",
                (StorageKind::FlipFlop, None, Some(_)) => "flip-flop with a set",
                (StorageKind::FlipFlop, ..) => "flip-flop with a set and a reset",
                _ => "latch",
            };
            return Err(self.lacks(what, id));
        };
        let pins = pins.clone();
        if let (true, Some(reset), Some(set)) = (set_wins, wanted.reset, wanted.set) {
            let terms = [self.at_level(id, set, true), self.at_level(id, reset, false)];
            wanted.set = Some(Control { net: self.builder.and(&terms), active_high: true });
        }

        let mut nets = vec![
            (pins.clock.0, self.at_level(id, wanted.clock, pins.clock.1)),
            (pins.load.pin, self.inverted_if(id, wanted.data, pins.load.inverted)),
            (pins.output.0, self.output_net(wanted.output, pins.output.1)),
        ];
        nets.extend(pins.load.hold.iter().map(|&(pin, high)| (pin, self.builder.constant(high))));
        for (pin, control) in [(pins.reset, wanted.reset), (pins.set, wanted.set)] {
            nets.extend(pin.map(|(pin, level)| match control {
                Some(control) => (pin, self.at_level(id, control, level)),
                None => (pin, self.builder.constant(!level)),
            }));
        }
        self.replace(id, cell, &nets);
        Ok(())
    }

    /// A net that is at `level` while the control is active.
    fn at_level(&mut self, id: CellId, control: Control, level: bool) -> NetId {
        self.inverted_if(id, control.net, control.active_high != level)
    }
}

/// The inverters and ties that a cell needs in order to serve, if it can.
fn adapters(wanted: &Wanted, pins: &StoragePins) -> Option<usize> {
    let control = |pin: Option<(usize, bool)>, control: Option<Control>| match (pin, control) {
        (None, Some(_)) => None,
        (None, None) => Some(0),
        (Some((_, level)), control) => {
            Some(usize::from(control.is_none_or(|c| c.active_high != level)))
        }
    };
    let controls = control(Some(pins.clock), Some(wanted.clock))?
        + control(pins.reset, wanted.reset)?
        + control(pins.set, wanted.set)?;
    Some(
        controls
            + pins.load.hold.len()
            + usize::from(pins.load.inverted)
            + usize::from(pins.output.1),
    )
}
