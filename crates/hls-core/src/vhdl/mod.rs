//! The front end for behavioural VHDL. `docs/hls.md` gives the subset that it accepts.
//!
//! It [parses](parse) the file, chooses the [top entity](top), decides by which [protocol] the
//! processes are started, [lowers](lower) them into control and data flow graphs, and optimises
//! those.

mod ast;
mod errors;
mod lexer;
mod lower;
mod number;
mod parse;
mod protocol;
mod top;
mod types;
mod value;
mod wires;

use bistro_ir::data_path::Bit;
use bistro_ir::{Direction, Result};

use self::ast::{Entity, Process};
use self::errors::invalid;
use self::lower::Lowering;
use self::top::Top;
use self::wires::Wires;
use crate::graph::{Behaviour, Signals, add_handshake_port};
use crate::options::Options;

/// Reads the top entity of a VHDL file.
pub(crate) fn read(text: &str, options: &Options) -> Result<Behaviour> {
    let file = parse::parse(text)?;
    let top = Top::choose(&file, options)?;
    let processes = &top.architecture.processes;
    let mut design = top.elaborate(processes)?;
    check_single_drivers(processes)?;
    check_has_output(top.entity, &design.signals)?;

    let is_function =
        !design.has_port("start") && processes.iter().all(|process| process.sensitivity.is_some());
    let has_own_done = design.has_port("done");
    let mut wires = unassigned_signals(&design, processes);
    let mut graphs = if is_function {
        protocol::lower_function(top, &mut design, &wires)?;
        vec![design.graph]
    } else {
        protocol::lower_handshake(top, &design, &mut wires)?
    };
    for graph in &mut graphs {
        graph.optimise()?;
    }

    let mut signals = design.signals;
    let clock =
        design.clock.unwrap_or_else(|| add_handshake_port(&mut signals, "clk", Direction::Input));
    let reset = add_handshake_port(&mut signals, "reset", Direction::Input);
    let needs_done = is_function || graphs.len() == 1 && !has_own_done;
    let done = needs_done.then(|| add_handshake_port(&mut signals, "done", Direction::Output));

    let Some(wires) = wires::resolve(wires) else {
        let remedy = "drive one of their signals from a process";
        return Err(invalid(top.entity.line, "concurrent assignments form a loop", remedy));
    };
    let name = top.entity.spelling.clone();
    Ok(Behaviour { name, signals, processes: graphs, wires, clock, reset, done })
}

/// Fails if two processes assign one signal, even different parts of it.
fn check_single_drivers(processes: &[Process]) -> Result<()> {
    for (index, process) in processes.iter().enumerate() {
        for earlier in &processes[..index] {
            if let Some(name) = earlier.writes.intersection(&process.writes).next() {
                let cause = format!("`{name}` is assigned in two processes");
                return Err(invalid(process.line, cause, "assign all of it in one"));
            }
        }
    }
    Ok(())
}

fn check_has_output(entity: &Entity, signals: &Signals) -> Result<()> {
    if signals.values().any(|signal| signal.direction == Some(Direction::Output)) {
        return Ok(());
    }
    let cause = format!("`{}` has no output", entity.spelling);
    Err(invalid(entity.line, cause, "give it one, or name another entity with --top"))
}

/// The outputs and internal signals that no process assigns. Each is wired to its initial value.
fn unassigned_signals(design: &Lowering, processes: &[Process]) -> Wires {
    let mut wires = Wires::new();
    for word in &design.signal_words {
        let is_input = design.signals[word.signal].direction == Some(Direction::Input);
        if !is_input && !processes.iter().any(|process| process.writes.contains(&word.name)) {
            // An initial value is a constant, so this changes only the wiring's type.
            wires.insert(word.signal, word.initial.substituted(|_, _| Bit::Constant(false)));
        }
    }
    wires
}
