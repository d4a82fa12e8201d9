//! Lowers the processes under one of the two protocols by which the hardware talks to its user.
//!
//! - A design that has only sensitivity lists, and no port `start`, is a *function*. Synthesis adds
//!   `start` and `done`, and all processes run in turn under one controller at each `start`.
//! - Any other design has a *handshake* of its own. Each process gets its own controller, and
//!   follows its own `wait` statements.

use bistro_ir::{Direction, Error, Result};

use super::ast::Process;
use super::errors::{invalid, outside_subset};
use super::lower::{Lowering, Visibility};
use super::top::Top;
use super::wires::Wires;
use crate::graph::{Graph, add_handshake_port};
use crate::options::Inputs;

/// Lowers all processes into the graph of `design`, and adds the port `start`.
pub(super) fn lower_function<'a>(
    top: Top<'a>,
    design: &mut Lowering<'a>,
    wires: &Wires,
) -> Result<()> {
    let order = dependence_order(&top.architecture.processes)?;
    for word in &mut design.signal_words {
        let is_output = design.signals[word.signal].direction == Some(Direction::Output);
        if is_output && !wires.contains_key(&word.signal) {
            word.visibility = Visibility::WhileWaiting;
        }
    }

    let start = add_handshake_port(&mut design.signals, "start", Direction::Input);
    design.run_at_each_start(&order, start, top.options.inputs.unwrap_or(Inputs::Sampled))
}

/// Sorts processes so that each comes after those whose signals it reads. Then one run of each
/// gives the values at which a VHDL simulation would settle.
fn dependence_order(processes: &[Process]) -> Result<Vec<&Process>> {
    let mut remaining: Vec<_> = processes.iter().collect();
    let mut order = Vec::new();
    while let Some(first) = remaining.first() {
        let is_ready = |&process: &&Process| {
            let mut others = remaining.iter().filter(|&&other| !std::ptr::eq(other, process));
            !wakes_itself(process) && others.all(|other| other.writes.is_disjoint(&process.reads))
        };
        let Some(ready) = remaining.iter().position(is_ready) else {
            let remedy = "use variables and a loop in one process, or a handshake with waits";
            return Err(invalid(first.line, "signals wake these processes in a loop", remedy));
        };
        order.push(remaining.remove(ready));
    }
    Ok(order)
}

/// Whether a process is sensitive to a signal that it assigns.
fn wakes_itself(process: &Process) -> bool {
    let is_written = |name| process.writes.contains(name);
    process.sensitivity.iter().flatten().any(is_written)
        || process.is_assignment && process.reads.iter().any(is_written)
}

/// Lowers each process into a graph of its own. The concurrent assignments are added to `wires`.
///
/// `design` is the elaboration of the whole design, which is only looked at.
pub(super) fn lower_handshake(
    top: Top,
    design: &Lowering,
    wires: &mut Wires,
) -> Result<Vec<Graph>> {
    if top.options.inputs == Some(Inputs::Held) {
        return Err(Error::usage(
            "a design with its own handshake samples its inputs at each wait",
        )
        .remedy("leave out --inputs"));
    }

    let all = &top.architecture.processes;
    let (assignments, processes): (Vec<_>, Vec<_>) =
        all.iter().partition(|process| process.is_assignment);
    for assignment in assignments {
        let Some(wiring) = top.elaborate([assignment])?.assignment_as_wires(assignment)? else {
            let construct = "a concurrent assignment with operations, beside a handshake,";
            let remedy = "compute it in the process that drives its operands";
            return Err(outside_subset(assignment.line, construct, remedy));
        };
        wires.extend(wiring.into_iter().map(|wire| (wire.signal, wire.wiring)));
    }

    // A lone process with one wait gets a `done` that says when its results are valid. Its output
    // words need be right only then, which frees their registers while it runs.
    let is_like_function = matches!(processes[..], [only] if only.waits <= 1)
        && !design.has_port("done")
        && !reads_clock(all, design);

    let mut graphs = Vec::new();
    for process in processes {
        let mut lowering = top.elaborate([process])?;
        set_visibility(&mut lowering, process, all, is_like_function);
        lowering.run_forever(process).map_err(|error| error.at_line(process.line))?;
        if let Some(line) = lowering.check_edge_waits()? {
            tracing::warn!(
                "line {line}: this process takes extra clock cycles between its waits, so the \
                 other side of its handshake must wait for its answer"
            );
        }
        graphs.push(lowering.graph);
    }
    Ok(graphs)
}

fn reads_clock(processes: &[Process], design: &Lowering) -> bool {
    let Some(clock) = design.clock else { return false };
    let name = design.signals[clock].name.to_lowercase();
    processes.iter().any(|process| process.reads.contains(&name))
}

/// Decides when each signal that `process` drives must carry its value.
fn set_visibility(
    lowering: &mut Lowering,
    process: &Process,
    all: &[Process],
    is_like_function: bool,
) {
    for word in lowering.signal_words.iter_mut().filter(|word| process.writes.contains(&word.name))
    {
        let signal = &lowering.signals[word.signal];
        let is_read_elsewhere = all
            .iter()
            .any(|other| !std::ptr::eq(other, process) && other.reads.contains(&word.name));
        word.visibility = if signal.direction.is_none() && !is_read_elsewhere {
            Visibility::Never
        } else if is_like_function && signal.range.is_some() {
            Visibility::WhileWaiting
        } else {
            Visibility::Always
        };
    }
}
