//! Runs an SDC file's commands, and keeps the clocks and what surrounds the chip.

use std::collections::BTreeMap;

use bistro_ir::constraints::{Clock, Constraints, PinDelay};
use bistro_ir::{Design, Direction, Error, Netlist, PortBit, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arguments::{Arguments, number};
use super::arithmetic;
use super::queries::{self, Ports};
use super::tcl::{Command, Failure, Outcome, Parser, Piece, invalid, items};
use crate::draft::check_name;
use crate::{Source, limits, units};

const DELAY_OPTIONS: &[&str] = &["clock=", "max", "min", "rise", "fall", "add_delay"];
const PIN_OPTIONS: &[&str] = &["max", "min", "rise", "fall", "pin_load"];

struct Reader<'a> {
    netlist: &'a Netlist,
    ports: Ports<'a>,
    /// A variable whose value is unknown keeps the reason.
    variables: FxHashMap<String, Outcome>,
    time_unit: f32,
    capacitance_unit: f32,
    clocks: Vec<Clock>,
    /// Of inputs, then of outputs.
    delays: [BTreeMap<PortBit, PinDelay>; 2],
    /// The slews of inputs, then the loads of outputs.
    surroundings: [BTreeMap<PortBit, f32>; 2],
    /// Whether a command has been ignored that may have made clocks.
    lacks_clocks: bool,
    depth: usize,
    /// The length of all the values so far.
    bytes: usize,
}

/// Reads the constraints of a design, in the units of its library. A command that Bistro does not
/// follow gets a warning.
pub fn read_sdc(source: &Source, design: &Design) -> Result<Constraints> {
    let technology = design.library.technology.as_ref();
    let mut reader = Reader {
        netlist: &design.netlist,
        ports: Ports::new(&design.netlist),
        variables: FxHashMap::default(),
        time_unit: technology.map_or(1.0, |technology| technology.time_unit),
        capacitance_unit: technology.map_or(1.0, |technology| technology.capacitance_unit),
        clocks: Vec::new(),
        delays: Default::default(),
        surroundings: Default::default(),
        lacks_clocks: false,
        depth: 0,
        bytes: 0,
    };
    let (file, mut warned) = (source.name(), FxHashSet::default());
    for command in Parser::new(&source.text()?, 0).script().map_err(|error| error.in_file(file))? {
        match reader.run(&command) {
            Ok(_) => {}
            Err(Failure::Invalid(error)) => return Err(error.at_line(command.line).in_file(file)),
            Err(Failure::Unsupported(what)) => {
                let name = reader.join(&command.words[0]).unwrap_or_default();
                reader.lacks_clocks |=
                    name.starts_with("create_") || name == "source" || name == "if";
                let why = if what == format!("`{name}`") {
                    String::new()
                } else {
                    format!(", since it uses {what}")
                };
                if warned.insert((name.clone(), what)) {
                    tracing::warn!(
                        "{file}:{}: `{}` is ignored{why}",
                        command.line,
                        name.escape_debug()
                    );
                }
            }
        }
    }
    let mut constraints = Constraints::default();
    constraints.clocks = reader.clocks;
    [constraints.input_delays, constraints.output_delays] =
        reader.delays.map(|delays| delays.into_values().collect());
    [constraints.input_slews, constraints.output_loads] =
        reader.surroundings.map(|values| values.into_iter().collect());
    if constraints == Constraints::default() {
        tracing::warn!("{file}: there is no constraint here that Bistro follows");
    }
    Ok(constraints)
}

impl Reader<'_> {
    fn join(&mut self, pieces: &[Piece]) -> Outcome {
        let mut word = String::new();
        for piece in pieces {
            let value = match piece {
                Piece::Text(text) => text.clone(),
                Piece::Script(commands) => {
                    commands.iter().try_fold(String::new(), |_, command| self.run(command))?
                }
                Piece::Variable(name) => {
                    let unset =
                        || Err(Failure::Unsupported(format!("`${name}`, which is not set")));
                    self.variables
                        .get(name.trim_start_matches(':'))
                        .cloned()
                        .unwrap_or_else(unset)?
                }
            };
            self.bytes += value.len();
            limits::SDC_BYTES.check(self.bytes)?;
            word += &value;
        }
        Ok(word)
    }

    fn run(&mut self, command: &Command) -> Outcome {
        self.depth += 1;
        limits::NESTING.check(self.depth)?;
        let outcome = self.dispatch(command);
        self.depth -= 1;
        outcome
    }

    fn dispatch(&mut self, command: &Command) -> Outcome {
        let name = self.join(&command.words[0])?;
        let options = match (name.as_str(), &command.words[1..]) {
            ("set", [variable, value]) => {
                let (variable, value) = (self.join(variable)?, self.join(value));
                self.variables.insert(variable.trim_start_matches(':').into(), value.clone());
                return value;
            }
            ("current_design" | "puts", _) => return Ok(String::new()),
            ("create_clock", _) => &["name=", "period=", "waveform=", "comment=", "add"],
            ("set_input_delay" | "set_output_delay", _) => DELAY_OPTIONS,
            ("set_input_transition" | "set_load", _) => PIN_OPTIONS,
            ("set_units", _) => {
                &["time=", "capacitance=", "resistance=", "voltage=", "current=", "power="]
            }
            ("expr", _) => &[],
            (other, _) => {
                queries::options(other).ok_or_else(|| Failure::Unsupported(format!("`{other}`")))?
            }
        };
        let words: Vec<String> =
            command.words[1..].iter().map(|word| self.join(word)).collect::<Outcome<_>>()?;
        if name == "expr" {
            let pieces = Parser::new(&words.join(" "), self.depth).pieces(&|_, _| false);
            return arithmetic::evaluate(
                &self.join(&pieces.map_err(|_| invalid("the expression is not well formed"))?)?,
            );
        }
        let arguments = Arguments::new(&words, options)?;
        match name.as_str() {
            "create_clock" => self.create_clock(&arguments),
            "set_units" => self.set_units(&arguments),
            // Only the longest paths are timed.
            _ if arguments.has("min") && !arguments.has("max") => Ok(()),
            "set_input_delay" => self.set_delay(&arguments, Direction::Input),
            "set_output_delay" => self.set_delay(&arguments, Direction::Output),
            "set_input_transition" => {
                self.set_surrounding(&arguments, Direction::Input, self.time_unit)
            }
            "set_load" => {
                self.set_surrounding(&arguments, Direction::Output, self.capacitance_unit)
            }
            query => return queries::answer(query, &arguments, &self.ports, &self.clocks),
        }
        .map(|()| String::new())
    }

    /// The pins of a list that can carry a signal this way.
    fn pins(&self, list: &str, direction: Direction) -> Outcome<Vec<PortBit>> {
        let mut pins = self.ports.find(list)?;
        pins.retain(|pin| {
            [direction, Direction::Inout].contains(&self.netlist[pin.port].direction)
        });
        Ok(pins)
    }

    fn set_units(&mut self, arguments: &Arguments) -> Outcome<()> {
        let unit = |option, parse: fn(&str) -> Option<f32>, present| {
            arguments.get(option).map_or(Ok(present), |text| {
                parse(text).ok_or_else(|| invalid(format!("`{text}` is no unit of {option}")))
            })
        };
        self.time_unit = unit("time", units::nanoseconds, self.time_unit)?;
        self.capacitance_unit = unit("capacitance", units::picofarads, self.capacitance_unit)?;
        Ok(())
    }

    fn create_clock(&mut self, arguments: &Arguments) -> Outcome<()> {
        let period =
            number(arguments.get("period").ok_or_else(|| invalid("the clock has no -period"))?)?;
        let pins = self.pins(&arguments.operands.join(" "), Direction::Input)?;
        let name = arguments
            .get("name")
            .map(str::to_owned)
            .or(pins.first().map(|&pin| self.netlist.bit_name(pin)));
        let name = name.ok_or_else(|| invalid("the clock has no -name and no input"))?;
        check_name(&name)?;
        let mut clock = Clock::new(name, period * self.time_unit, pins);
        if clock.period <= 0.0 {
            return Err(invalid("the period must be more than 0"));
        }
        if let Some(waveform) = arguments.get("waveform") {
            let edges: Vec<f32> = items(waveform).map(number).collect::<Outcome<_>>()?;
            let [rise, fall] = edges[..] else {
                return Err(Failure::Unsupported("a waveform that is not two edges".into()));
            };
            clock.waveform = Some([rise, fall].map(|edge| edge * self.time_unit));
        }
        if !arguments.has("add") {
            self.clocks
                .iter_mut()
                .for_each(|other| other.pins.retain(|pin| !clock.pins.contains(pin)));
        }
        self.clocks.retain(|other| other.name != clock.name);
        self.clocks.push(clock);
        Ok(())
    }

    fn set_delay(&mut self, arguments: &Arguments, direction: Direction) -> Outcome<()> {
        let [delay, list] = arguments.exactly()?;
        let (delay, clock) = (
            number(delay)? * self.time_unit,
            arguments.get("clock").and_then(|list| items(list).next()),
        );
        if let Some(name) = clock.filter(|&name| self.clocks.iter().all(|clock| clock.name != name))
        {
            return Err(match self.lacks_clocks {
                true => Failure::Unsupported(format!("the unknown clock `{name}`")),
                false => Error::new(format!("there is no clock `{name}`"))
                    .remedy("create it before this line")
                    .into(),
            });
        }
        let adds = ["add_delay", "rise", "fall"].iter().any(|option| arguments.has(option));
        for pin in self.pins(list, direction)? {
            let delays = &mut self.delays[usize::from(direction == Direction::Output)];
            if delays.get(&pin).is_none_or(|old| !adds || old.delay < delay) {
                delays.insert(pin, PinDelay::new(pin, clock.map(str::to_owned), delay));
            }
        }
        Ok(())
    }

    fn set_surrounding(
        &mut self,
        arguments: &Arguments,
        direction: Direction,
        unit: f32,
    ) -> Outcome<()> {
        let [value, list] = arguments.exactly()?;
        let (value, adds) = (number(value)? * unit, arguments.has("rise") || arguments.has("fall"));
        for pin in self.pins(list, direction)? {
            let old = self.surroundings[usize::from(direction == Direction::Output)]
                .entry(pin)
                .or_insert(value);
            *old = if adds { old.max(value) } else { value };
        }
        Ok(())
    }
}
