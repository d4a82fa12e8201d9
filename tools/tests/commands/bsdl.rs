//! A chip as an outside parser reads its BSDL.

use serde_json::Value;

use crate::shell::Shell;

/// The parser is older than Python 3.10, which moved these names.
const PARSE: &str = "import collections, collections.abc, sys
for name in collections.abc.__all__: setattr(collections, name, getattr(collections.abc, name))
from bsdl_parser.bsdl2json import bsdl2json
bsdl2json(sys.argv[1])";

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub(crate) function: String,
    /// Its place in [`Description::pins`].
    pub(crate) pin: Option<usize>,
    /// The cell that disables it, and the value that does.
    pub(crate) control: Option<(usize, bool)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub(crate) name: String,
    pub(crate) opcode: Vec<bool>,
    pub(crate) register: String,
    pub(crate) length: usize,
}

/// Bits are in the order of shifting.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub(crate) entity: String,
    /// Each port but the TAP's, with its pins from the left.
    pub(crate) ports: Vec<(String, std::ops::Range<usize>)>,
    pub(crate) pins: Vec<String>,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) capture: Vec<bool>,
    pub(crate) idcode: Vec<bool>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) parsed: Value,
}

pub(crate) fn parse(shell: &Shell, file: &str) -> Option<Value> {
    shell.write("parse_bsdl.py", PARSE);
    serde_json::from_str(&shell.try_run(&format!("python3 parse_bsdl.py {file}")).out).ok()
}

/// Every value under this key, at any depth.
pub(crate) fn find<'a>(value: &'a Value, key: &str) -> Vec<&'a Value> {
    match value {
        Value::Object(map) => {
            map.iter()
                .flat_map(|(name, inner)| {
                    if name == key && !inner.is_null() { vec![inner] } else { find(inner, key) }
                })
                .collect()
        }
        Value::Array(items) => items.iter().flat_map(|item| find(item, key)).collect(),
        _ => Vec::new(),
    }
}

/// The strings in a value, in order.
pub(crate) fn words(value: &Value) -> Vec<&str> {
    match value {
        Value::Object(map) => map.values().flat_map(words).collect(),
        Value::Array(items) => items.iter().flat_map(words).collect(),
        _ => value.as_str().into_iter().collect(),
    }
}

fn text(value: &Value, key: &str) -> String {
    find(value, key).into_iter().flat_map(words).collect()
}

fn bits(text: &str) -> Vec<bool> {
    text.chars().rev().map(|digit| digit == '1').collect()
}

impl Description {
    pub(crate) fn read(shell: &Shell) -> Self {
        let parsed = parse(shell, "out/design.bsdl").unwrap();
        let list = |key| find(&parsed, key).into_iter().flat_map(|value| value.as_array().unwrap());
        let (own, mut ports, mut pins) =
            (["tck", "tms", "tdi", "tdo", "trst_n"], Vec::new(), Vec::new());
        for port in list("logical_port_description") {
            let (name, first) = (text(port, "identifier_list"), pins.len());
            let bounds = Vec::from_iter(
                words(find(port, "port_dimension")[0])
                    .into_iter()
                    .filter_map(|word| word.parse::<usize>().ok()),
            );
            match bounds[..] {
                _ if own.contains(&name.as_str()) => continue,
                [left, right] => {
                    pins.extend((right..=left).rev().map(|index| format!("{name}{index}")))
                }
                _ => pins.push(name.clone()),
            }
            ports.push((name, first..pins.len()));
        }
        let cell = |entry: &Value| Cell {
            function: text(entry, "function").to_lowercase(),
            pin: pins.iter().position(|pin| *pin == text(entry, "port_id").replace(['(', ')'], "")),
            control: text(entry, "control_cell")
                .parse()
                .ok()
                .map(|cell| (cell, text(entry, "disable_value") == "1")),
        };
        let cells = Vec::from_iter(list("boundary_register").map(cell));
        assert!(list("boundary_register").enumerate().all(|(number, entry)| text(
            entry,
            "cell_number"
        )
            == number.to_string()));
        assert_eq!(text(&parsed, "boundary_length"), cells.len().to_string());
        let instruction = |entry: &Value| {
            let name = text(entry, "instruction_name");
            let access = list("register_access_description")
                .find(|access| find(access, "instruction_name").iter().any(|own| **own == name))
                .unwrap();
            let register = text(access, "reg_name");
            let length = match register.as_str() {
                "BOUNDARY" => cells.len(),
                "BYPASS" => 1,
                "DEVICE_ID" => 32,
                _ => text(access, "reg_length").parse().unwrap(),
            };
            Instruction { name, opcode: bits(&text(entry, "opcode_list")), register, length }
        };
        Self {
            entity: text(&parsed, "component_name"),
            instructions: list("instruction_opcodes").map(instruction).collect(),
            capture: bits(&text(&parsed, "instruction_capture")),
            idcode: bits(&text(&parsed, "idcode_register")),
            ports,
            pins,
            cells,
            parsed,
        }
    }

    pub(crate) fn instruction(&self, name: &str) -> &Instruction {
        self.instructions.iter().find(|own| own.name == name).unwrap()
    }

    pub(crate) fn pin(&self, name: &str) -> usize {
        self.pins.iter().position(|pin| pin == name).unwrap()
    }

    /// The cell of a pin whose function starts so.
    pub(crate) fn cell(&self, pin: &str, function: &str) -> usize {
        self.cells
            .iter()
            .position(|cell| cell.pin == Some(self.pin(pin)) && cell.function.starts_with(function))
            .unwrap()
    }
}
