//! Boundary cells. Each captures the signal that passes it, and can drive its own value in place
//! of that signal.

use bistro_ir::NetId;
use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_logic::formula::Value;

use super::pins::Sides;
use super::schematic::{Schematic, Trigger};
use crate::pads::{Driver, DriverPin, Pad, Pads};

/// The controls of update stages.
#[derive(Clone, Copy)]
pub(super) struct UpdateStages {
    pub(super) tck: Value,
    /// Is 1 in Update-DR.
    pub(super) update: Value,
    /// The stages are cleared at each falling edge at which this is 0.
    pub(super) keep: Value,
}

impl UpdateStages {
    /// Adds a stage that takes `value` at TCK's falling edge in Update-DR, and returns its output.
    pub(super) fn add(self, schematic: &mut Schematic, hint: &str, value: Value) -> Value {
        let bit = schematic.bit(hint);
        let updated = schematic.mux(self.update, bit.value, value);
        let next = schematic.and(&[updated, self.keep]);
        schematic.store(bit, Trigger::falling(self.tck), next);
        bit.value
    }
}

/// What the boundary cells of one register share.
pub(super) struct BoundaryCells<'a> {
    pub(super) pads: &'a Pads,
    pub(super) sides: &'a Sides,
    pub(super) update_stages: UpdateStages,
    /// Is 1 while the cells drive their own values.
    pub(super) drive: Value,
}

impl BoundaryCells<'_> {
    /// Puts a cell at its pin, and returns what the cell captures.
    pub(super) fn attach(
        &self,
        schematic: &mut Schematic,
        cell: BoundaryCell,
        shift_stage: Value,
    ) -> Value {
        let inner = self.sides.inner[&cell.pin];
        let outer = self.sides.outer[&cell.pin];
        let mut held = shift_stage;
        if cell.has_update {
            let hint = format!("{}_update", schematic.builder.design().netlist.bit_name(cell.pin));
            held = self.update_stages.add(schematic, &hint, shift_stage);
        }

        match (&self.pads.all[&cell.pin], cell.function) {
            (Pad::Shared { drivers, .. }, CellFunction::Control) => {
                self.control_cell(schematic, drivers, held)
            }
            (Pad::Shared { drivers, .. }, CellFunction::Tristate) => {
                self.data_cell(schematic, drivers, held)
            }
            (Pad::Shared { readers, .. }, _) => {
                let on_pin = schematic.net(outer);
                let seen = schematic.mux(self.drive, on_pin, held);
                for &reader in readers.iter().flatten() {
                    schematic.connect(reader, seen);
                }
                on_pin
            }
            (Pad::Clock, _) => schematic.net(outer),
            (Pad::Input, _) => self.between(schematic, outer, inner, held),
            (Pad::Output | Pad::Linkage(_), _) => self.between(schematic, inner, outer, held),
        }
    }

    /// A cell that passes `from` on to `to`, or drives `held` there. Returns the value of `from`.
    fn between(&self, schematic: &mut Schematic, from: NetId, to: NetId, held: Value) -> Value {
        let passing = schematic.net(from);
        let chosen = schematic.mux(self.drive, passing, held);
        schematic.drive(to, chosen);
        passing
    }

    /// The cell that enables a pin's first driver, and switches its other drivers off. Returns
    /// whether the design enables any of them.
    fn control_cell(&self, schematic: &mut Schematic, drivers: &[Driver], held: Value) -> Value {
        for (place, driver) in drivers.iter().enumerate() {
            self.replace(schematic, driver.enable, if place == 0 { held } else { Value::FALSE });
        }
        let enables: Vec<Value> =
            drivers.iter().map(|driver| level(schematic, driver.enable)).collect();
        schematic.or(&enables)
    }

    /// The cell that gives a pin's first driver its data. Returns the data of the driver that the
    /// design enables.
    fn data_cell(&self, schematic: &mut Schematic, drivers: &[Driver], held: Value) -> Value {
        self.replace(schematic, drivers[0].data, held);
        let mut driven = level(schematic, drivers[0].data);
        for driver in &drivers[1..] {
            let enable = level(schematic, driver.enable);
            let data = level(schematic, driver.data);
            driven = schematic.mux(enable, driven, data);
        }
        driven
    }

    /// Gives an input of a tri-state driver `value` while the cells drive.
    fn replace(&self, schematic: &mut Schematic, pin: DriverPin, value: Value) {
        let normal = level(schematic, pin);
        let chosen = schematic.mux(self.drive, normal, value);
        schematic.connect(pin.terminal, chosen ^ !pin.control.active_high);
    }
}

/// Whether the design has an input of a tri-state driver at its active level.
fn level(schematic: &mut Schematic, pin: DriverPin) -> Value {
    schematic.net(pin.control.net) ^ !pin.control.active_high
}
