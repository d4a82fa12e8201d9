//! The gates of the port and of all that it controls.

mod boundary;
mod clocks;
mod front;
mod local;
mod pins;
mod planned;
mod port;
mod schematic;

use std::collections::BTreeMap;

use bistro_ir::tap::Pins;
use bistro_ir::{Design, PortBit};
use bistro_logic::formula::Value;

use self::clocks::{Clocks, Demands};
use self::local::Controllers;
use self::pins::Sides;
use self::port::Port;
use self::schematic::{Bit, Schematic, Trigger};
use crate::bus::Bus;
use crate::layout::{Kind, Layout, RegisterId};
use crate::planned::Planned;
use crate::table::{Control, Table};

/// All that the registers are built from.
struct Frame<'a> {
    layout: &'a Layout,
    sides: Sides,
    port: Port,
    controllers: Controllers<'a>,
    clocks: Clocks,
    /// The cells of each register. Those of the design's own chains are left out.
    cells: BTreeMap<RegisterId, Vec<Bit>>,
    /// What each register shifts in.
    inputs: BTreeMap<RegisterId, Value>,
}

pub(crate) fn build(
    design: &mut Design,
    layout: &Layout,
    planned: Option<&Planned>,
    (table, bus): (&Table, &Bus),
    idcode: u32,
) -> Pins {
    let mut schematic = Schematic::new(design);
    let s = &mut schematic;
    let (sides, pins) =
        (pins::part(&mut s.builder, &layout.pads), pins::add_standard(&mut s.builder));
    let port = Port::build(s, pins, layout, bus);
    let controllers = Controllers::build(s, &port, table, bus);

    let (mut cells, mut outputs) = (BTreeMap::new(), BTreeMap::new());
    for (id, register) in &layout.registers {
        let own = match (&register.kind, planned) {
            (Kind::Path(path), _) => s.word(&register.name, path.flush),
            (Kind::Functional, Some(planned)) => planned::cells(s, planned, id),
            _ => s.word(&register.name, register.length),
        };
        let end = if let Kind::Path(path) = register.kind {
            Some(s.net(sides.inner[&path.output]))
        } else {
            None
        };
        outputs.extend(own.last().map(|bit| bit.value).or(end).map(|output| (id, output)));
        cells.insert(id, own);
    }
    port.drive_tdo(s, layout, &outputs, idcode);
    // What another clock's edge changes waits for the falling edge. TDI does so by itself.
    let mut lockups = BTreeMap::new();
    let serial_input = |(id, sources): (RegisterId, Vec<Option<RegisterId>>)| {
        let is_on_core =
            |id: RegisterId| layout.is_planned && layout.registers[id].cells().is_empty();
        let source = |source: Option<RegisterId>| match source {
            None => port.tdi,
            Some(source)
                if !layout.registers[id].is_late() || is_on_core(id) && is_on_core(source) =>
            {
                outputs[&source]
            }
            Some(source) => *lockups.entry(source).or_insert_with(|| {
                s.delayed("lockup", Trigger::falling(port.tck), outputs[&source])
            }),
        };
        let sources = sources.into_iter().map(source).collect();
        (id, controllers.serial_input(s, id, sources))
    };
    let inputs = layout.sources().into_iter().map(serial_input).collect();

    let (step, system) =
        (s.bit("step"), layout.pads.system_clock().map(|pin| s.net(sides.outer[&pin])));
    let counts = layout.registers.iter().filter_map(|(id, register)| match register.kind {
        Kind::Counter(_) => cells[&id].last().map(|bit| bit.value),
        Kind::Verdict { .. } => Some(controllers.get(id, Control::Test)),
        _ => None,
    });
    let has_mode =
        layout.registers.values().any(|register| matches!(register.kind, Kind::Mode { .. }));
    let demands = Demands {
        step: if has_mode { step.value } else { Value::FALSE },
        counting: s.or(&Vec::from_iter(counts)),
    };
    let clocks = clocks::build(s, layout, &port, system, demands);
    layout.pads.clock.iter().for_each(|pin| s.drive(sides.inner[pin], clocks.core));

    let frame = Frame { layout, sides, port, controllers, clocks, cells, inputs };
    let stepping = frame.front(s);
    s.drive(step.net, stepping);
    match planned {
        Some(planned) => frame.planned(s, planned),
        None => layout.boundary.iter().for_each(|&id| frame.plain_boundary(s, id)),
    }
    schematic.finish();
    pins
}

impl Frame<'_> {
    fn control(&self, id: RegisterId, control: Control) -> Value {
        self.controllers.get(id, control)
    }

    /// What the design drives where a pin was.
    fn inner(&self, s: &mut Schematic, pin: PortBit) -> Value {
        s.net(self.sides.inner[&pin])
    }

    /// Each cell of a register, with what it takes in a shift.
    fn links(&self, id: RegisterId) -> impl Iterator<Item = (Bit, Value)> {
        let cells = self.cells[&id].iter().copied();
        cells
            .clone()
            .zip(self.inputs.get(&id).copied().into_iter().chain(cells.map(|bit| bit.value)))
    }

    /// Builds a register on TCK that captures these values. Cells past the last hold instead.
    fn capturing(&self, s: &mut Schematic, id: RegisterId, captured: &[Value]) {
        let controls = [Control::Shift, Control::Load].map(|control| self.control(id, control));
        for (place, (bit, before)) in self.links(id).enumerate() {
            let next = s.cell(
                controls,
                [bit.value, before, captured.get(place).copied().unwrap_or(bit.value)],
            );
            s.store(bit, Trigger::rising(self.port.tck), next);
        }
    }

    /// Puts a boundary register's cells at their pins, and returns what they capture.
    fn attach(&self, s: &mut Schematic, id: RegisterId) -> Vec<Value> {
        let [update, drive] =
            [Control::Update, Control::Drive].map(|control| self.control(id, control));
        let edge = boundary::Edge {
            pads: &self.layout.pads,
            sides: &self.sides,
            tck: self.port.tck,
            update,
            drive,
        };
        self.layout.registers[id]
            .cells()
            .iter()
            .zip(&self.cells[&id])
            .map(|(&cell, bit)| edge.attach(s, cell, bit.value))
            .collect()
    }

    fn plain_boundary(&self, s: &mut Schematic, id: RegisterId) {
        let captured = self.attach(s, id);
        self.capturing(s, id, &captured);
    }
}
