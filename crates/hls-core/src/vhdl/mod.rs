//! Behavioural VHDL: chooses the entity, and decides how its processes are started.
//! `docs/hls.md` gives the subset and the protocols.

mod ast;
mod lexer;
mod lower;
mod parse;
mod types;

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{Bit, Wiring};
use bistro_ir::{Direction, Error, Result};

use self::ast::{Architecture, Entity, File, Process};
use self::lower::{Lowering, Settings};
use self::types::{Flavour, Number};
use crate::graph::{Behaviour, SignalId, Wire, add_port};
use crate::{Inputs, Options};

fn error(line: usize, cause: impl Into<String>, remedy: &str) -> Error {
    Error::new(cause).at_line(line).remedy(remedy)
}

fn outside(line: usize, what: impl std::fmt::Display, remedy: &str) -> Error {
    error(line, format!("{what} is outside Bistro's subset of VHDL"), remedy)
}

struct Top<'a> {
    file: &'a File,
    entity: &'a Entity,
    architecture: &'a Architecture,
    options: &'a Options,
}

pub(crate) fn read(text: &str, options: &Options) -> Result<Behaviour> {
    let file = parse::parse(text)?;
    let top = Top::choose(&file, options)?;
    let processes = &top.architecture.processes;
    let mut all = top.elaborate(&Vec::from_iter(processes))?;
    for (place, process) in processes.iter().enumerate() {
        if let Some(name) = processes[..place]
            .iter()
            .find_map(|earlier| earlier.writes.intersection(&process.writes).next())
        {
            return Err(error(
                process.line,
                format!("`{name}` is assigned in two processes"),
                "assign all of it in one",
            ));
        }
    }
    if !all.signals.values().any(|signal| signal.direction == Some(Direction::Output)) {
        return Err(error(
            top.entity.line,
            format!("`{}` has no output", top.entity.spelling),
            "give it one, or name another entity with --top",
        ));
    }
    let has_port = |name: &str| {
        all.signals
            .values()
            .any(|signal| signal.direction.is_some() && signal.name.eq_ignore_ascii_case(name))
    };
    let (has_start, has_done) = (has_port("start"), has_port("done"));
    let undriven = all.pins.iter().filter(|pin| {
        all.signals[pin.signal].direction != Some(Direction::Input)
            && !processes.iter().any(|process| process.writes.contains(&pin.name))
    });
    let mut wires = BTreeMap::from_iter(
        undriven.map(|pin| (pin.signal, pin.initial.substituted(|_, _| Bit::Constant(false)))),
    );
    let is_function = !has_start && processes.iter().all(|process| process.sensitivity.is_some());
    let mut graphs = Vec::new();
    if is_function {
        let order = in_order(processes)?;

        all.pins.iter_mut().for_each(|pin| {
            pin.shown[0] = all.signals[pin.signal].direction == Some(Direction::Output)
                && !wires.contains_key(&pin.signal)
        });
        let start = add_port(&mut all.signals, "start", Direction::Input);
        all.function(&order, start, options.inputs != Some(Inputs::Held))?;
        graphs.push(all.graph);
    } else if options.inputs == Some(Inputs::Held) {
        return Err(Error::usage(
            "a design with its own handshake samples its inputs at each wait",
        )
        .remedy("leave out --inputs"));
    } else {
        let mut running = Vec::new();
        for process in processes {
            match process
                .is_assignment
                .then(|| top.elaborate(&[process])?.wires(process))
                .transpose()?
            {
                Some(Some(found)) => wires.extend(found),
                Some(None) => {
                    return Err(outside(
                        process.line,
                        "a concurrent assignment with operations, beside a handshake,",
                        "compute it in the process that drives its operands",
                    ));
                }
                None => running.push(process),
            }
        }
        let is_clocked = all.clock.is_some_and(|clock| {
            processes
                .iter()
                .any(|process| process.reads.contains(&all.signals[clock].name.to_lowercase()))
        });
        let words_follow_done =
            matches!(running[..], [only] if only.waits <= 1) && !has_done && !is_clocked;
        for process in running {
            let mut own = top.elaborate(&[process])?;
            for pin in own.pins.iter_mut().filter(|pin| process.writes.contains(&pin.name)) {
                let signal = &own.signals[pin.signal];
                let is_seen = signal.direction.is_some()
                    || processes.iter().any(|other| {
                        !std::ptr::eq(other, process) && other.reads.contains(&pin.name)
                    });
                pin.shown = [is_seen, is_seen && !(words_follow_done && signal.range.is_some())];
            }
            own.process(process).map_err(|error| error.at_line(process.line))?;
            graphs.push(own.graph);
        }
    }
    graphs.iter_mut().try_for_each(|graph| graph.optimise())?;
    let mut signals = all.signals;
    let (clock, reset) = (
        all.clock.unwrap_or_else(|| add_port(&mut signals, "clk", Direction::Input)),
        add_port(&mut signals, "reset", Direction::Input),
    );
    let done = (is_function || graphs.len() == 1 && !has_done)
        .then(|| add_port(&mut signals, "done", Direction::Output));
    let wires = resolved(wires).ok_or_else(|| {
        error(
            top.entity.line,
            "concurrent assignments form a loop",
            "drive one of their signals from a process",
        )
    })?;
    Ok(Behaviour {
        name: top.entity.spelling.clone(),
        signals,
        processes: graphs,
        wires,
        clock,
        reset,
        done,
    })
}

impl<'a> Top<'a> {
    fn choose(file: &'a File, options: &'a Options) -> Result<Self> {
        let pair = |entity: &'a Entity| {
            Some((
                entity,
                file.architectures
                    .iter()
                    .rfind(|own| own.entity.eq_ignore_ascii_case(&entity.spelling))?,
            ))
        };
        let is_wanted = |entity: &&Entity| {
            options.top.as_ref().is_none_or(|top| top.eq_ignore_ascii_case(&entity.spelling))
        };
        let [(entity, architecture)] =
            Vec::from_iter(file.entities.iter().filter(is_wanted).filter_map(pair))[..]
        else {
            let names = Vec::from_iter(
                file.entities.iter().filter_map(pair).map(|found| found.0.spelling.as_str()),
            );
            return Err(match names[..] {
                [] => Error::new("there is no entity with an architecture")
                    .remedy("give both in one file"),
                _ => Error::new("it is not clear which entity is meant")
                    .remedy(format!("give --top with one of {}", names.join(", "))),
            });
        };
        match options.generic.iter().find(|given| {
            !entity.generics.iter().any(|own| own.spelling.eq_ignore_ascii_case(&given.0))
        }) {
            Some((name, _)) => {
                Err(Error::usage(format!("`{}` has no generic `{name}`", entity.spelling))
                    .remedy("check its spelling"))
            }
            None => Ok(Self { file, entity, architecture, options }),
        }
    }

    /// All that is declared outside the processes, for these processes to run in.
    fn elaborate(&self, processes: &[&'a Process]) -> Result<Lowering<'a>> {
        let Self { file, entity, architecture, options } = *self;
        let packages = [
            ("std_logic_signed", Flavour::Signed),
            ("std_logic_unsigned", Flavour::Unsigned),
            ("numeric_std_unsigned", Flavour::Unsigned),
        ];
        let plain = packages
            .into_iter()
            .find(|package| file.used.iter().any(|name| name == package.0))
            .map_or(Flavour::Plain, |package| package.1);
        let settings = Settings {
            integer_bits: options.width.map_or(32, usize::from),
            unroll: options.unroll,
            plain,
        };
        let mut lowering = Lowering::new(
            settings,
            BTreeSet::from_iter(
                processes.iter().flat_map(|process| &process.writes).map(String::as_str),
            ),
        );
        lowering.declare_all(&file.declarations)?;
        for generic in &entity.generics {
            let width = options.width.map(|width| ("width".to_owned(), width.into()));
            let given = options
                .generic
                .iter()
                .rev()
                .chain(&width)
                .find(|given| given.0.eq_ignore_ascii_case(&generic.spelling));
            let value = |number: i64| match generic.subtype.name.as_str() {
                "boolean" | "bit" | "std_logic" if (0..2).contains(&number) => {
                    types::Value::bit(Bit::Constant(number == 1))
                }
                _ => Number::of(number.into()).integer(),
            };
            lowering.declare(generic, given.map(|given| value(given.1)))?;
        }
        entity.ports.iter().try_for_each(|port| lowering.declare(port, None))?;
        lowering.declare_all(&entity.declarations)?;
        lowering.declare_all(&architecture.declarations)?;
        Ok(lowering)
    }
}

/// Each process after those whose signals it reads.
fn in_order(processes: &[Process]) -> Result<Vec<&Process>> {
    let (mut left, mut order) = (Vec::from_iter(processes), Vec::new());
    while let Some(first) = left.first() {
        let wakes_itself = |process: &Process| {
            process
                .sensitivity
                .iter()
                .flatten()
                .chain(process.reads.iter().filter(|_| process.is_assignment))
                .any(|name| process.writes.contains(name))
        };
        let is_ready = |process: &&Process| {
            !wakes_itself(process)
                && left.iter().all(|other| {
                    std::ptr::eq(*other, *process) || other.writes.is_disjoint(&process.reads)
                })
        };
        let place = left.iter().position(is_ready).ok_or_else(|| {
            error(
                first.line,
                "signals wake these processes in a loop",
                "use variables and a loop in one process, or a handshake with waits",
            )
        })?;
        order.push(left.remove(place));
    }
    Ok(order)
}

/// The wires in terms of what really drives them, unless they form a loop.
fn resolved(mut wires: BTreeMap<SignalId, Wiring<SignalId>>) -> Option<Vec<Wire>> {
    for _ in 0..=wires.len().max(1).ilog2() + 8 {
        let step = |wiring: &Wiring<SignalId>| {
            wiring.substituted(|signal, index| {
                wires.get(&signal).map_or(Bit::of(signal, index), |own| own[index])
            })
        };
        wires = wires.iter().map(|(&signal, wiring)| (signal, step(wiring))).collect();
    }
    wires
        .values()
        .flat_map(Wiring::sources)
        .all(|signal| !wires.contains_key(&signal))
        .then(|| wires.into_iter().collect())
}
