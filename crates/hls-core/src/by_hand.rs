//! A data path that the user has scheduled and bound: its registers, its units, and the transfers of each
//! state, in TOML. The multiplexers and the controller follow from those.

use std::collections::BTreeMap;

use bistro_ir::data_path::{
    Bit, Controller, DataPath, Exit, LineId, Operation, Register, Sink, Source, State, StoreId,
    Unit, UnitId, Wiring,
};
use bistro_ir::{BusRange, Design, Direction, Error, Netlist, Result};
use cranelift_entity::EntityRef;
use serde::Deserialize;
use toml::Spanned;

use crate::assemble::{Assembly, add_port};
use crate::graph::Signal;
use crate::names::Names;
use crate::{Options, limits};

type Name = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    width: Spanned<usize>,
    #[serde(default)]
    inputs: Vec<Name>,
    /// Inputs of one bit.
    #[serde(default)]
    flags: Vec<Name>,
    registers: Vec<Name>,
    #[serde(default)]
    units: BTreeMap<Name, Operation>,
    outputs: BTreeMap<Name, Name>,
    states: Vec<Step>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Step {
    name: Name,
    #[serde(default, rename = "do")]
    transfers: Vec<Name>,
    /// Outputs of one bit, which are 0 in the other states.
    #[serde(default)]
    raise: Vec<Name>,
    #[serde(rename = "if")]
    condition: Option<Name>,
    /// The transfers that happen only if the condition holds.
    #[serde(default)]
    then_do: Vec<Name>,
    then: Option<Name>,
    next: Name,
}

pub(crate) fn is_data_path(text: &str) -> bool {
    text.lines().any(|line| {
        line.split('#').next().is_some_and(|line| line.replace([' ', '\t'], "") == "[[states]]")
    })
}

struct Reader<'a> {
    text: &'a str,
    width: usize,
    assembly: Assembly,
    known: BTreeMap<&'a str, Source>,
    /// What each multiplexer passes on each exit of each state.
    chosen: BTreeMap<(Sink, usize, usize), usize>,
}

fn error(text: &str, start: usize, cause: impl Into<String>, remedy: &str) -> Error {
    Error::new(cause)
        .at_line(1 + text.bytes().take(start).filter(|&byte| byte == b'\n').count())
        .remedy(remedy)
}

pub(crate) fn read(text: &str, name: &str, options: &Options) -> Result<Assembly> {
    let file: File = toml::from_str(text).map_err(|found| {
        error(
            text,
            found.span().map_or(0, |span| span.start),
            found.message().trim(),
            "docs/data-paths.md gives the format",
        )
    })?;
    limits::STATES
        .check(file.states.len())
        .and(limits::OPERATIONS.check(file.registers.len() + file.units.len()))?;
    let width = options.width.map_or(*file.width.get_ref(), usize::from);
    if !(2..=limits::WIDTH.0).contains(&width) {
        return Err(error(
            text,
            file.width.span().start,
            format!("a word cannot have {width} bits"),
            "give 2 to 128",
        ));
    }
    let mut raised = BTreeMap::from_iter(
        file.states
            .iter()
            .flat_map(|state| &state.raise)
            .rev()
            .map(|name| (name.get_ref().as_str(), name)),
    );
    let mut names = Names::avoiding(["clk", "reset"]);
    let declared = [&file.inputs, &file.flags, &file.registers]
        .into_iter()
        .flatten()
        .chain(file.units.keys())
        .chain(file.outputs.keys())
        .chain(raised.values().copied());
    if let Some(name) = declared
        .chain(file.states.iter().map(|state| &state.name))
        .find(|name| names.fresh(name.get_ref()) != *name.get_ref())
    {
        return Err(error(
            text,
            name.span().start,
            format!("`{name}` is taken, or is no plain name"),
            "use letters, digits and single underscores, and each name once",
        ));
    }
    let mut netlist = Netlist::new(Names::default().fresh(name));
    let mut port = |name: &str, is_word: bool, direction| {
        add_port(
            &mut netlist,
            &Signal {
                name: name.into(),
                range: is_word.then_some(BusRange { left: width as i32 - 1, right: 0 }),
                direction: None,
            },
            direction,
        )
    };
    let inputs =
        [(&file.inputs, true), (&file.flags, false)].into_iter().flat_map(|(names, is_word)| {
            names.iter().map(move |name| (name.get_ref().as_str(), is_word))
        });
    let known = BTreeMap::from_iter(
        inputs.map(|(name, is_word)| (name, Source::Input(port(name, is_word, Direction::Input)))),
    );
    let path =
        DataPath::new(port("clk", false, Direction::Input), port("reset", false, Direction::Input));
    let outputs = Vec::from_iter(
        file.outputs.keys().map(|name| port(name.get_ref(), true, Direction::Output)),
    );
    let flags = Vec::from_iter(
        std::mem::take(&mut raised)
            .into_keys()
            .map(|name| (name, port(name, false, Direction::Output))),
    );

    let mut reader = Reader {
        text,
        width,
        assembly: Assembly::new(Design::new(netlist), path, names),
        known,
        chosen: BTreeMap::new(),
    };
    reader.declare(&file)?;
    for (state, step) in file.states.iter().enumerate() {
        reader.state(state, step)?;
    }
    reader.finish(&file)?;
    for (port, name) in outputs.into_iter().zip(file.outputs.values()) {
        let word = reader.word(name.get_ref(), name)?;
        reader.assembly.path.outputs.push((port, word));
    }
    for (name, port) in flags {
        let line = reader.assembly.add_line(&format!("{name}_line"), 0, Some(false));
        let raising = file
            .states
            .iter()
            .enumerate()
            .filter(|state| state.1.raise.iter().any(|own| own.get_ref() == name));
        raising.for_each(|(state, _)| reader.assembly.set(0, state, None, [(line, true)]));
        reader.assembly.path.outputs.push((port, Wiring::whole(Source::Line(line), 1)));
    }
    Ok(reader.assembly)
}

impl<'a> Reader<'a> {
    fn error(&self, at: &Name, cause: String, remedy: &str) -> Error {
        error(self.text, at.span().start, cause, remedy)
    }

    fn declare(&mut self, file: &'a File) -> Result<()> {
        let mut controller = Controller::default();
        controller.name = self.assembly.names.fresh("state");
        for step in &file.states {
            if step.condition.is_some() != step.then.is_some()
                || step.condition.is_none() && !step.then_do.is_empty()
            {
                return Err(self.error(
                    &step.name,
                    format!("state `{}` has only one of `if` and `then`", step.name),
                    "give both, or neither",
                ));
            }
            let mut state = State::default();
            state.name.clone_from(step.name.get_ref());
            for next in [&step.next].into_iter().chain(&step.then) {
                let (mut exit, place) =
                    (Exit::default(), file.states.iter().position(|own| own.name == *next));
                exit.to = place.ok_or_else(|| {
                    self.error(next, format!("there is no state `{next}`"), "check its spelling")
                })? as u32;
                state.exits.push(exit);
            }
            controller.states.push(state);
        }
        self.assembly.path.controllers.push(controller);
        for (place, name) in file.registers.iter().enumerate() {
            let (id, mut register) = (StoreId::new(place), Register::default());
            (register.name, register.values) = (name.to_string(), vec![name.to_string()]);
            self.assembly.path.registers.push(register);
            self.assembly.add_input(
                Sink::Register(id),
                &Wiring::whole(Source::Register(id), self.width),
                self.width,
                0,
                None,
            );
            self.known.insert(name.get_ref(), Source::Register(id));
        }
        for (place, (name, &operation)) in file.units.iter().enumerate() {
            let mut unit = Unit::default();
            (unit.name, unit.operations) = (name.to_string(), vec![operation]);
            self.assembly.path.units.push(unit);
            self.known.insert(name.get_ref(), Source::Unit(UnitId::new(place)));
        }
        Ok(())
    }

    /// A number, an input or a register.
    fn word(&self, term: &str, at: &Name) -> Result<Wiring<Source>> {
        let fits = |number: &i128| {
            self.width > 126 || (-1 << (self.width - 1)..1 << self.width).contains(number)
        };
        match (self.known.get(term.trim()), term.trim().parse::<i128>().ok().filter(fits)) {
            (Some(&source @ (Source::Input(_) | Source::Register(_))), _) => Ok(Wiring::whole(
                source,
                self.assembly.path.width(source, &self.assembly.design.netlist),
            )
            .resized(self.width, false)),
            (_, Some(number)) => Ok(Wiring::constant(number.cast_unsigned(), self.width)),
            _ => Err(self.error(
                at,
                format!("`{}` is no input, register or number of {} bits", term.trim(), self.width),
                "check its spelling; one unit cannot feed another",
            )),
        }
    }

    fn pass(
        &mut self,
        sink: Sink,
        word: &Wiring<Source>,
        (state, exits): (usize, std::ops::Range<usize>),
        at: &Name,
    ) -> Result<()> {
        let input = self.assembly.add_input(
            sink,
            word,
            self.width,
            0,
            matches!(sink, Sink::Register(_)).then_some(false),
        );
        match exits
            .into_iter()
            .any(|exit| *self.chosen.entry((sink, state, exit)).or_insert(input) != input)
        {
            true => Err(self.error(
                at,
                format!("`{}` has two values in this state", self.assembly.path.sink_name(sink)),
                "use each register and each unit once in a state",
            )),
            false => Ok(()),
        }
    }

    /// The same, or `unit(a, b)`.
    fn value(&mut self, term: &str, state: usize, at: &Name) -> Result<Wiring<Source>> {
        let Some((name, operands)) = term.split_once('(') else { return self.word(term, at) };
        let (Some(&Source::Unit(unit)), Some((a, b))) = (
            self.known.get(name.trim()),
            operands.trim().strip_suffix(')').and_then(|both| both.split_once(',')),
        ) else {
            return Err(self.error(
                at,
                format!("`{}` is not a unit with two operands", term.trim()),
                "write it as in `add1(x, 1)`",
            ));
        };
        let exits = 0..self.assembly.path.controllers[0].states[state].exits.len();
        for (side, operand) in [a, b].into_iter().enumerate() {
            self.pass(
                Sink::Operand(unit, side),
                &self.word(operand, at)?,
                (state, exits.clone()),
                at,
            )?;
        }
        let work = &mut self.assembly.path.controllers[0].states[state].work;
        work.extend(work.iter().all(|own| own.0 != unit).then(|| (unit, name.trim().into())));
        Ok(Wiring::whole(Source::Unit(unit), self.assembly.path[unit].width())
            .resized(self.width, false))
    }

    fn state(&mut self, state: usize, step: &Step) -> Result<()> {
        if let Some(condition) = &step.condition {
            let word = self.value(condition.get_ref(), state, condition)?;
            if word[1..].iter().any(|&bit| bit != Bit::Constant(false)) {
                return Err(self.error(
                    condition,
                    format!("`{condition}` is not one bit"),
                    "test a flag or a comparison",
                ));
            }
            let Controller { statuses, states, .. } = &mut self.assembly.path.controllers[0];
            statuses.extend((!statuses.contains(&word[0])).then_some(word[0]));
            states[state].status =
                statuses.iter().position(|&own| own == word[0]).map(|place| place as u32);
        }
        let exits = 1 + usize::from(step.then.is_some());
        for (transfer, first) in
            step.transfers.iter().map(|own| (own, 0)).chain(step.then_do.iter().map(|own| (own, 1)))
        {
            let parts = transfer
                .get_ref()
                .split_once('=')
                .and_then(|(target, value)| Some((*self.known.get(target.trim())?, value)));
            let Some((Source::Register(register), value)) = parts else {
                return Err(self.error(
                    transfer,
                    format!("`{transfer}` loads no register"),
                    "write it as in `x = add1(x, 1)`",
                ));
            };
            let word = self.value(value, state, transfer)?;
            self.pass(Sink::Register(register), &word, (state, first..exits), transfer)?;
        }
        Ok(())
    }

    /// Sets the lines, now that every multiplexer has all its inputs.
    fn finish(&mut self, file: &File) -> Result<()> {
        let is_idle = |name: &&Name| match self.known[name.get_ref().as_str()] {
            Source::Register(register) => self.assembly.path[register].input.selects.is_empty(),
            Source::Unit(unit) => self.assembly.path[unit].operands[0].inputs.is_empty(),
            _ => false,
        };
        if let Some(name) = file.registers.iter().chain(file.units.keys()).find(is_idle) {
            return Err(self.error(name, format!("no state loads or uses `{name}`"), "remove it"));
        }
        for (&(sink, state, exit), &input) in &self.chosen {
            let levels = Vec::<(LineId, bool)>::from_iter(self.assembly.path[sink].choose(input));
            self.assembly.set(0, state, Some(exit), levels);
        }
        Ok(())
    }
}
