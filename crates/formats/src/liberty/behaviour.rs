//! Works out what a cell does: the bit that it stores, if any, and the function of each output.
//!
//! The IR models a cell with at most one stored bit on one clock, whose outputs are functions of
//! that bit and of the inputs. A cell that is more than that is not an error. The functions here
//! return the reason, and the cell becomes a black box.

use bistro_ir::library::{Behaviour, Pin, Purpose, Storage, StorageKind};
use bistro_ir::{Direction, Function, Term};

use super::group::{Attribute, Group};
use super::pins::{CellPins, Description};
use super::unmodelled::Unmodelled;
use super::{expression, set_and_reset, state_table};

type Result<T> = std::result::Result<T, Unmodelled>;

/// The kinds of group that give a cell a state.
const STORAGE_GROUPS: [&str; 6] = ["ff", "latch", "statetable", "ff_bank", "latch_bank", "memory"];

/// The attributes that may give an output its function, in order of preference.
const FUNCTION_ATTRIBUTES: [&str; 3] = ["function", "state_function", "internal_node"];

/// How often the outputs are gone through. An output's function may name a later output, which is
/// known only in the second round.
const OUTPUT_ROUNDS: usize = 2;

/// The reason why a multi-bit cell has no model.
const SEVERAL_BITS: &str = "it stores more than one bit";

/// The logic of a cell.
pub(super) struct Model {
    pub(super) behaviour: Behaviour,
    /// The cell's pins, with the function of every output.
    pub(super) pins: Vec<Pin>,
}

/// Models a `cell` group, or says why it cannot.
pub(super) fn read(cell: &Group, cell_pins: &CellPins) -> Result<Model> {
    let storage_groups: Vec<&Group> =
        cell.groups.iter().filter(|group| STORAGE_GROUPS.contains(&group.kind)).collect();
    let scope = Scope { cell, cell_pins, pins: cell_pins.pins.clone(), state_names: Vec::new() };
    match storage_groups[..] {
        [] => scope.combinational_model(),
        [only] => scope.sequential_model(only),
        // A state table beside an `ff` or a `latch` only restates it.
        [table, other] | [other, table]
            if table.kind == "statetable" && other.kind != table.kind =>
        {
            scope.sequential_model(other)
        }
        _ => Err(Unmodelled::because(SEVERAL_BITS)),
    }
}

/// A name by which a cell's expressions know its stored bit, such as `IQ`, or its inverse, `IQN`.
struct StateName<'a> {
    name: &'a str,
    inverted: bool,
}

/// The names that a cell's expressions may use.
struct Scope<'a> {
    cell: &'a Group<'a>,
    cell_pins: &'a CellPins<'a>,
    /// The cell's pins, with the functions that are known so far.
    pins: Vec<Pin>,
    state_names: Vec<StateName<'a>>,
}

impl<'a> Scope<'a> {
    fn combinational_model(mut self) -> Result<Model> {
        self.find_output_functions()?;
        Ok(Model { behaviour: Behaviour::Logic, pins: self.pins })
    }

    /// Models a cell whose state is given by one `ff`, `latch` or `statetable` group.
    fn sequential_model(mut self, group: &'a Group) -> Result<Model> {
        self.add_state_names(group);
        let mut storage = self.storage(group)?;
        self.find_output_functions()?;

        set_and_reset::resolve(&mut storage, group, &self.pins);

        if let Some((clock, _)) = storage.clock.as_literal() {
            self.pins[clock].purpose = Purpose::Clock;
            if storage.kind == StorageKind::Latch && self.has_gated_clock_output(clock) {
                storage.kind = StorageKind::ClockGate;
            }
        }
        Ok(Model { behaviour: Behaviour::Storage(Box::new(storage)), pins: self.pins })
    }

    /// Whether some output is a function of both the clock and the stored bit.
    fn has_gated_clock_output(&self, clock: usize) -> bool {
        let mut functions = self.pins.iter().filter_map(|pin| pin.function.as_ref());
        functions
            .any(|function| function.pins().contains(&clock) && function.0.contains(&Term::State))
    }

    /// Records the names of the stored bit, from its group and from the cell's internal pins.
    fn add_state_names(&mut self, group: &'a Group) {
        // `ff (IQ, IQN)` names the bit and its inverse. A `statetable` lists its inputs first.
        let skipped = usize::from(group.kind == "statetable");
        let names = group.names.iter().skip(skipped).flat_map(|names| names.split_whitespace());
        for (name, inverted) in names.zip([false, true]) {
            self.state_names.push(StateName { name, inverted });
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

    /// What a name in an expression stands for: the stored bit, a supply, an input, or a known
    /// output.
    fn meaning(&self, name: &str) -> Option<Function> {
        if let Some(state) = self.state_named(name) {
            return Some(expression::literal(Term::State, !state.inverted));
        }
        if let Some(high) = self.supply_level(name) {
            return Some(Function(vec![Term::Constant(high)]));
        }
        match self.input_named(name) {
            Some(pin) => Some(Function(vec![Term::Pin(pin)])),
            None => self.pins[usize::from(self.cell_pins.number(name)?)].function.clone(),
        }
    }

    /// The level of the cell's main power pin or ground pin of this name, if it has one.
    fn supply_level(&self, name: &str) -> Option<bool> {
        let supply = self.cell.groups_of("pg_pin").find(|pin| pin.name() == name)?;
        match supply.text("pg_type")? {
            "primary_power" => Some(true),
            "primary_ground" => Some(false),
            _ => None,
        }
    }

    /// Parses an expression, unless it is absent.
    fn parse(&self, attribute: Option<&Attribute>) -> Result<Option<Function>> {
        let Some(attribute) = attribute else { return Ok(None) };
        if let Some(function) = expression::parse(attribute, &|name| self.meaning(name))? {
            return Ok(Some(function));
        }
        let mut names = expression::names(attribute.text());
        let unknown = names.find(|name| self.meaning(name).is_none()).unwrap_or_default();
        let reason = format!("its `{}` reads `{unknown}`, which is no input", attribute.name);
        Err(Unmodelled::because(reason))
    }

    /// Parses an expression that a group must have.
    fn parse_required(&self, group: &Group, name: &str) -> Result<Function> {
        let missing = || Unmodelled::because(format!("its `{}` has no `{name}`", group.kind));
        self.parse(group.attribute(name))?.ok_or_else(missing)
    }

    /// The flip-flop or latch that a group describes.
    fn storage(&self, group: &Group) -> Result<Storage> {
        let (kind, clock_attribute, next_attribute, slave_attribute) = match group.kind {
            "statetable" => {
                return state_table::storage(group, self.input_map(), &|name| {
                    self.input_named(name)
                });
            }
            "ff" => (StorageKind::FlipFlop, "clocked_on", "next_state", "clocked_on_also"),
            "latch" => (StorageKind::Latch, "enable", "data_in", "enable_also"),
            "memory" => return Err(Unmodelled::because("it is a memory")),
            _ => return Err(Unmodelled::because(SEVERAL_BITS)),
        };
        let clock = self.parse_required(group, clock_attribute)?;
        let next = self.parse_required(group, next_attribute)?;

        let mut storage = Storage::new(kind, clock, next);
        storage.reset = self.parse(group.attribute("clear"))?;
        storage.set = self.parse(group.attribute("preset"))?;
        storage.set_wins = group.text("clear_preset_var1") == Some("H");

        // A master-slave flip-flop may state its slave's clock. That is harmless if it is the same
        // pin.
        if let Some(slave) = self.parse(group.attribute(slave_attribute))?
            && (kind == StorageKind::Latch || slave.pins() != storage.clock.pins())
        {
            let reason = format!("it has a second clock, in `{slave_attribute}`");
            return Err(Unmodelled::because(reason));
        }
        Ok(storage)
    }

    /// The pins that stand for the inputs of the cell's state table, if a pin renames those.
    fn input_map(&self) -> Option<&'a str> {
        self.cell.groups_of("pin").find_map(|pin| pin.text("input_map"))
    }

    /// Gives each output its function.
    fn find_output_functions(&mut self) -> Result<()> {
        let mut first_failure = Ok(());
        for _ in 0..OUTPUT_ROUNDS {
            first_failure = Ok(());
            for (number, description) in self.cell_pins.descriptions.iter().enumerate() {
                if lacks_function(&self.pins[number]) {
                    first_failure =
                        first_failure.and(self.find_output_function(number, description));
                }
            }
        }
        first_failure
    }

    /// Gives one output its function and its tri-state condition.
    fn find_output_function(&mut self, number: usize, description: &Description) -> Result<()> {
        let stated = FUNCTION_ATTRIBUTES
            .iter()
            .filter_map(|name| description.attribute(name))
            .find(|attribute| !attribute.text().is_empty());
        let Some(function) = self.parse(stated)? else {
            let name = &self.pins[number].name;
            return Err(Unmodelled::because(format!("its pin `{name}` has no function")));
        };
        self.pins[number].floats_when = self.parse(description.attribute("three_state"))?;
        self.pins[number].function = Some(function);
        Ok(())
    }
}

fn lacks_function(pin: &Pin) -> bool {
    pin.direction != Direction::Input && pin.function.is_none()
}
