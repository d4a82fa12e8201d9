//! What every test data register is built from: its cells, its controls, its serial input and the
//! clocks.

use std::collections::BTreeMap;

use bistro_ir::PortBit;
use bistro_logic::formula::Value;

use super::boundary::{BoundaryCells, UpdateStages};
use super::clocks::Clocks;
use super::local::Controllers;
use super::pins::Sides;
use super::port::Port;
use super::schematic::{Bit, CellInputs, Schematic, ShiftOrLoad, Trigger};
use crate::layout::{Layout, RegisterId};
use crate::table::Control;

pub(super) struct Frame<'a> {
    pub(super) layout: &'a Layout,
    pub(super) sides: Sides,
    pub(super) port: Port,
    pub(super) controllers: Controllers<'a>,
    pub(super) clocks: Clocks,
    /// The cells of each register. The cells of the design's own serial paths are left out.
    pub(super) cells: BTreeMap<RegisterId, Vec<Bit>>,
    /// What each register shifts in.
    pub(super) serial_inputs: BTreeMap<RegisterId, Value>,
}

impl Frame<'_> {
    /// One output of a register's local controller.
    pub(super) fn control(&self, id: RegisterId, control: Control) -> Value {
        self.controllers.get(id, control)
    }

    /// The value of each cell of a register.
    pub(super) fn values(&self, id: RegisterId) -> Vec<Value> {
        self.cells[&id].iter().map(|bit| bit.value).collect()
    }

    /// What the design drives where an output pin was.
    pub(super) fn output(&self, schematic: &mut Schematic, pin: PortBit) -> Value {
        schematic.net(self.sides.inner[&pin])
    }

    /// Each cell of a register, with the value that it takes in a shift.
    pub(super) fn links(&self, id: RegisterId) -> impl Iterator<Item = (Bit, Value)> {
        let shifted_in = self.serial_inputs.get(&id).copied().into_iter().chain(self.values(id));
        self.cells[&id].iter().copied().zip(shifted_in)
    }

    /// Builds a register on TCK that shifts, or captures `captured`. Any further cells hold during
    /// the capture.
    pub(super) fn capturing(&self, schematic: &mut Schematic, id: RegisterId, captured: &[Value]) {
        let controls = ShiftOrLoad {
            shift: self.control(id, Control::Shift),
            load: self.control(id, Control::Load),
        };
        for (place, (bit, shifted)) in self.links(id).enumerate() {
            let loaded = captured.get(place).copied().unwrap_or(bit.value);
            let next = schematic.cell(controls, CellInputs { held: bit.value, shifted, loaded });
            schematic.store(bit, Trigger::rising(self.port.tck), next);
        }
    }

    /// Puts the cells of a boundary register at their pins, and returns what they capture.
    pub(super) fn attach(&self, schematic: &mut Schematic, id: RegisterId) -> Vec<Value> {
        let update = self.control(id, Control::Update);
        let boundary = BoundaryCells {
            pads: &self.layout.pads,
            sides: &self.sides,
            update_stages: UpdateStages { tck: self.port.tck, update, keep: Value::TRUE },
            drive: self.control(id, Control::Drive),
        };
        let cells = self.layout.registers[id].cells().iter().zip(&self.cells[&id]);
        cells.map(|(&cell, bit)| boundary.attach(schematic, cell, bit.value)).collect()
    }
}
