//! The SDC commands that set a constraint: the clocks, and the delays and loads outside the chip.
//!
//! Bistro times only the longest paths, so it keeps one value for each pin. A command with `-min`
//! alone is ignored. A command that gives only part of a constraint, such as its `-rise`, replaces
//! the earlier value only if it is worse.

use std::collections::BTreeMap;

use bistro_ir::constraints::{Clock, Constraints, PinDelay};
use bistro_ir::{Design, Direction, Error, PortBit};

use super::arguments::{Arguments, KnownOptions, parse_number};
use super::failure::{Failure, Outcome};
use super::ports::Ports;
use super::tcl::list_items;
use crate::names::check_name;
use crate::units;

/// A command that sets something.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Units,
    Clock,
    InputDelay,
    OutputDelay,
    InputTransition,
    Load,
}

impl Setting {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "set_units" => Self::Units,
            "create_clock" => Self::Clock,
            "set_input_delay" => Self::InputDelay,
            "set_output_delay" => Self::OutputDelay,
            "set_input_transition" => Self::InputTransition,
            "set_load" => Self::Load,
            _ => return None,
        })
    }

    pub(super) fn options(self) -> KnownOptions {
        match self {
            Self::Units => {
                &["time=", "capacitance=", "resistance=", "voltage=", "current=", "power="]
            }
            Self::Clock => &["name=", "period=", "waveform=", "comment=", "add"],
            Self::InputDelay | Self::OutputDelay => {
                &["clock=", "max", "min", "rise", "fall", "add_delay"]
            }
            Self::InputTransition | Self::Load => &["max", "min", "rise", "fall", "pin_load"],
        }
    }
}

/// The constraints that the commands have set so far, in nanoseconds and picofarads.
pub(super) struct ConstraintsBuilder<'a> {
    pub(super) ports: Ports<'a>,
    pub(super) clocks: Vec<Clock>,
    /// Whether a command was skipped that may have created a clock. An unknown clock is then no
    /// proof of a mistake.
    pub(super) may_lack_clocks: bool,
    /// The file's unit of time, in nanoseconds.
    time_unit: f32,
    /// The file's unit of capacitance, in picofarads.
    capacitance_unit: f32,
    input_delays: BTreeMap<PortBit, PinDelay>,
    output_delays: BTreeMap<PortBit, PinDelay>,
    input_slews: BTreeMap<PortBit, f32>,
    output_loads: BTreeMap<PortBit, f32>,
}

impl<'a> ConstraintsBuilder<'a> {
    /// Starts with no constraints, and with the units of the design's library.
    pub(super) fn new(design: &'a Design) -> Self {
        let technology = design.library.technology.as_ref();
        Self {
            ports: Ports::new(&design.netlist),
            clocks: Vec::new(),
            may_lack_clocks: false,
            time_unit: technology.map_or(1.0, |technology| technology.time_unit),
            capacitance_unit: technology.map_or(1.0, |technology| technology.capacitance_unit),
            input_delays: BTreeMap::new(),
            output_delays: BTreeMap::new(),
            input_slews: BTreeMap::new(),
            output_loads: BTreeMap::new(),
        }
    }

    pub(super) fn finish(self) -> Constraints {
        let mut constraints = Constraints::default();
        constraints.clocks = self.clocks;
        constraints.input_delays = self.input_delays.into_values().collect();
        constraints.output_delays = self.output_delays.into_values().collect();
        constraints.input_slews = self.input_slews.into_iter().collect();
        constraints.output_loads = self.output_loads.into_iter().collect();
        constraints
    }

    /// Obeys one command.
    pub(super) fn apply(&mut self, setting: Setting, arguments: &Arguments) -> Outcome<()> {
        if arguments.has("min") && !arguments.has("max") {
            return Ok(());
        }
        match setting {
            Setting::Units => self.set_units(arguments),
            Setting::Clock => self.create_clock(arguments),
            Setting::InputDelay => self.set_delay(arguments, Direction::Input),
            Setting::OutputDelay => self.set_delay(arguments, Direction::Output),
            Setting::InputTransition => self.set_slew_or_load(arguments, Direction::Input),
            Setting::Load => self.set_slew_or_load(arguments, Direction::Output),
        }
    }

    fn set_units(&mut self, arguments: &Arguments) -> Outcome<()> {
        let no_unit =
            |text, quantity| Failure::invalid(format!("`{text}` is no unit of {quantity}"));
        if let Some(text) = arguments.value("time") {
            self.time_unit = units::nanoseconds(text).ok_or_else(|| no_unit(text, "time"))?;
        }
        if let Some(text) = arguments.value("capacitance") {
            self.capacitance_unit =
                units::picofarads(text).ok_or_else(|| no_unit(text, "capacitance"))?;
        }
        Ok(())
    }

    /// Adds a clock. It replaces a clock of the same name, and without `-add` any on the same pins.
    fn create_clock(&mut self, arguments: &Arguments) -> Outcome<()> {
        let clock = self.parse_clock(arguments)?;
        if !arguments.has("add") {
            for other in &mut self.clocks {
                other.pins.retain(|pin| !clock.pins.contains(pin));
            }
        }
        self.clocks.retain(|other| other.name != clock.name);
        self.clocks.push(clock);
        Ok(())
    }

    fn parse_clock(&self, arguments: &Arguments) -> Outcome<Clock> {
        let Some(period) = arguments.value("period") else {
            return Err(Failure::syntax("the clock has no -period"));
        };
        let period = parse_number(period)? * self.time_unit;
        let pins = self.ports.find_directed(&arguments.operands.join(" "), Direction::Input)?;
        let name = match (arguments.value("name"), pins.first()) {
            (Some(name), _) => name.to_owned(),
            (None, Some(&pin)) => self.ports.netlist.bit_name(pin),
            (None, None) => return Err(Failure::invalid("the clock has no -name and no input")),
        };
        check_name(&name)?;
        if period <= 0.0 {
            return Err(Failure::invalid("the period must be more than 0"));
        }

        let mut clock = Clock::new(name, period, pins);
        if let Some(waveform) = arguments.value("waveform") {
            let edges: Vec<f32> = list_items(waveform).map(parse_number).collect::<Outcome<_>>()?;
            let [rise, fall] = edges[..] else {
                return Err(Failure::Unsupported("a waveform that is not two edges".into()));
            };
            clock.waveform = Some([rise * self.time_unit, fall * self.time_unit]);
        }
        Ok(clock)
    }

    /// Sets the delay outside some inputs or some outputs.
    fn set_delay(&mut self, arguments: &Arguments, direction: Direction) -> Outcome<()> {
        let [delay, list] = arguments.exact_operands()?;
        let delay = parse_number(delay)? * self.time_unit;
        let clock = arguments.value("clock").and_then(|clocks| list_items(clocks).next());
        if let Some(name) = clock {
            self.require_clock(name)?;
        }

        let keeps_worse = arguments.has("add_delay") || is_for_one_edge(arguments);
        let delays = match direction {
            Direction::Output => &mut self.output_delays,
            _ => &mut self.input_delays,
        };
        for pin in self.ports.find_directed(list, direction)? {
            if delays.get(&pin).is_none_or(|earlier| !keeps_worse || earlier.delay < delay) {
                delays.insert(pin, PinDelay::new(pin, clock.map(str::to_owned), delay));
            }
        }
        Ok(())
    }

    fn require_clock(&self, name: &str) -> Outcome<()> {
        if self.clocks.iter().any(|clock| clock.name == name) {
            Ok(())
        } else if self.may_lack_clocks {
            Err(Failure::Unsupported(format!("the unknown clock `{name}`")))
        } else {
            let error = Error::invalid(format!("there is no clock `{name}`"));
            Err(error.remedy("create it before this line").into())
        }
    }

    /// Sets the transition time of some inputs, or the load on some outputs.
    fn set_slew_or_load(&mut self, arguments: &Arguments, direction: Direction) -> Outcome<()> {
        let (values, unit) = match direction {
            Direction::Output => (&mut self.output_loads, self.capacitance_unit),
            _ => (&mut self.input_slews, self.time_unit),
        };
        let [value, list] = arguments.exact_operands()?;
        let value = parse_number(value)? * unit;

        let keeps_worse = is_for_one_edge(arguments);
        for pin in self.ports.find_directed(list, direction)? {
            let kept = values.entry(pin).or_insert(value);
            *kept = if keeps_worse { kept.max(value) } else { value };
        }
        Ok(())
    }
}

fn is_for_one_edge(arguments: &Arguments) -> bool {
    arguments.has("rise") || arguments.has("fall")
}
