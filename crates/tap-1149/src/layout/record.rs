//! Describes a layout in the IR, for the BSDL, the SVF and whatever else looks at the chip later.

use std::collections::BTreeMap;

use bistro_ir::tap::{self, DataRegister, Field, FieldPurpose, Tap};
use bistro_ir::{Design, Netlist, PortBit};

use super::model::{Layout, Purpose, RUN_LATENCY};
use super::register::{Kind, ModeRegister, Register, RegisterId};

/// The number of cells in the identification register.
const IDCODE_BITS: u32 = 32;

/// The description of a layout's registers. It is made while the design still has its test pins,
/// after which the fields are named.
pub(crate) struct Record<'a> {
    layout: &'a Layout,
    /// The registers that have cells.
    registers: Vec<DataRegister>,
    /// The place in `registers` of each of those.
    places: BTreeMap<RegisterId, u32>,
}

impl<'a> Record<'a> {
    pub(crate) fn new(layout: &'a Layout, core: &Design) -> Self {
        let mut registers = Vec::new();
        let mut places = BTreeMap::new();
        for (id, register) in layout.registers.iter().filter(|(_, register)| register.length > 0) {
            places.insert(id, registers.len() as u32);
            let fields = fields(register, &core.netlist);
            registers.push(DataRegister::new(&register.name, register.length as u32, fields));
        }
        Self { layout, registers, places }
    }

    /// Enters the instructions, the registers and the clocks into the IR's TAP.
    pub(crate) fn enter(self, tap: &mut Tap) {
        let layout = self.layout;
        tap.instructions =
            (0..layout.instructions.len()).map(|place| self.instruction(place)).collect();
        tap.registers = self.registers;
        let from_tdi = layout.boundary.iter().flat_map(|&id| layout.registers[id].cells());
        tap.boundary = from_tdi.rev().copied().collect();

        let pads = &layout.pads;
        tap.system_clock = pads.system_clock();
        let other_clocks = pads.clocks.iter().skip(1).copied();
        tap.other_system_clocks = other_clocks.filter(|pin| pads.all.contains_key(pin)).collect();
        tap.at_speed = layout.at_speed;
        if let Some(runbist) = &layout.runbist {
            tap.self_test = Some(runbist.cycles + RUN_LATENCY);
            if pads.clocks.len() > 1 {
                tap.runbist_clock = Some(layout.run_clock(&runbist.clocks).unwrap_or(tap.pins.tck));
            }
        }
    }

    fn instruction(&self, place: usize) -> tap::Instruction {
        let layout = self.layout;
        let instruction = &layout.instructions[place];
        let chain = &instruction.chain;
        let chain_length = chain.iter().map(|&id| layout.registers[id].length as u32).sum();
        let (register, length) = match instruction.purpose {
            Purpose::Idcode => ("DEVICE_ID".to_owned(), IDCODE_BITS),
            Purpose::Bypass | Purpose::Clamp => ("BYPASS".to_owned(), 1),
            purpose if purpose.is_boundary() => ("BOUNDARY".to_owned(), chain_length),
            _ => (format!("DR_{}", instruction.name), chain_length),
        };

        let mut recorded = tap::Instruction::default();
        recorded.name.clone_from(&instruction.name);
        recorded.opcode = layout.opcode(place);
        recorded.register = register;
        recorded.length = length;
        recorded.segments = chain.iter().filter_map(|id| self.places.get(id).copied()).collect();
        recorded
    }
}

/// The field of the cells from `start` up to `end`.
fn span(name: impl Into<String>, start: usize, end: usize, purpose: FieldPurpose) -> Field {
    Field::new(name, start as u32..end as u32, purpose)
}

/// The field of one cell.
fn single(name: impl Into<String>, cell: usize, purpose: FieldPurpose) -> Field {
    span(name, cell, cell + 1, purpose)
}

fn fields(register: &Register, netlist: &Netlist) -> Vec<Field> {
    let length = register.length;
    match &register.kind {
        Kind::Inputs(cells) | Kind::Outputs(cells) => {
            let mut fields = Vec::new();
            let mut start = 0;
            for of_one_pin in cells.chunk_by(|a, b| a.pin == b.pin) {
                let pin = of_one_pin[0].pin;
                let end = start + of_one_pin.len();
                fields.push(span(netlist.bit_name(pin), start, end, FieldPurpose::Pin(pin)));
                start = end;
            }
            fields
        }
        Kind::Path { path, .. } => {
            let purpose = path.chain.map_or(FieldPurpose::Data, FieldPurpose::ScanChain);
            let mut fields = vec![span("cells", 0, path.length, purpose)];
            if path.flush > 0 {
                fields.push(span("flush", path.length, length, FieldPurpose::Internal));
            }
            fields
        }
        Kind::Mode(mode) => mode_fields(mode, netlist),
        Kind::Verdict { outputs, .. } => status_fields(outputs, netlist),
        Kind::Counter(_) => vec![
            span("count", 0, length - 1, FieldPurpose::Internal),
            single("running", length - 1, FieldPurpose::Internal),
        ],
        Kind::Functional | Kind::TestOnly => vec![span("cells", 0, length, FieldPurpose::Data)],
        Kind::Selector => vec![span("role", 0, length, FieldPurpose::Internal)],
        Kind::Control => vec![span("state", 0, length, FieldPurpose::Internal)],
        Kind::Shifter { .. } | Kind::Unscanned => Vec::new(),
    }
}

fn mode_fields(mode: &ModeRegister, netlist: &Netlist) -> Vec<Field> {
    let mut fields = Vec::new();
    for (cell, input) in mode.inputs.iter().enumerate() {
        let purpose = FieldPurpose::Control(netlist.net_of(input.pin));
        fields.push(single(netlist.bit_name(input.pin), cell, purpose));
    }
    fields.push(single("pulse", mode.pulse_cell(), FieldPurpose::Internal));
    for (number, &clock) in mode.clocks.iter().enumerate() {
        let name = format!("stop_{}", netlist.bit_name(clock));
        fields.push(single(name, mode.stop_cell(number), FieldPurpose::Internal));
    }
    if let Some(cell) = mode.tck_cell() {
        fields.push(single("run_on_tck", cell, FieldPurpose::Internal));
    }
    fields.extend(status_fields(&mode.outputs, netlist));
    fields
}

/// The fields of a register whose first cells capture these test outputs.
fn status_fields(outputs: &[PortBit], netlist: &Netlist) -> Vec<Field> {
    let field = |(cell, &pin): (usize, &PortBit)| {
        single(netlist.bit_name(pin), cell, FieldPurpose::Status(netlist.net_of(pin)))
    };
    outputs.iter().enumerate().map(field).collect()
}
