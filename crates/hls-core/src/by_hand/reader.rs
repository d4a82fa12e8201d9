//! Turns the states and transfers of a data path's file into multiplexers and a controller.

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::data_path::{
    Bit, Controller, Exit, Register, Sink, Source, State, StoreId, Unit, UnitId, Wiring,
};
use bistro_ir::{BusRange, Direction, Error, PortId, Result};
use cranelift_entity::EntityRef;

use super::file::{File, Step, Text, invalid};
use crate::assembly::{Assembly, When, add_port, add_status};

/// The index of the design's only controller.
const CONTROLLER: usize = 0;
/// The exit that a state takes if its condition holds.
const THEN_EXIT: usize = 1;
/// Numbers are parsed as `i128`, so they cannot exceed a word of more bits than this.
const WIDEST_CHECKED: usize = 126;

/// A multiplexer on one exit of one state.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MuxOnExit {
    sink: Sink,
    state: usize,
    exit: usize,
}

pub(super) struct Reader<'a> {
    /// The file's text, in which errors find their lines.
    text: &'a str,
    file: &'a File,
    /// The bits of a word.
    width: usize,
    assembly: Assembly,
    /// The inputs, registers and units, by name.
    sources: BTreeMap<&'a str, Source>,
    /// The input that each multiplexer passes on each exit on which it is used.
    selected: BTreeMap<MuxOnExit, usize>,
}

impl<'a> Reader<'a> {
    /// Starts from an assembly that has only the input ports. `inputs` names those of the file.
    pub(super) fn new(
        text: &'a str,
        file: &'a File,
        width: usize,
        assembly: Assembly,
        inputs: Vec<(&'a str, PortId)>,
    ) -> Self {
        let sources = inputs.into_iter().map(|(name, port)| (name, Source::Input(port))).collect();
        Self { text, file, width, assembly, sources, selected: BTreeMap::new() }
    }

    pub(super) fn into_assembly(self) -> Assembly {
        self.assembly
    }

    fn invalid(&self, item: &Text, cause: String, remedy: &str) -> Error {
        invalid(self.text, item, cause, remedy)
    }

    fn controller(&mut self) -> &mut Controller {
        &mut self.assembly.path.controllers[CONTROLLER]
    }

    /// Adds the controller with its states and their exits.
    pub(super) fn add_controller(&mut self) -> Result<()> {
        let mut controller = Controller::default();
        controller.name = self.assembly.names.fresh("state");
        for step in &self.file.states {
            controller.states.push(self.state_of(step)?);
        }
        self.assembly.path.controllers.push(controller);
        Ok(())
    }

    fn state_of(&self, step: &Step) -> Result<State> {
        let is_complete = match step.condition {
            Some(_) => step.then.is_some(),
            None => step.then.is_none() && step.then_do.is_empty(),
        };
        if !is_complete {
            let cause = format!("state `{}` has only one of `if` and `then`", step.name);
            return Err(self.invalid(&step.name, cause, "give both, or neither"));
        }

        let mut state = State::default();
        state.name.clone_from(step.name.get_ref());
        for next in std::iter::once(&step.next).chain(&step.then) {
            let Some(index) = self.file.states.iter().position(|other| other.name == *next) else {
                let cause = format!("there is no state `{next}`");
                return Err(self.invalid(next, cause, "check its spelling"));
            };
            let mut exit = Exit::default();
            exit.to = index as u32;
            state.exits.push(exit);
        }
        Ok(state)
    }

    /// Adds the registers and the units. A register holds its value wherever no transfer loads it.
    pub(super) fn add_registers_and_units(&mut self) {
        for (index, name) in self.file.registers.iter().enumerate() {
            let mut register = Register::default();
            register.name = name.to_string();
            register.values = vec![name.to_string()];
            self.assembly.path.registers.push(register);

            let id = StoreId::new(index);
            let itself = Wiring::whole(Source::Register(id), self.width);
            self.assembly.add_input(Sink::Register(id), &itself, self.width, CONTROLLER, None);
            self.sources.insert(name.get_ref(), Source::Register(id));
        }

        for (index, (name, &operation)) in self.file.units.iter().enumerate() {
            let mut unit = Unit::default();
            unit.name = name.to_string();
            unit.operations = vec![operation];
            self.assembly.path.units.push(unit);
            self.sources.insert(name.get_ref(), Source::Unit(UnitId::new(index)));
        }
    }

    /// Reads the condition and the transfers of one state.
    pub(super) fn read_state(&mut self, state: usize) -> Result<()> {
        let step = &self.file.states[state];
        if let Some(condition) = &step.condition {
            self.read_condition(condition, state)?;
        }
        let exits = self.controller().states[state].exits.len();
        for transfer in &step.transfers {
            self.read_transfer(transfer, state, 0..exits)?;
        }
        for transfer in &step.then_do {
            self.read_transfer(transfer, state, THEN_EXIT..exits)?;
        }
        Ok(())
    }

    fn read_condition(&mut self, condition: &Text, state: usize) -> Result<()> {
        let word = self.read_value(condition.get_ref(), state, condition)?;
        if word[1..].iter().any(|&bit| bit != Bit::Constant(false)) {
            let cause = format!("`{condition}` is not one bit");
            return Err(self.invalid(condition, cause, "test a flag or a comparison"));
        }
        let controller = self.controller();
        controller.states[state].status = Some(add_status(controller, word[0]));
        Ok(())
    }

    /// Reads `register = value`, which happens on some exits of a state.
    fn read_transfer(&mut self, transfer: &Text, state: usize, exits: Range<usize>) -> Result<()> {
        if let Some((target, value)) = transfer.get_ref().split_once('=')
            && let Some(&Source::Register(register)) = self.sources.get(target.trim())
        {
            let word = self.read_value(value, state, transfer)?;
            return self.pass(Sink::Register(register), &word, state, exits, transfer);
        }
        let cause = format!("`{transfer}` loads no register");
        Err(self.invalid(transfer, cause, "write it as in `x = add1(x, 1)`"))
    }

    /// Reads a word, or `unit(word, word)`. The `term` is part of `item`, which errors point at.
    fn read_value(&mut self, term: &str, state: usize, item: &Text) -> Result<Wiring<Source>> {
        let Some((name, rest)) = term.split_once('(') else { return self.read_word(term, item) };
        let name = name.trim();
        let operands = rest.trim().strip_suffix(')').and_then(|both| both.split_once(','));
        let (Some(&Source::Unit(unit)), Some((a, b))) = (self.sources.get(name), operands) else {
            let cause = format!("`{}` is not a unit with two operands", term.trim());
            return Err(self.invalid(item, cause, "write it as in `add1(x, 1)`"));
        };

        // The unit may compute the condition, so its operands cannot depend on the exit.
        let exits = self.controller().states[state].exits.len();
        for (side, operand) in [a, b].into_iter().enumerate() {
            let word = self.read_word(operand, item)?;
            self.pass(Sink::Operand(unit, side), &word, state, 0..exits, item)?;
        }

        let work = &mut self.controller().states[state].work;
        if work.iter().all(|&(busy, _)| busy != unit) {
            work.push((unit, name.into()));
        }
        Ok(self.whole_word(Source::Unit(unit)))
    }

    /// Reads the name of an input or of a register, or a number.
    fn read_word(&self, term: &str, item: &Text) -> Result<Wiring<Source>> {
        let term = term.trim();
        let width = self.width;
        if let Some(&source @ (Source::Input(_) | Source::Register(_))) = self.sources.get(term) {
            return Ok(self.whole_word(source));
        }

        // A number may be signed or unsigned.
        if let Ok(number) = term.parse::<i128>()
            && (width > WIDEST_CHECKED || (-1 << (width - 1)..1 << width).contains(&number))
        {
            return Ok(Wiring::constant(number.cast_unsigned(), width));
        }
        let cause = format!("`{term}` is no input, register or number of {width} bits");
        Err(self.invalid(item, cause, "check its spelling; one unit cannot feed another"))
    }

    /// A source as a word. A flag or a comparison is extended with zeros.
    fn whole_word(&self, source: Source) -> Wiring<Source> {
        Wiring::whole(source, self.assembly.width(source)).resized(self.width, false)
    }

    /// Notes that a multiplexer passes a word on some exits of a state.
    fn pass(
        &mut self,
        sink: Sink,
        word: &Wiring<Source>,
        state: usize,
        exits: Range<usize>,
        item: &Text,
    ) -> Result<()> {
        // Elsewhere a register must hold, but the operand of an idle unit does not matter.
        let level_elsewhere = matches!(sink, Sink::Register(_)).then_some(false);
        let input = self.assembly.add_input(sink, word, self.width, CONTROLLER, level_elsewhere);

        for exit in exits {
            if *self.selected.entry(MuxOnExit { sink, state, exit }).or_insert(input) != input {
                let name = self.assembly.path.sink_name(sink);
                let cause = format!("`{name}` has two values in this state");
                let remedy = "use each register and each unit once in a state";
                return Err(self.invalid(item, cause, remedy));
            }
        }
        Ok(())
    }

    /// Fails if a register is never loaded, or a unit is never used.
    pub(super) fn check_all_are_used(&self) -> Result<()> {
        let path = &self.assembly.path;
        for name in self.file.registers.iter().chain(self.file.units.keys()) {
            let is_idle = match self.sources[name.get_ref().as_str()] {
                Source::Register(register) => path[register].input.selects.is_empty(),
                Source::Unit(unit) => path[unit].operands[0].inputs.is_empty(),
                _ => false,
            };
            if is_idle {
                let cause = format!("no state loads or uses `{name}`");
                return Err(self.invalid(name, cause, "remove it"));
            }
        }
        Ok(())
    }

    /// Fills in the controller's table. This must wait until every multiplexer has all its inputs.
    pub(super) fn set_select_lines(&mut self) {
        for (&MuxOnExit { sink, state, exit }, &input) in &self.selected {
            self.assembly.select(CONTROLLER, When::on_exit(state, exit), sink, input);
        }
    }

    pub(super) fn add_word_outputs(&mut self) -> Result<()> {
        let range = BusRange { left: self.width as i32 - 1, right: 0 };
        for (name, driver) in &self.file.outputs {
            let word = self.read_word(driver.get_ref(), driver)?;
            self.add_output(name, Some(range), word);
        }
        Ok(())
    }

    /// Adds each one-bit output, with a control line that is 1 in the states that raise it.
    pub(super) fn add_raised_outputs(&mut self) {
        for name in self.file.raised_outputs() {
            let line = self.assembly.add_line(&format!("{name}_line"), CONTROLLER, Some(false));
            for (state, step) in self.file.states.iter().enumerate() {
                if step.raise.contains(name) {
                    self.assembly.set_lines(CONTROLLER, When::throughout(state), &[(line, true)]);
                }
            }
            self.add_output(name, None, Wiring::whole(Source::Line(line), 1));
        }
    }

    fn add_output(&mut self, name: &Text, range: Option<BusRange>, word: Wiring<Source>) {
        let netlist = &mut self.assembly.design.netlist;
        let port = add_port(netlist, name.get_ref(), range, Direction::Output);
        self.assembly.path.outputs.push((port, word));
    }
}
