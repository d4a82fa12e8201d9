//! What a cell does: its stored bit, the functions of its outputs, and whether a stage may add it.

use bistro_ir::library::{Behaviour, LibraryCell, Pin, Purpose, Storage, StorageKind};
use bistro_ir::{Direction, Function, Result, Term};

use super::header::Header;
use super::pins::Pins;
use super::syntax::{Attribute, Group};
use super::{arcs, expression, scan_pins, state_table};
use crate::draft::check_name;

/// Attributes that set a cell aside for the user's own hand or for another tool.
const SPECIAL: [&str; 9] = [
    "dont_use",
    "pad_cell",
    "is_pad",
    "is_macro_cell",
    "is_level_shifter",
    "is_isolation_cell",
    "always_on",
    "switch_cell_type",
    "retention_cell",
];

/// A cell whose function is not stated, or is more than one stored bit, is a black box. So is one
/// with no signal pins, such as a filler.
pub(super) fn read(group: &Group, header: &Header) -> Result<LibraryCell> {
    check_name(group.name()).map_err(|error| error.at_line(group.line))?;
    let pins = Pins::of(group, header)?;
    let opaque = || (Behaviour::BlackBox { parameters: String::new() }, pins.pins.clone());
    let (behaviour, signals) =
        behaviour(group, &pins)?.filter(|_| !pins.pins.is_empty()).unwrap_or_else(opaque);
    let mut cell = LibraryCell::new(group.name(), behaviour, signals);
    cell.area = group.number("area")?.unwrap_or(0.0);
    cell.arcs = arcs::of(&pins, header)?;

    let is_marked =
        |name| group.text(name).is_some_and(|value| !value.eq_ignore_ascii_case("false"));
    let has_own_supply = group.all("pg_pin").any(|pin| {
        pin.text("pg_type")
            .is_some_and(|kind| kind.starts_with("backup") || kind.starts_with("internal"))
    });
    let is_plain = |pin: &Pin| pin.direction != Direction::Inout && pin.bit.is_none();
    cell.usable = !cell.is_black_box()
        && !SPECIAL.into_iter().any(is_marked)
        && !has_own_supply
        && cell.pins.iter().all(is_plain);
    scan_pins::mark(&mut cell);
    Ok(cell)
}

fn behaviour(group: &Group, pins: &Pins) -> Result<Option<(Behaviour, Vec<Pin>)>> {
    const MEMORIES: [&str; 6] = ["ff", "latch", "statetable", "ff_bank", "latch_bank", "memory"];
    let memories: Vec<&Group> =
        group.groups.iter().filter(|inner| MEMORIES.contains(&inner.kind)).collect();
    // A state table may restate what an `ff` or a `latch` says.
    let memory = match memories[..] {
        [] => None,
        [only] => Some(only),
        [table, other] | [other, table]
            if table.kind == "statetable" && other.kind != table.kind =>
        {
            Some(other)
        }
        _ => return Ok(None),
    };
    let mut scope = Scope { pins, outputs: pins.pins.clone(), states: Vec::new() };
    let behaviour = match memory {
        None => Behaviour::Logic,
        Some(memory) => {
            scope.name_states(memory);
            let Some(mut storage) = scope.storage(memory)? else { return Ok(None) };
            let Some(()) = scope.outputs()? else { return Ok(None) };
            if let Some((clock, _)) = storage.clock.as_literal() {
                scope.outputs[clock].purpose = Purpose::Clock;
                let gates = |function: &Function| {
                    function.pins() == [clock] && function.0.contains(&Term::State)
                };
                if storage.kind == StorageKind::Latch
                    && scope.outputs.iter().filter_map(|pin| pin.function.as_ref()).any(gates)
                {
                    storage.kind = StorageKind::ClockGate;
                }
            }
            return Ok(Some((Behaviour::Storage(Box::new(storage)), scope.outputs)));
        }
    };
    Ok(scope.outputs()?.map(|()| (behaviour, scope.outputs)))
}

/// The names that a cell's expressions may use.
struct Scope<'a> {
    pins: &'a Pins<'a>,
    /// The pins, with the functions that are known so far.
    outputs: Vec<Pin>,
    /// Each name of the stored bit, and whether it is the inverse.
    states: Vec<(&'a str, bool)>,
}

impl<'a> Scope<'a> {
    fn name_states(&mut self, memory: &'a Group) {
        let skipped = usize::from(memory.kind == "statetable");
        self.states
            .extend(memory.names.iter().skip(skipped).map(|name| name.trim()).zip([false, true]));
        for pin in &self.pins.internal {
            let node = pin.text("internal_node").unwrap_or_default();
            let state =
                self.states.iter().find(|state| state.0 == node).map(|state| (pin.name(), state.1));
            self.states.extend(state);
        }
    }

    fn input(&self, name: &str) -> Option<u16> {
        self.pins
            .number(name)
            .filter(|&pin| self.outputs[usize::from(pin)].direction == Direction::Input)
    }

    fn meaning(&self, name: &str) -> Option<Function> {
        if let Some(&(_, inverted)) = self.states.iter().find(|state| state.0 == name) {
            return Some(Function(
                [Term::State].into_iter().chain(inverted.then_some(Term::Not)).collect(),
            ));
        }
        match self.input(name) {
            Some(pin) => Some(Function(vec![Term::Pin(pin)])),
            None => self.outputs[usize::from(self.pins.number(name)?)].function.clone(),
        }
    }

    fn parse(&self, attribute: Option<&Attribute>) -> Result<Option<Function>> {
        attribute
            .map_or(Ok(None), |attribute| expression::parse(attribute, &|name| self.meaning(name)))
    }

    fn storage(&self, memory: &Group) -> Result<Option<Storage>> {
        let (kind, clock, next) = match memory.kind {
            "statetable" => return state_table::storage(memory, &|name| self.input(name)),
            "ff" => (StorageKind::FlipFlop, "clocked_on", "next_state"),
            "latch" if memory.get("enable_also").is_none() => {
                (StorageKind::Latch, "enable", "data_in")
            }
            _ => return Ok(None),
        };
        let [clock, next, reset, set] =
            [clock, next, "clear", "preset"].map(|name| self.parse(memory.get(name)));
        let Some((clock, next)) = clock?.zip(next?) else { return Ok(None) };
        let mut storage = Storage::new(kind, clock, next);
        (storage.reset, storage.set) = (reset?, set?);
        storage.set_wins = memory.text("clear_preset_var1") == Some("H");
        let whole = storage.reset.is_some() == memory.get("clear").is_some()
            && storage.set.is_some() == memory.get("preset").is_some();
        // A second clock is harmless only as the inverse of the first.
        let slave = self.parse(memory.get("clocked_on_also"))?;
        let one_clock = slave.is_none_or(|slave| slave.pins() == storage.clock.pins());
        Ok((whole && one_clock).then_some(storage))
    }

    /// Gives every output its function, if it can. The second round is for those that read others.
    fn outputs(&mut self) -> Result<Option<()>> {
        let is_open = |pin: &Pin| pin.direction != Direction::Input && pin.function.is_none();
        for _ in 0..2 {
            for (number, description) in self.pins.descriptions.iter().enumerate() {
                if is_open(&self.outputs[number]) {
                    let stated =
                        ["function", "state_function", "internal_node"].iter().find_map(|name| {
                            description.get(name).filter(|found| !found.text().is_empty())
                        });
                    let floats = description.get("three_state");
                    let (function, floats_when) = (self.parse(stated)?, self.parse(floats)?);
                    if floats.is_some() == floats_when.is_some() {
                        (self.outputs[number].function, self.outputs[number].floats_when) =
                            (function, floats_when);
                    }
                }
            }
        }
        Ok((!self.outputs.iter().any(is_open)).then_some(()))
    }
}
