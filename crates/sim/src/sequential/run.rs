//! The inner loop of sequential simulation: takes one group through a stretch of cycles.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::clocked::ClockedCircuit;
use super::folded::{Folded, Injection};
use super::group::Group;
use super::rails::{Rails, evaluate, ones};
use super::reduced::Reduced;
use super::stimulus::Stimulus;
use crate::circuit::{Gate, Input};
use crate::lanes::Lanes;

/// What is compared with the good chip.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Watch {
    /// The watched nets. A fault is dropped once it has shown on them.
    NetsUntilSeen,
    /// The watched nets, with no fault dropping.
    Nets,
    /// The values that the flip-flops store.
    States,
    /// Both the watched nets and the values that the flip-flops store.
    NetsAndStates,
}

impl Watch {
    pub(super) fn includes_states(self) -> bool {
        matches!(self, Self::States | Self::NetsAndStates)
    }
}

/// A stretch of cycles that every group goes through in the same way.
#[derive(Clone)]
pub(super) struct Epoch<'a> {
    pub(super) clocked: &'a ClockedCircuit<'a>,
    pub(super) stimulus: &'a dyn Stimulus,
    pub(super) cycles: Range<usize>,
    /// The levels of the inputs before the first of the cycles.
    pub(super) inputs_before: &'a [Option<bool>],
    /// The good circuit, folded for these cycles.
    pub(super) good: &'a Folded,
    pub(super) watch: Watch,
}

/// What the good chip does in an epoch that has no more cycles than there are lanes.
pub(super) struct History {
    /// The value of each node, with one lane for each cycle.
    pub(super) nodes: Vec<Rails>,
    /// The value of each flip-flop after the last cycle, in every lane.
    pub(super) final_state: Vec<Rails>,
}

/// Takes one group through one epoch.
pub(super) struct Run<'a> {
    pub(super) epoch: &'a Epoch<'a>,
    /// With a history of the good chip, only what the group's faults reach is simulated.
    pub(super) history: Option<&'a History>,
    pub(super) group: &'a mut Group,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { epoch, history, group } = self;
        let clocked = epoch.clocked;
        let watched = match epoch.watch {
            Watch::NetsUntilSeen | Watch::Nets => clocked.watched_nets(),
            Watch::States => clocked.next_states(),
            Watch::NetsAndStates => &clocked.circuit.outputs,
        };
        let circuit = Reduced::new(clocked, group, epoch.good, watched, history.is_some());
        let mut values = vec![Rails::all(Some(false)); circuit.gates.len()];
        let mut buffers = RingBuffers::load(&circuit, &group.state);
        let mut inputs = epoch.inputs_before.to_vec();
        let mut unseen = group.unseen();
        group.showing_counts.clear();
        group.unknown = Lanes::NONE;

        for (step, cycle) in epoch.cycles.clone().enumerate() {
            epoch.stimulus.apply(cycle, &mut inputs);
            let (input_values, stored_values) = values[1..].split_at_mut(circuit.inputs.len());
            for (value, &node) in input_values.iter_mut().zip(&circuit.inputs) {
                *value = Rails::all(match history {
                    Some(history) => history.nodes[node].get(step),
                    // The source after the last input is the one that is always unknown.
                    None => inputs.get(node - 1).copied().flatten(),
                });
            }
            buffers.read_ends(stored_values);
            evaluate_with_faults(simd, &circuit, &mut values);
            buffers.shift(&circuit, &values);

            let watched = if cycle < clocked.warm_up { &[] } else { &circuit.watched[..] };
            let Comparison { opposite: showing, unknown } = compare_with_good(&values, watched);
            group.unknown |= unknown;
            if let Some(trace) = &mut group.trace {
                trace.extend(watched.iter().map(|&line| Rails::read(&values, line).get(0)));
            }
            for lane in (showing & unseen).iter() {
                group.first_seen[lane] = Some(cycle as u32);
            }
            unseen &= !showing;
            group.showing_now = showing;
            group.showing_counts.push(showing.count_ones());
        }

        // The flip-flops that were not simulated end as they do in the good chip.
        if let Some(history) = history {
            group.state.copy_from_slice(&history.final_state);
        }
        buffers.store(&circuit, &mut group.state);
    }
}

/// The contents of the delay lines. A shift moves a cursor, and not the values.
struct RingBuffers {
    /// The values of all delay lines, each with the polarity that it had at its line's head.
    values: Vec<Rails>,
    /// For each delay line, the index in `values` of its oldest value, which is at its end.
    cursors: Vec<usize>,
}

impl RingBuffers {
    /// Fills the delay lines from the flip-flops' values.
    #[inline(always)]
    fn load(circuit: &Reduced, state: &[Rails]) -> Self {
        let cells = circuit.cells.iter();
        Self {
            values: cells.map(|cell| state[cell.flip_flop].inverted_if(cell.is_inverted)).collect(),
            cursors: circuit.delay_lines.iter().map(|line| line.cells.start).collect(),
        }
    }

    /// Copies the value at the end of each delay line to the start of `ends`.
    #[inline(always)]
    fn read_ends(&self, ends: &mut [Rails]) {
        for (end, &cursor) in ends.iter_mut().zip(&self.cursors) {
            *end = self.values[cursor];
        }
    }

    /// Clocks each delay line: its data takes the place of its oldest value.
    #[inline(always)]
    fn shift(&mut self, circuit: &Reduced, node_values: &[Rails]) {
        for (line, cursor) in circuit.delay_lines.iter().zip(&mut self.cursors) {
            self.values[*cursor] = Rails::read(node_values, line.data);
            *cursor = if *cursor + 1 == line.cells.end { line.cells.start } else { *cursor + 1 };
        }
    }

    /// Writes the contents of the delay lines back to the flip-flops' values.
    #[inline(always)]
    fn store(&self, circuit: &Reduced, state: &mut [Rails]) {
        for (line, &cursor) in circuit.delay_lines.iter().zip(&self.cursors) {
            let oldest_first = (cursor..line.cells.end).chain(line.cells.start..cursor);
            for (cell, place) in circuit.cells[line.cells.clone()].iter().zip(oldest_first) {
                state[cell.flip_flop] = self.values[place].inverted_if(cell.is_inverted);
            }
        }
    }
}

/// Evaluates every gate, and stops after each faulty one to inject its fault.
#[inline(always)]
fn evaluate_with_faults<S: Simd>(simd: S, circuit: &Reduced, values: &mut [Rails]) {
    let mut next_node = 1 + circuit.inputs.len() + circuit.delay_lines.len();
    for &injection in &circuit.injections {
        evaluate(simd, &circuit.gates, values, next_node..injection.node + 1);
        inject(circuit.gates[injection.node], injection, values);
        next_node = injection.node + 1;
    }
    evaluate(simd, &circuit.gates, values, next_node..circuit.gates.len());
}

/// Gives one lane of a node that has just been evaluated the value that it has under a fault.
#[inline(always)]
fn inject(gate: Gate, injection: Injection, values: &mut [Rails]) {
    let Injection { lane, node, pin, stuck_at } = injection;
    match pin {
        // An XOR with a stuck pin, or an AND with a pin stuck at 1, follows its other input.
        Some(pin) if gate.xor || stuck_at => {
            let followed = gate.inputs[1 - usize::from(pin)] ^ (gate.xor && stuck_at);
            let is_one = ones(values, followed).get(lane);
            let is_zero = ones(values, !followed).get(lane);
            values[node].set_rails(lane, is_one, is_zero);
        }
        _ => values[node].set_rails(lane, stuck_at, !stuck_at),
    }
}

/// How the watched lines compare with those of the good chip, where the good values are known.
struct Comparison {
    /// The lanes in which some line is known to have the opposite value.
    opposite: Lanes,
    /// The lanes in which some line is unknown.
    unknown: Lanes,
}

#[inline(always)]
fn compare_with_good(values: &[Rails], watched: &[Input]) -> Comparison {
    let mut opposite = Lanes::NONE;
    let mut known = Lanes::ALL;
    for &line in watched {
        let is_one = ones(values, line);
        let is_zero = ones(values, !line);
        if is_one.get(0) {
            opposite |= *is_zero;
        } else if is_zero.get(0) {
            opposite |= *is_one;
        } else {
            continue;
        }
        known &= *is_one | *is_zero;
    }
    Comparison { opposite, unknown: !known }
}
