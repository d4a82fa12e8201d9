//! Reads a chip's BSDL file with an outside tool, the Python package `bsdl_parser`.
//!
//! The tests of the TAP learn a chip's pins, instructions and boundary cells from this description,
//! as a board tester would. They therefore fail if the BSDL and the hardware disagree.

use std::ops::Range;

use serde_json::Value;

use crate::shell::Shell;

/// A Python script that prints a BSDL file as JSON.
///
/// The parser expects names in `collections` that Python 3.10 keeps only in `collections.abc`, so
/// the script copies them first. In a whole file, the parser passes over a `RUNBIST_EXECUTION` that
/// is split into several strings. So the script joins those, and gives them to the grammar's rule.
const PARSE: &str = r#"import collections, collections.abc, re, sys
for name in collections.abc.__all__: setattr(collections, name, getattr(collections.abc, name))
from bsdl_parser.bsdl import bsdlParser
for attribute in re.findall('attribute RUNBIST_EXECUTION[^;]*;', open(sys.argv[1]).read()):
    bsdlParser().parse(re.sub(r'"\s*&\s*"', '', attribute), 'runbist_description')
from bsdl_parser.bsdl2json import bsdl2json
bsdl2json(sys.argv[1])"#;

const TAP_PINS: [&str; 5] = ["tck", "tms", "tdi", "tdo", "trst_n"];

/// A boundary cell.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// The cell's BSDL function in lower case, such as `input` or `output3`.
    pub(crate) function: String,
    /// The index of the cell's pin in [`Description::pins`], if it has a pin.
    pub(crate) pin: Option<usize>,
    /// For an output that can float: its control cell, and the value there that disables it.
    pub(crate) control: Option<(usize, bool)>,
}

/// An instruction of the TAP.
#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub(crate) name: String,
    pub(crate) opcode: Vec<bool>,
    /// The name of the test data register that the instruction selects.
    pub(crate) register: String,
    /// The number of bits in the selected register.
    pub(crate) length: usize,
}

/// What a BSDL file says of a chip. Each list of bits starts with the bit that is shifted first.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    /// The name of the top module.
    pub(crate) entity: String,
    /// Each port that is not the TAP's, with the range of its bits in `pins`.
    pub(crate) ports: Vec<(String, Range<usize>)>,
    /// The pins of those ports, leftmost bit first. Bit 1 of the port `a` is named `a1`.
    pub(crate) pins: Vec<String>,
    pub(crate) instructions: Vec<Instruction>,
    /// The value that the instruction register takes in Capture-IR.
    pub(crate) capture: Vec<bool>,
    pub(crate) idcode: Vec<bool>,
    /// The boundary cells, starting with the one nearest TDO.
    pub(crate) cells: Vec<Cell>,
    /// The parser's whole output.
    pub(crate) parsed: Value,
}

/// The parser's output for a BSDL file, or `None` if the parser rejects the file.
pub(crate) fn parse(shell: &Shell, file: &str) -> Option<Value> {
    shell.write("parse_bsdl.py", PARSE);
    let outcome = shell.try_run(&format!("python3 parse_bsdl.py {file}"));
    serde_json::from_str(&outcome.out).ok()
}

/// Every value other than null that is stored under `key`, at any depth.
pub(crate) fn find<'a>(value: &'a Value, key: &str) -> Vec<&'a Value> {
    match value {
        Value::Object(map) => {
            let mut found = Vec::new();
            for (name, inner) in map {
                if name == key && !inner.is_null() {
                    found.push(inner);
                } else {
                    found.extend(find(inner, key));
                }
            }
            found
        }
        Value::Array(items) => items.iter().flat_map(|item| find(item, key)).collect(),
        _ => Vec::new(),
    }
}

/// All the strings in a value, in order.
pub(crate) fn words(value: &Value) -> Vec<&str> {
    match value {
        Value::Object(map) => map.values().flat_map(words).collect(),
        Value::Array(items) => items.iter().flat_map(words).collect(),
        _ => value.as_str().into_iter().collect(),
    }
}

/// All the strings under `key`, joined into one.
fn text(value: &Value, key: &str) -> String {
    find(value, key).into_iter().flat_map(words).collect()
}

/// The items of all the arrays under `key`.
fn list<'a>(value: &'a Value, key: &str) -> Vec<&'a Value> {
    find(value, key).into_iter().flat_map(|array| array.as_array().unwrap()).collect()
}

/// The bits of a BSDL pattern in the order of shifting, which is from right to left.
fn bits(pattern: &str) -> Vec<bool> {
    pattern.chars().rev().map(|digit| digit == '1').collect()
}

/// The two bounds of a port that is a vector. A port of one bit has none.
fn port_bounds(port: &Value) -> Vec<usize> {
    let dimension = find(port, "port_dimension")[0];
    words(dimension).into_iter().filter_map(|word| word.parse().ok()).collect()
}

/// Reads the boundary register, and requires that its cells' numbers and its length are right.
fn read_cells(parsed: &Value, pins: &[String]) -> Vec<Cell> {
    let mut cells = Vec::new();
    for (number, entry) in list(parsed, "boundary_register").into_iter().enumerate() {
        assert_eq!(text(entry, "cell_number"), number.to_string());

        let pin_name = text(entry, "port_id").replace(['(', ')'], "");
        let control_cell = text(entry, "control_cell").parse().ok();
        cells.push(Cell {
            function: text(entry, "function").to_lowercase(),
            pin: pins.iter().position(|pin| *pin == pin_name),
            control: control_cell.map(|cell| (cell, text(entry, "disable_value") == "1")),
        });
    }
    assert_eq!(text(parsed, "boundary_length"), cells.len().to_string());
    cells
}

/// Requires that a port is a `buffer` exactly if all its cells are two-state outputs.
fn check_pin_types(parsed: &Value, ports: &[(String, Range<usize>)], cells: &[Cell]) {
    for port in list(parsed, "logical_port_description") {
        let name = text(port, "identifier_list");
        let Some((_, pins)) = ports.iter().find(|(listed, _)| *listed == name) else { continue };
        let own = cells.iter().filter(|cell| cell.pin.is_some_and(|pin| pins.contains(&pin)));
        let is_two_state = own.map(|cell| cell.function == "output2").reduce(|a, b| a && b);
        assert_eq!(text(port, "pin_type") == "buffer", is_two_state == Some(true), "{name}");
    }
}

/// Reads one `entry` of the list of opcodes, and looks up the register that it selects.
fn read_instruction(parsed: &Value, entry: &Value, boundary_length: usize) -> Instruction {
    let name = text(entry, "instruction_name");
    let access = list(parsed, "register_access_description")
        .into_iter()
        .find(|access| find(access, "instruction_name").iter().any(|listed| **listed == name))
        .unwrap();

    // BSDL states a length only for the registers that the standard does not define.
    let register = text(access, "reg_name");
    let length = match register.as_str() {
        "BOUNDARY" => boundary_length,
        "BYPASS" => 1,
        "DEVICE_ID" => 32,
        _ => text(access, "reg_length").parse().unwrap(),
    };
    Instruction { name, opcode: bits(&text(entry, "opcode_list")), register, length }
}

impl Description {
    /// Reads `out/design.bsdl`.
    pub(crate) fn read(shell: &Shell) -> Self {
        let parsed = parse(shell, "out/design.bsdl").unwrap();

        let mut ports = Vec::new();
        let mut pins = Vec::new();
        for port in list(&parsed, "logical_port_description") {
            let name = text(port, "identifier_list");
            let bounds = port_bounds(port);
            if TAP_PINS.contains(&name.as_str()) {
                continue;
            }
            let first = pins.len();
            if let [left, right] = bounds[..] {
                pins.extend((right..=left).rev().map(|index| format!("{name}{index}")));
            } else {
                pins.push(name.clone());
            }
            ports.push((name, first..pins.len()));
        }

        let cells = read_cells(&parsed, &pins);
        check_pin_types(&parsed, &ports, &cells);
        let instructions = list(&parsed, "instruction_opcodes")
            .into_iter()
            .map(|entry| read_instruction(&parsed, entry, cells.len()))
            .collect();
        Self {
            entity: text(&parsed, "component_name"),
            instructions,
            capture: bits(&text(&parsed, "instruction_capture")),
            idcode: bits(&text(&parsed, "idcode_register")),
            ports,
            pins,
            cells,
            parsed,
        }
    }

    pub(crate) fn instruction(&self, name: &str) -> &Instruction {
        self.instructions.iter().find(|instruction| instruction.name == name).unwrap()
    }

    /// The index of a pin in [`Description::pins`].
    pub(crate) fn pin(&self, name: &str) -> usize {
        self.pins.iter().position(|pin| pin == name).unwrap()
    }

    /// The number of the boundary cell at `pin` whose function starts with `function`.
    pub(crate) fn cell(&self, pin: &str, function: &str) -> usize {
        let pin = Some(self.pin(pin));
        self.cells
            .iter()
            .position(|cell| cell.pin == pin && cell.function.starts_with(function))
            .unwrap()
    }
}
