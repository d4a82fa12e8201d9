//! Describes a chip's port in BSDL, as of IEEE 1149.1-2001.

use bistro_ir::tap::{CellFunction, Tap};
use bistro_ir::{Bits, Design, Direction, PortBit, PortId, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::is_vhdl_keyword;
use crate::text::emit;

/// BSDL's own words that a port is likely to be called. So is none that starts with one of the prefixes.
const RESERVED: &str = "at_pins bidir bidir_in bidir_out bit bit_vector both boundary bypass cap captures cell_data \
    cell_info cell_type clamp clock clock_info clock_level control controlr design_warning device_id expect_data extest \
    highz idcode input internal intest keeper low observe_only observing one output2 output3 package_pins pi po preload \
    pull0 pull1 register_access runbist sample string true upd usercode wait_duration weak0 weak1 x z zero";
const PREFIXES: [&str; 15] = [
    "bc_",
    "boundary_",
    "bscan_",
    "compliance_",
    "component_",
    "differential_",
    "id_",
    "idcode_",
    "instruction_",
    "intest_",
    "physical_pin",
    "pin_map",
    "port_grouping",
    "runbist_",
    "tap_scan_",
];

struct Writer<'a> {
    design: &'a Design,
    tap: &'a Tap,
    entity: String,
    ports: Vec<String>,
    text: String,
}

/// A name that VHDL takes, and that differs from the others by more than case.
fn identifier(name: &str, taken: &mut FxHashSet<String>) -> String {
    let words = Vec::from_iter(
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()),
    );
    let (plain, lower) = (words.join("_"), words.join("_").to_lowercase());
    let is_free = plain.starts_with(|c: char| c.is_ascii_alphabetic())
        && !is_vhdl_keyword(&lower)
        && !RESERVED.split(' ').any(|word| word == lower)
        && !PREFIXES.iter().any(|prefix| lower.starts_with(prefix));
    let base = if is_free { plain } else { [&["pin"], &words[..]].concat().join("_") };
    let numbered = (1..).map(|number| format!("{base}_{number}"));
    std::iter::once(base.clone())
        .chain(numbered)
        .find(|name| taken.insert(name.to_lowercase()))
        .unwrap_or_default()
}

fn binary(bits: &[bool]) -> Bits {
    bits.iter().rev().copied().collect()
}

/// Renders the description. Its one package numbers the pins in order, for the user to replace.
pub fn write_bsdl(design: &Design) -> Result<String> {
    let (tap, mut taken) = (design.require_tap()?, FxHashSet::default());
    let ports =
        design.netlist.ports().map(|(_, port)| identifier(&port.name, &mut taken)).collect();
    let entity = identifier(&design.netlist.name, &mut taken);
    let mut writer = Writer { design, tap, entity, ports, text: String::new() };
    writer.pins();
    writer.instructions();
    writer.boundary();
    writer.execution();
    Ok(writer.text + &format!("end {};\n", writer.entity))
}

impl Writer<'_> {
    fn port(&self, port: PortId) -> &str {
        &self.ports[port.as_u32() as usize]
    }

    /// BSDL has no negative index, so such a bus is numbered from 0.
    fn index(&self, pin: PortBit) -> Option<i32> {
        let range = self.design.netlist[pin.port].range?;
        Some(range.index(pin.offset) - range.left.min(range.right).min(0))
    }

    fn pin(&self, pin: PortBit) -> String {
        format!(
            "{}{}",
            self.port(pin.port),
            self.index(pin).map(|index| format!("({index})")).unwrap_or_default()
        )
    }

    fn attribute(&mut self, name: &str, value: impl std::fmt::Display) {
        emit!(self.text, "  attribute {name} of {} : entity is {value};", self.entity);
    }

    fn list(&mut self, name: &str, items: impl IntoIterator<Item = String>) {
        let items = Vec::from_iter(items).join(", \" &\n    \"");
        emit!(self.text, "  attribute {name} of {} : entity is\n    \"{items}\";", self.entity);
    }

    fn pins(&mut self) {
        let (netlist, pins) = (&self.design.netlist, self.tap.pins);
        let mut uses = FxHashMap::<PortId, [bool; 2]>::default();
        for cell in &self.tap.boundary {
            let is_input = matches!(cell.function, CellFunction::Input | CellFunction::Clock);
            uses.entry(cell.pin.port).or_default()[usize::from(!is_input)] = true;
        }
        let declare = |(id, port): (PortId, &bistro_ir::Port)| {
            let mode = match uses.get(&id) {
                Some([true, true]) => "inout",
                Some([true, false]) => "in",
                Some(_) => "out",
                None if id == pins.tdo.port => "out",
                None if port.direction == Direction::Input => "in",
                None => "linkage",
            };
            let kind = match [0, port.nets.len() as u32 - 1]
                .map(|offset| self.index(PortBit { port: id, offset }))
            {
                [Some(left), Some(right)] => format!(
                    "bit_vector({left} {} {right})",
                    if left < right { "to" } else { "downto" }
                ),
                _ => "bit".into(),
            };
            let name = self.port(id);
            let was =
                (name != port.name).then(|| format!("-- {}\n    ", port.name.escape_default()));
            format!("{}{name} : {mode} {kind}", was.unwrap_or_default())
        };
        let ports = Vec::from_iter(netlist.ports().map(declare)).join(";\n    ");
        emit!(
            self.text,
            "entity {} is\n  generic (PHYSICAL_PIN_MAP : string := \"PACKAGE_PINS\");",
            self.entity
        );
        emit!(self.text, "  port (\n    {ports}\n  );\n  use STD_1149_1_2001.all;\n");
        self.attribute("COMPONENT_CONFORMANCE", "\"STD_1149_1_2001\"");
        self.attribute("PIN_MAP", "PHYSICAL_PIN_MAP");

        let mut numbers = 1..;
        let map = Vec::from_iter(netlist.ports().map(|(id, port)| {
            let own = Vec::from_iter(
                numbers.by_ref().take(port.nets.len()).map(|number: usize| number.to_string()),
            );
            let own =
                Vec::from_iter(own.chunks(12).map(|line| line.join(", "))).join(", \" &\n      \"");
            format!(
                "{} : {}",
                self.port(id),
                if port.range.is_some() { format!("({own})") } else { own }
            )
        }));
        emit!(self.text, "  -- The pins in their order. Put your package's numbers here.");
        emit!(
            self.text,
            "  constant PACKAGE_PINS : PIN_MAP_STRING :=\n    \"{}\";\n",
            map.join(", \" &\n    \"")
        );

        let clock = format!("({:.3e}, BOTH)", 1e9 / f64::from(self.tap.period));
        let roles = [
            ("IN", pins.tdi),
            ("MODE", pins.tms),
            ("OUT", pins.tdo),
            ("CLOCK", pins.tck),
            ("RESET", pins.trst),
        ];
        for (role, pin) in roles {
            let (name, value) = (self.pin(pin), if pin == pins.tck { &clock } else { "true" });
            emit!(self.text, "  attribute TAP_SCAN_{role} of {name} : signal is {value};");
        }
        self.text.push('\n');
    }

    fn instructions(&mut self) {
        let (all, mut names) = (&self.tap.instructions, Vec::new());
        for own in all {
            names.push((own.name.as_str(), own));
            names.extend((own.name == "SAMPLE").then_some(("PRELOAD", own)));
        }
        let width = all[0].opcode.len();
        self.attribute("INSTRUCTION_LENGTH", width);
        self.list(
            "INSTRUCTION_OPCODE",
            names.iter().map(|(name, own)| format!("{name} ({})", binary(&own.opcode))),
        );
        self.attribute(
            "INSTRUCTION_CAPTURE",
            format!("\"{}\"", binary(&Bits::from_number(1, width))),
        );
        self.attribute("IDCODE_REGISTER", format!("\"{:032b}\"", self.tap.idcode));
        let mut seen = FxHashSet::default();
        let registers = all.iter().filter(|own| seen.insert(&own.register)).map(|first| {
            let users = Vec::from_iter(
                names.iter().filter(|own| own.1.register == first.register).map(|own| own.0),
            );
            let is_standard =
                ["BOUNDARY", "BYPASS", "DEVICE_ID"].contains(&first.register.as_str());
            let length = (!is_standard).then(|| format!("[{}]", first.length));
            format!("{}{} ({})", first.register, length.unwrap_or_default(), users.join(", "))
        });
        self.list("REGISTER_ACCESS", registers);
        self.text.push('\n');
    }

    fn boundary(&mut self) {
        let cells = self.tap.boundary.iter().enumerate();
        let controls = FxHashMap::from_iter(
            cells
                .clone()
                .filter(|(_, cell)| cell.function == CellFunction::Control)
                .map(|(number, cell)| (cell.pin, number)),
        );
        let entries = Vec::from_iter(cells.map(|(number, cell)| {
            let (pin, safe) = (self.pin(cell.pin), u8::from(cell.safe));
            match cell.function {
                CellFunction::Clock => format!("{number} (BC_4, {pin}, clock, X)"),
                CellFunction::Input => format!(
                    "{number} (BC_{}, {pin}, input, {safe})",
                    if cell.has_update { 1 } else { 3 }
                ),
                CellFunction::Control => format!("{number} (BC_1, *, control, 0)"),
                CellFunction::Tristate => format!(
                    "{number} (BC_1, {pin}, output3, {safe}, {}, 0, Z)",
                    controls[&cell.pin]
                ),
                _ => format!("{number} (BC_1, {pin}, output2, {safe})"),
            }
        }));
        self.attribute("BOUNDARY_LENGTH", entries.len());
        self.list("BOUNDARY_REGISTER", entries);
    }

    fn execution(&mut self) {
        const PINS: &str = "OBSERVING BOUNDARY AT_PINS";
        let tap = self.tap;
        if let Some((cycles, own)) = tap.self_test.zip(tap.instruction("RUNBIST")) {
            let clock = self.pin(tap.self_test_clock());
            let result = Bits::from_iter((0..own.length).map(|_| true)).to_hex();
            self.list(
                "RUNBIST_EXECUTION",
                [
                    format!("WAIT_DURATION ({clock} {cycles})"),
                    PINS.into(),
                    format!("EXPECT_DATA {result}"),
                ],
            );
        }
        if tap.instruction("INTEST").is_some() {
            self.list(
                "INTEST_EXECUTION",
                [format!("WAIT_DURATION ({} 1)", self.pin(tap.pins.tck)), PINS.into()],
            );
        }
    }
}
