//! Adds the gates of the TAP and of every register behind it.
//!
//! All the logic is first written as one formula between flip-flops and nets, so that constants
//! fold and equal parts are shared. The gates are made last.

mod boundary;
mod built_registers;
mod clocks;
mod frame;
mod local;
mod pin_registers;
mod pins;
mod port;
mod schematic;

use std::collections::BTreeMap;

use bistro_ir::Design;
use bistro_ir::tap::Pins;
use bistro_logic::formula::Value;

use self::clocks::{Clocks, ModeRequests};
use self::frame::Frame;
use self::local::Controllers;
use self::pins::Sides;
use self::port::Port;
use self::schematic::{Bit, Schematic, Trigger};
use crate::bus::Bus;
use crate::layout::{Kind, Layout, RegisterId};
use crate::table::{Control, Table};

/// Builds the layout into the design, and returns the pins of the TAP.
pub(crate) fn build(
    design: &mut Design,
    layout: &Layout,
    table: &Table,
    bus: &Bus,
    idcode: u32,
) -> Pins {
    let mut whole = Schematic::new(design);
    let schematic = &mut whole;
    let sides = pins::cut(&mut schematic.builder, &layout.pads);
    let pins = pins::add_standard(&mut schematic.builder);
    let port = Port::build(schematic, pins, layout, bus);
    let controllers = Controllers::build(schematic, &port, table, bus);

    let Cells { bits, serial_outputs } = declare_cells(schematic, layout, &sides);
    port.drive_tdo(schematic, layout, &serial_outputs, idcode);
    let serial_inputs =
        select_serial_inputs(schematic, layout, &port, &controllers, &serial_outputs);

    let requests = ModeRequests::declare(schematic, layout);
    let run_goes_on = run_conditions(layout, &controllers, &bits);
    let clocks = Clocks::build(schematic, layout, &port, &sides, &requests, &run_goes_on);

    let frame = Frame { layout, sides, port, controllers, clocks, cells: bits, serial_inputs };
    pin_registers::build(schematic, &frame, &requests);
    built_registers::build(schematic, &frame);
    whole.finish();
    pins
}

/// The cells of all registers, before their flip-flops are made.
struct Cells {
    /// The cells of each register. The cells of the design's own serial paths are left out.
    bits: BTreeMap<RegisterId, Vec<Bit>>,
    /// What each register shifts out.
    serial_outputs: BTreeMap<RegisterId, Value>,
}

fn declare_cells(schematic: &mut Schematic, layout: &Layout, sides: &Sides) -> Cells {
    let mut cells = Cells { bits: BTreeMap::new(), serial_outputs: BTreeMap::new() };
    for (id, register) in &layout.registers {
        let mut end_of_path = None;
        let bits = match &register.kind {
            Kind::Path { path, .. } => {
                let flush_cells = schematic.word(&register.name, path.flush);
                end_of_path = Some(schematic.net(sides.inner[&path.output]));
                flush_cells
            }
            Kind::Functional => built_registers::stored_cells(schematic, &layout.storage[&id]),
            _ => schematic.word(&register.name, register.length),
        };
        if let Some(output) = bits.last().map(|bit| bit.value).or(end_of_path) {
            cells.serial_outputs.insert(id, output);
        }
        cells.bits.insert(id, bits);
    }
    cells
}

/// What each register shifts in: TDI or another register, as its local controller selects.
///
/// A register whose clock arrives late gets the other register's output through a lockup flip-flop
/// on TCK's falling edge. TDI needs none, because a tester changes it on that edge.
fn select_serial_inputs(
    schematic: &mut Schematic,
    layout: &Layout,
    port: &Port,
    controllers: &Controllers,
    serial_outputs: &BTreeMap<RegisterId, Value>,
) -> BTreeMap<RegisterId, Value> {
    let is_on_core_clock =
        |id: RegisterId| layout.builds_registers && layout.registers[id].cells().is_empty();
    let mut lockups = BTreeMap::new();
    let mut serial_inputs = BTreeMap::new();
    for (id, sources) in layout.sources() {
        let mut choices = Vec::new();
        for source in sources {
            let Some(source) = source else {
                choices.push(port.tdi);
                continue;
            };
            let output = serial_outputs[&source];
            let share_clock = is_on_core_clock(id) && is_on_core_clock(source);
            if layout.registers[id].is_late() && !share_clock {
                let lockup = || schematic.delayed("lockup", Trigger::falling(port.tck), output);
                choices.push(*lockups.entry(source).or_insert_with(lockup));
            } else {
                choices.push(output);
            }
        }
        serial_inputs.insert(id, controllers.serial_input(schematic, id, choices));
    }
    serial_inputs
}

/// The signals that each keep a run going: the counter until it ends, and RUNBIST while it is
/// selected.
fn run_conditions(
    layout: &Layout,
    controllers: &Controllers,
    cells: &BTreeMap<RegisterId, Vec<Bit>>,
) -> Vec<Value> {
    let conditions = layout.registers.iter().filter_map(|(id, register)| match register.kind {
        Kind::Counter(_) => cells[&id].last().map(|bit| bit.value),
        Kind::Verdict { .. } => Some(controllers.get(id, Control::Test)),
        _ => None,
    });
    conditions.collect()
}
