//! Boundary cells. Each captures what passes it, and can stand in for that.

use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_logic::formula::Value;

use super::pins::Sides;
use super::schematic::{Schematic, Trigger};
use crate::pads::{DriverPin, Pad, Pads};

/// What the cells of one register share.
pub(super) struct Edge<'a> {
    pub(super) pads: &'a Pads,
    pub(super) sides: &'a Sides,
    pub(super) tck: Value,
    pub(super) update: Value,
    pub(super) drive: Value,
}

fn level(s: &mut Schematic, pin: DriverPin) -> Value {
    s.net(pin.control.net) ^ !pin.control.active_high
}

/// A stage that takes `value` on the falling edge in Update-DR, as long as `keep` is 1.
pub(super) fn update_stage(
    s: &mut Schematic,
    hint: &str,
    [tck, update, keep]: [Value; 3],
    value: Value,
) -> Value {
    let bit = s.bit(hint);
    let next = s.mux(update, bit.value, value);
    let next = s.and(&[next, keep]);
    s.store(bit, Trigger::falling(tck), next);
    bit.value
}

impl Edge<'_> {
    /// Puts a cell with this shift stage at its pin, and returns what it captures. Of several drivers of one
    /// pin, the first takes the cells' values and the others are switched off.
    pub(super) fn attach(&self, s: &mut Schematic, cell: BoundaryCell, stage: Value) -> Value {
        let (inner, outer) = (self.sides.inner[&cell.pin], self.sides.outer[&cell.pin]);
        let hint = format!("{}_update", s.builder.design().netlist.bit_name(cell.pin));
        let held = if cell.has_update {
            update_stage(s, &hint, [self.tck, self.update, Value::TRUE], stage)
        } else {
            stage
        };
        let replace = |s: &mut Schematic, pin: DriverPin, with: Value| {
            let own = level(s, pin);
            let value = s.mux(self.drive, own, with);
            s.connect(pin.terminal, value ^ !pin.control.active_high);
        };
        match (&self.pads.all[&cell.pin], cell.function) {
            (Pad::Shared { drivers, .. }, CellFunction::Control) => {
                (0..).zip(drivers).for_each(|(place, driver)| {
                    replace(s, driver.enable, if place == 0 { held } else { Value::FALSE })
                });
                let enables = Vec::from_iter(drivers.iter().map(|driver| level(s, driver.enable)));
                s.or(&enables)
            }
            (Pad::Shared { drivers, .. }, CellFunction::Tristate) => {
                replace(s, drivers[0].data, held);
                let first = level(s, drivers[0].data);
                drivers[1..].iter().fold(first, |before, driver| {
                    let [enable, data] = [driver.enable, driver.data].map(|pin| level(s, pin));
                    s.mux(enable, before, data)
                })
            }
            (Pad::Shared { readers, .. }, _) => {
                let pin = s.net(outer);
                let seen = s.mux(self.drive, pin, held);
                readers.iter().flatten().for_each(|&reader| s.connect(reader, seen));
                pin
            }
            (Pad::Clock, _) => s.net(outer),
            (pad, _) => {
                let [from, to] =
                    if matches!(pad, Pad::Input) { [outer, inner] } else { [inner, outer] };
                let passing = s.net(from);
                let value = s.mux(self.drive, passing, held);
                s.drive(to, value);
                passing
            }
        }
    }
}
