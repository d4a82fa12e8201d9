//! Describes a chip's TAP in the boundary-scan description language (BSDL) of IEEE 1149.1-2001.

use std::fmt::Display;

use bistro_ir::tap::{BoundaryCell, CellFunction, Instruction, Tap};
use bistro_ir::{Bits, Design, Direction, Origin, Port, PortBit, PortId, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::data_path::is_vhdl_keyword;
use crate::text::emit;

/// BSDL's own words that a port is likely to be called.
const RESERVED_WORDS: &str = "at_pins bidir bidir_in bidir_out bit bit_vector both boundary bypass \
    cap captures cell_data cell_info cell_type clamp clock clock_info clock_level control controlr \
    design_warning device_id expect_data extest highz idcode input internal intest keeper low \
    observe_only observing one output2 output3 package_pins pi po preload pull0 pull1 \
    register_access runbist sample string true upd usercode wait_duration weak0 weak1 x z zero";
/// The beginnings of BSDL's other words.
const RESERVED_PREFIXES: &str = "bc_ boundary_ bscan_ compliance_ component_ differential_ id_ \
    idcode_ instruction_ intest_ physical_pin pin_map port_grouping runbist_ tap_scan_";
/// The test data registers whose lengths the standard fixes, or that are declared elsewhere.
const STANDARD_REGISTERS: [&str; 3] = ["BOUNDARY", "BYPASS", "DEVICE_ID"];
/// The package pin numbers of a bus in one line.
const NUMBERS_IN_LINE: usize = 12;
/// What the pins do during RUNBIST and INTEST: the boundary register holds them.
const PINS_DURING_TEST: &str = "OBSERVING BOUNDARY AT_PINS";

struct Writer<'a> {
    design: &'a Design,
    tap: &'a Tap,
    /// The BSDL name of the chip.
    entity: String,
    /// The BSDL name of each port.
    ports: Vec<String>,
    text: String,
}

/// The boundary cells that a port has.
#[derive(Clone, Copy, Default)]
struct CellsOfPort {
    captures: bool,
    drives: bool,
    can_float: bool,
}

/// Renders the BSDL of a chip with a TAP. Its one package numbers the pins in order, and the user
/// is to replace those numbers.
pub fn write_bsdl(design: &Design) -> Result<String> {
    let tap = design.require_tap()?;
    let mut taken = FxHashSet::default();
    let ports =
        design.netlist.ports().map(|(_, port)| identifier(&port.name, &mut taken)).collect();
    let entity = identifier(&design.netlist.name, &mut taken);

    let mut writer = Writer { design, tap, entity, ports, text: String::new() };
    writer.entity_header();
    writer.package_pins();
    writer.tap_pins();
    writer.instructions();
    writer.boundary_register();
    writer.execution();
    Ok(writer.text + &format!("end {};\n", writer.entity))
}

/// A name that VHDL accepts, and that differs by more than case from those in `taken`.
fn identifier(name: &str, taken: &mut FxHashSet<String>) -> String {
    let mut words: Vec<&str> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let lower_case = words.join("_").to_lowercase();
    let is_allowed = lower_case.starts_with(|c: char| c.is_ascii_alphabetic())
        && !is_vhdl_keyword(&lower_case)
        && !RESERVED_WORDS.split(' ').any(|word| word == lower_case)
        && !RESERVED_PREFIXES.split(' ').any(|prefix| lower_case.starts_with(prefix));
    if !is_allowed {
        words.insert(0, "pin");
    }

    let base = words.join("_");
    let mut candidate = base.clone();
    let mut number = 0;
    while !taken.insert(candidate.to_lowercase()) {
        number += 1;
        candidate = format!("{base}_{number}");
    }
    candidate
}

/// Bits as BSDL writes them, with the bit nearest TDO last.
fn binary(bits: &[bool]) -> Bits {
    bits.iter().rev().copied().collect()
}

impl Writer<'_> {
    fn port(&self, port: PortId) -> &str {
        &self.ports[port.as_u32() as usize]
    }

    /// The index of a pin in its bus. BSDL has no negative index, so such a bus is numbered from 0.
    fn index(&self, pin: PortBit) -> Option<i32> {
        let range = self.design.netlist[pin.port].range?;
        Some(range.index(pin.offset) - range.left.min(range.right).min(0))
    }

    fn pin(&self, pin: PortBit) -> String {
        match self.index(pin) {
            Some(index) => format!("{}({index})", self.port(pin.port)),
            None => self.port(pin.port).to_owned(),
        }
    }

    fn attribute(&mut self, name: &str, value: impl Display) {
        emit!(self.text, "  attribute {name} of {} : entity is {value};", self.entity);
    }

    /// An attribute whose value is one string of items, with a line for each.
    fn list_attribute(&mut self, name: &str, items: &[String]) {
        let items = items.join(", \" &\n    \"");
        emit!(self.text, "  attribute {name} of {} : entity is\n    \"{items}\";", self.entity);
    }

    fn entity_header(&mut self) {
        let mut cells_of: FxHashMap<PortId, CellsOfPort> = FxHashMap::default();
        for cell in &self.tap.boundary {
            let cells = cells_of.entry(cell.pin.port).or_default();
            if matches!(cell.function, CellFunction::Input | CellFunction::Clock) {
                cells.captures = true;
            } else {
                cells.drives = true;
            }
            cells.can_float |= cell.function == CellFunction::Tristate;
        }
        let declare = |(id, port)| self.declaration(id, port, cells_of.get(&id).copied());
        let ports: Vec<String> = self.design.netlist.ports().map(declare).collect();

        emit!(self.text, "entity {} is", self.entity);
        emit!(self.text, "  generic (PHYSICAL_PIN_MAP : string := \"PACKAGE_PINS\");");
        emit!(self.text, "  port (\n    {}\n  );", ports.join(";\n    "));
        emit!(self.text, "  use STD_1149_1_2001.all;\n");
        self.attribute("COMPONENT_CONFORMANCE", "\"STD_1149_1_2001\"");
        self.attribute("PIN_MAP", "PHYSICAL_PIN_MAP");
    }

    /// The declaration of a port. If its name had to change, a comment gives the old one.
    fn declaration(&self, id: PortId, port: &Port, cells: Option<CellsOfPort>) -> String {
        let mode = match cells {
            Some(CellsOfPort { captures: true, drives: true, .. }) => "inout",
            Some(CellsOfPort { captures: true, drives: false, .. }) => "in",
            // In BSDL, `out` is an output that can float, and `buffer` is one that always drives.
            Some(CellsOfPort { can_float: true, .. }) => "out",
            Some(_) => "buffer",
            None if id == self.tap.pins.tdo.port => "out",
            None if port.origin == Origin::Test && port.direction == Direction::Input => "in",
            None => "linkage",
        };
        let left = self.index(PortBit { port: id, offset: 0 });
        let right = self.index(PortBit { port: id, offset: port.nets.len() as u32 - 1 });
        let kind = match left.zip(right) {
            Some((left, right)) if left < right => format!("bit_vector({left} to {right})"),
            Some((left, right)) => format!("bit_vector({left} downto {right})"),
            None => "bit".into(),
        };

        let name = self.port(id);
        if name == port.name {
            format!("{name} : {mode} {kind}")
        } else {
            format!("-- {}\n    {name} : {mode} {kind}", port.name.escape_default())
        }
    }

    fn package_pins(&mut self) {
        let mut pin_numbers = 1usize..;
        let mut entries = Vec::new();
        for (id, port) in self.design.netlist.ports() {
            let numbers = pin_numbers.by_ref().take(port.nets.len());
            let numbers: Vec<String> = numbers.map(|number| number.to_string()).collect();
            let lines: Vec<String> =
                numbers.chunks(NUMBERS_IN_LINE).map(|line| line.join(", ")).collect();
            let numbers = lines.join(", \" &\n      \"");
            let name = self.port(id);
            if port.range.is_some() {
                entries.push(format!("{name} : ({numbers})"));
            } else {
                entries.push(format!("{name} : {numbers}"));
            }
        }
        let map = entries.join(", \" &\n    \"");
        emit!(self.text, "  -- The pins in their order. Put your package's numbers here.");
        emit!(self.text, "  constant PACKAGE_PINS : PIN_MAP_STRING :=\n    \"{map}\";\n");
    }

    fn tap_pins(&mut self) {
        let pins = self.tap.pins;
        let hertz = 1e9 / f64::from(self.tap.period);
        let clock = format!("({hertz:.3e}, BOTH)");
        let attributes = [
            ("IN", pins.tdi, "true"),
            ("MODE", pins.tms, "true"),
            ("OUT", pins.tdo, "true"),
            ("CLOCK", pins.tck, &clock),
            ("RESET", pins.trst, "true"),
        ];
        for (role, pin, value) in attributes {
            let name = self.pin(pin);
            emit!(self.text, "  attribute TAP_SCAN_{role} of {name} : signal is {value};");
        }
        self.text.push('\n');
    }

    fn instructions(&mut self) {
        let instructions = &self.tap.instructions;
        // SAMPLE and PRELOAD are two names for one instruction.
        let mut named: Vec<(&str, &Instruction)> = Vec::new();
        for instruction in instructions {
            named.push((&instruction.name, instruction));
            if instruction.name == "SAMPLE" {
                named.push(("PRELOAD", instruction));
            }
        }
        let with_opcode = |(name, instruction): &(&str, &Instruction)| {
            format!("{name} ({})", binary(&instruction.opcode))
        };
        let opcodes: Vec<String> = named.iter().map(with_opcode).collect();

        let width = instructions[0].opcode.len();
        self.attribute("INSTRUCTION_LENGTH", width);
        self.list_attribute("INSTRUCTION_OPCODE", &opcodes);
        self.attribute(
            "INSTRUCTION_CAPTURE",
            format!("\"{}\"", binary(&Bits::from_number(1, width))),
        );
        self.attribute("IDCODE_REGISTER", format!("\"{:032b}\"", self.tap.idcode));
        self.list_attribute("REGISTER_ACCESS", &register_access(&named));
        self.text.push('\n');
    }

    fn boundary_register(&mut self) {
        let cells = self.tap.boundary.iter().enumerate();
        let controls = cells.clone().filter(|(_, cell)| cell.function == CellFunction::Control);
        let control_of: FxHashMap<PortBit, usize> =
            controls.map(|(number, cell)| (cell.pin, number)).collect();
        let entry = |(number, cell)| format!("{number} ({})", self.cell(cell, &control_of));
        let entries: Vec<String> = cells.map(entry).collect();
        self.attribute("BOUNDARY_LENGTH", entries.len());
        self.list_attribute("BOUNDARY_REGISTER", &entries);
    }

    /// A boundary cell's type, pin, function and safe level. `control_of` has the number of the
    /// control cell of each pin that can float.
    fn cell(&self, cell: &BoundaryCell, control_of: &FxHashMap<PortBit, usize>) -> String {
        let pin = self.pin(cell.pin);
        let safe = u8::from(cell.safe);
        match cell.function {
            CellFunction::Clock => format!("BC_4, {pin}, clock, X"),
            CellFunction::Input if cell.has_update => format!("BC_1, {pin}, input, {safe}"),
            CellFunction::Input => format!("BC_3, {pin}, input, {safe}"),
            CellFunction::Control => "BC_1, *, control, 0".into(),
            CellFunction::Tristate => {
                format!("BC_1, {pin}, output3, {safe}, {}, 0, Z", control_of[&cell.pin])
            }
            _ => format!("BC_1, {pin}, output2, {safe}"),
        }
    }

    /// Says how long RUNBIST and INTEST take, and what RUNBIST shows on a good chip.
    fn execution(&mut self) {
        let tap = self.tap;
        if let Some((cycles, runbist)) = tap.self_test.zip(tap.instruction("RUNBIST")) {
            let wait = format!("WAIT_DURATION ({} {cycles})", self.pin(tap.self_test_clock()));
            let all_ones: Bits = (0..runbist.length).map(|_| true).collect();
            let result = format!("EXPECT_DATA {}", binary(&all_ones));
            self.list_attribute("RUNBIST_EXECUTION", &[wait, PINS_DURING_TEST.into(), result]);
        }
        if tap.instruction("INTEST").is_some() {
            let wait = format!("WAIT_DURATION ({} 1)", self.pin(tap.pins.tck));
            self.list_attribute("INTEST_EXECUTION", &[wait, PINS_DURING_TEST.into()]);
        }
    }
}

/// For each test data register, its name and the names of the instructions that select it.
fn register_access(named: &[(&str, &Instruction)]) -> Vec<String> {
    let mut listed = FxHashSet::default();
    let mut entries = Vec::new();
    for (_, Instruction { register, length, .. }) in named {
        if !listed.insert(register) {
            continue;
        }
        let selecting = named.iter().filter(|(_, instruction)| instruction.register == *register);
        let names = selecting.map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
        if STANDARD_REGISTERS.contains(&register.as_str()) {
            entries.push(format!("{register} ({names})"));
        } else {
            entries.push(format!("{register}[{length}] ({names})"));
        }
    }
    entries
}
