//! Works out what a cell does: the bit that it stores, if any, and the function of each output.
//!
//! The IR models a cell with at most one stored bit on one clock, whose outputs are functions of
//! that bit and of the inputs. A cell that is more than that is not an error. The functions here
//! return `Ok(None)` for it, and it becomes a black box.

use bistro_ir::library::{Behaviour, Pin, Purpose, Storage, StorageKind};
use bistro_ir::{Direction, Function, Result, Term};

use super::group::{Attribute, Group};
use super::pins::{CellPins, Description};
use super::{expression, set_and_reset, state_table};

/// The kinds of group that give a cell a state.
const STORAGE_GROUPS: [&str; 6] = ["ff", "latch", "statetable", "ff_bank", "latch_bank", "memory"];

/// The attributes that may give an output its function, in order of preference.
const FUNCTION_ATTRIBUTES: [&str; 3] = ["function", "state_function", "internal_node"];

/// How often the outputs are gone through. An output's function may name a later output, which is
/// known only in the second round.
const OUTPUT_ROUNDS: usize = 2;

/// The logic of a cell.
pub(super) struct Model {
    pub(super) behaviour: Behaviour,
    /// The cell's pins, with the function of every output.
    pub(super) pins: Vec<Pin>,
}

/// Models a `cell` group, or returns `None` if the IR cannot.
pub(super) fn read(cell: &Group, cell_pins: &CellPins) -> Result<Option<Model>> {
    let storage_groups: Vec<&Group> =
        cell.groups.iter().filter(|group| STORAGE_GROUPS.contains(&group.kind)).collect();
    let scope = Scope { cell_pins, pins: cell_pins.pins.clone(), state_names: Vec::new() };
    match storage_groups[..] {
        [] => scope.combinational_model(),
        [only] => scope.sequential_model(only),
        // A state table beside an `ff` or a `latch` only restates it.
        [table, other] | [other, table]
            if table.kind == "statetable" && other.kind != table.kind =>
        {
            scope.sequential_model(other)
        }
        _ => Ok(None),
    }
}

/// A name by which a cell's expressions know its stored bit, such as `IQ`, or its inverse, `IQN`.
struct StateName<'a> {
    name: &'a str,
    inverted: bool,
}

/// The names that a cell's expressions may use.
struct Scope<'a> {
    cell_pins: &'a CellPins<'a>,
    /// The cell's pins, with the functions that are known so far.
    pins: Vec<Pin>,
    state_names: Vec<StateName<'a>>,
}

impl<'a> Scope<'a> {
    fn combinational_model(mut self) -> Result<Option<Model>> {
        let is_complete = self.find_output_functions()?;
        Ok(is_complete.then_some(Model { behaviour: Behaviour::Logic, pins: self.pins }))
    }

    /// Models a cell whose state is given by one `ff`, `latch` or `statetable` group.
    fn sequential_model(mut self, group: &'a Group) -> Result<Option<Model>> {
        self.add_state_names(group);
        let Some(mut storage) = self.storage(group)? else { return Ok(None) };
        if !self.find_output_functions()? {
            return Ok(None);
        }

        set_and_reset::resolve(&mut storage, group, &self.pins);

        if let Some((clock, _)) = storage.clock.as_literal() {
            self.pins[clock].purpose = Purpose::Clock;
            if storage.kind == StorageKind::Latch && self.has_gated_clock_output(clock) {
                storage.kind = StorageKind::ClockGate;
            }
        }
        Ok(Some(Model { behaviour: Behaviour::Storage(Box::new(storage)), pins: self.pins }))
    }

    /// Whether some output is a function of just the clock and the stored bit.
    fn has_gated_clock_output(&self, clock: usize) -> bool {
        let mut functions = self.pins.iter().filter_map(|pin| pin.function.as_ref());
        functions.any(|function| function.pins() == [clock] && function.0.contains(&Term::State))
    }

    /// Records the names of the stored bit, from its group and from the cell's internal pins.
    fn add_state_names(&mut self, group: &'a Group) {
        // `ff (IQ, IQN)` names the bit and its inverse. A `statetable` lists its inputs first.
        let skipped = usize::from(group.kind == "statetable");
        for (name, inverted) in group.names.iter().skip(skipped).zip([false, true]) {
            self.state_names.push(StateName { name: name.trim(), inverted });
        }

        for pin in &self.cell_pins.internal {
            let node = pin.text("internal_node").unwrap_or_default();
            if let Some(&StateName { inverted, .. }) = self.state_named(node) {
                self.state_names.push(StateName { name: pin.name(), inverted });
            }
        }
    }

    fn state_named(&self, name: &str) -> Option<&StateName<'a>> {
        self.state_names.iter().find(|state| state.name == name)
    }

    /// The number of the input pin with this name.
    fn input_named(&self, name: &str) -> Option<u16> {
        let number = self.cell_pins.number(name)?;
        (self.pins[usize::from(number)].direction == Direction::Input).then_some(number)
    }

    /// What a name in an expression stands for: the stored bit, an input, or a known output.
    fn meaning(&self, name: &str) -> Option<Function> {
        if let Some(state) = self.state_named(name) {
            return Some(expression::literal(Term::State, !state.inverted));
        }
        match self.input_named(name) {
            Some(pin) => Some(Function(vec![Term::Pin(pin)])),
            None => self.pins[usize::from(self.cell_pins.number(name)?)].function.clone(),
        }
    }

    /// Parses an expression. Returns `None` if it is absent, or if it uses an unknown name.
    fn parse(&self, attribute: Option<&Attribute>) -> Result<Option<Function>> {
        match attribute {
            Some(attribute) => expression::parse(attribute, &|name| self.meaning(name)),
            None => Ok(None),
        }
    }

    /// The flip-flop or latch that a group describes.
    fn storage(&self, group: &Group) -> Result<Option<Storage>> {
        let (kind, clock_attribute, next_attribute) = match group.kind {
            "statetable" => return state_table::storage(group, &|name| self.input_named(name)),
            "ff" => (StorageKind::FlipFlop, "clocked_on", "next_state"),
            "latch" if group.attribute("enable_also").is_none() => {
                (StorageKind::Latch, "enable", "data_in")
            }
            _ => return Ok(None),
        };
        let clock = self.parse(group.attribute(clock_attribute))?;
        let next = self.parse(group.attribute(next_attribute))?;
        let (Some(clock), Some(next)) = (clock, next) else { return Ok(None) };

        let mut storage = Storage::new(kind, clock, next);
        let clear = group.attribute("clear");
        let preset = group.attribute("preset");
        storage.reset = self.parse(clear)?;
        storage.set = self.parse(preset)?;
        storage.set_wins = group.text("clear_preset_var1") == Some("H");
        let knows_controls =
            storage.reset.is_some() == clear.is_some() && storage.set.is_some() == preset.is_some();

        // A master-slave cell may state its slave's clock. That is harmless if it is the same pin.
        let slave_clock = self.parse(group.attribute("clocked_on_also"))?;
        let has_one_clock = slave_clock.is_none_or(|slave| slave.pins() == storage.clock.pins());
        Ok((knows_controls && has_one_clock).then_some(storage))
    }

    /// Gives each output its function, and returns whether every output got one.
    fn find_output_functions(&mut self) -> Result<bool> {
        for _ in 0..OUTPUT_ROUNDS {
            for (number, description) in self.cell_pins.descriptions.iter().enumerate() {
                if lacks_function(&self.pins[number]) {
                    self.find_output_function(number, description)?;
                }
            }
        }
        Ok(!self.pins.iter().any(lacks_function))
    }

    /// Gives one output its function and its tri-state condition, if all their names are known.
    fn find_output_function(&mut self, number: usize, description: &Description) -> Result<()> {
        let stated = FUNCTION_ATTRIBUTES
            .iter()
            .filter_map(|name| description.attribute(name))
            .find(|attribute| !attribute.text().is_empty());
        let function = self.parse(stated)?;
        let three_state = description.attribute("three_state");
        let floats_when = self.parse(three_state)?;

        if three_state.is_some() == floats_when.is_some() {
            self.pins[number].function = function;
            self.pins[number].floats_when = floats_when;
        }
        Ok(())
    }
}

fn lacks_function(pin: &Pin) -> bool {
    pin.direction != Direction::Input && pin.function.is_none()
}
