//! The good chip in lane 0 and a faulty one in each other lane, cycle by cycle in three values.

use pulp::{Simd, WithSimd};

use super::folded::{Folded, Injection};
use super::history::History;
use super::reduced::Reduced;
use super::{Clocked, Stimulus, Watch};
use crate::Lanes;
use crate::circuit::{Gate, Input, Location};
use crate::vector::Vector;

/// The lanes in which a line is 1, and those in which it is 0. In the rest it is unknown.
pub(super) type Rails = [Lanes; 2];

pub(super) fn rails(value: Option<bool>) -> Rails {
    [true, false].map(|level| if value == Some(level) { Lanes::ALL } else { Lanes::NONE })
}

/// The value in one lane.
#[inline(always)]
pub(super) fn level([one, zero]: &Rails, lane: usize) -> Option<bool> {
    (one.get(lane) != zero.get(lane)).then_some(one.get(lane))
}

pub(super) struct Group {
    /// The fault in each lane from 1 on. They are in the order of their nodes.
    pub(super) faults: Vec<(usize, Location)>,
    pub(super) state: Vec<Rails>,
    /// For each lane, the first cycle in which a watched net differed from the good chip's.
    pub(super) seen: Vec<Option<u32>>,
    /// The lanes in which one differed in the latest cycle.
    pub(super) differing: Lanes,
    /// Their number in each cycle of the latest run.
    pub(super) showing: Vec<u32>,
    /// If it is wanted: what the good chip's watched nets have shown, cycle by cycle.
    pub(super) trace: Option<Vec<Option<bool>>>,
}

impl Group {
    pub(super) fn new(
        faults: Vec<(usize, Location)>,
        state: impl Iterator<Item = Option<bool>>,
    ) -> Self {
        Self {
            faults,
            state: state.map(rails).collect(),
            seen: vec![None; Lanes::COUNT],
            differing: Lanes::NONE,
            showing: Vec::new(),
            trace: None,
        }
    }

    pub(super) fn good_state(&self) -> impl Iterator<Item = Option<bool>> {
        self.state.iter().map(|state| level(state, 0))
    }

    pub(super) fn unseen(&self) -> Lanes {
        let mut unseen = Lanes::ALL;
        self.seen.iter().enumerate().for_each(|(lane, seen)| unseen.set(lane, seen.is_none()));
        unseen
    }
}

/// Some cycles of one group.
pub(super) struct Run<'a> {
    pub(super) machine: &'a Clocked<'a>,
    pub(super) stimulus: &'a dyn Stimulus,
    pub(super) cycles: std::ops::Range<usize>,
    /// The inputs before the first of them.
    pub(super) inputs: Vec<Option<bool>>,
    pub(super) good: &'a Folded,
    /// If there is one, only what the faults reach is simulated.
    pub(super) history: Option<&'a History>,
    pub(super) watch: Watch,
    pub(super) group: &'a mut Group,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { machine, stimulus, cycles, mut inputs, good, history, watch, group } = self;
        let (next, nets) = machine.circuit.outputs.split_at(group.state.len());
        let watched = match watch {
            Watch::UntilSeen | Watch::Nets => nets,
            Watch::States => next,
            Watch::Everything => &machine.circuit.outputs,
        };
        let circuit = Reduced::new(machine, group, good, watched, history.is_some());
        let mut values = vec![rails(Some(false)); circuit.gates.len()];
        // Each line is a ring buffer, whose cursor is at its end.
        let mut cells = Vec::from_iter(
            circuit.cells.iter().map(|&(state, flip)| inverted(&group.state[state], flip)),
        );
        let mut cursors = Vec::from_iter(circuit.lines.iter().map(|line| line.cells.start));
        group.showing.clear();
        let mut unseen = group.unseen();
        if let Some(history) = history {
            group.state.copy_from_slice(&history.end);
        }
        for (step, cycle) in cycles.enumerate() {
            stimulus.apply(cycle, &mut inputs);
            let (driven, stored) = values[1..].split_at_mut(circuit.inputs.len());
            for (value, &node) in driven.iter_mut().zip(&circuit.inputs) {
                *value = rails(match history {
                    Some(history) => level(&history.nodes[node], step),
                    None => inputs.get(node - 1).copied().flatten(),
                });
            }
            stored.iter_mut().zip(&cursors).for_each(|(value, &cursor)| *value = cells[cursor]);
            let mut done = 1 + circuit.inputs.len() + cursors.len();
            for &fault in &circuit.faults {
                evaluate(simd, &circuit.gates, &mut values, done..fault.node + 1);
                inject(circuit.gates[fault.node], fault, &mut values);
                done = fault.node + 1;
            }
            evaluate(simd, &circuit.gates, &mut values, done..circuit.gates.len());
            for (line, cursor) in circuit.lines.iter().zip(&mut cursors) {
                cells[*cursor] = [*rail(&values, line.head), *rail(&values, !line.head)];
                *cursor =
                    if *cursor + 1 == line.cells.end { line.cells.start } else { *cursor + 1 };
            }

            group.differing = Lanes::NONE;
            for &net in circuit.watched.iter().filter(|_| cycle >= machine.blind) {
                let (one, zero) = (rail(&values, net), rail(&values, !net));
                group.differing |= if one.get(0) {
                    *zero
                } else if zero.get(0) {
                    *one
                } else {
                    Lanes::NONE
                };
                if let Some(trace) = &mut group.trace {
                    trace.push(level(&[*one, *zero], 0));
                }
            }
            (group.differing & unseen)
                .iter()
                .for_each(|lane| group.seen[lane] = Some(cycle as u32));
            unseen &= !group.differing;
            group.showing.push(group.differing.0.iter().map(|word| word.count_ones()).sum());
        }
        for (line, cursor) in circuit.lines.iter().zip(cursors) {
            let places = (cursor..line.cells.end).chain(line.cells.start..cursor);
            for (&(state, flip), place) in circuit.cells[line.cells.clone()].iter().zip(places) {
                group.state[state] = inverted(&cells[place], flip);
            }
        }
    }
}

#[inline(always)]
fn inverted(value: &Rails, flip: bool) -> Rails {
    [value[usize::from(flip)], value[usize::from(!flip)]]
}

#[inline(always)]
fn rail(values: &[Rails], input: Input) -> &Lanes {
    &values[input.index()][usize::from(input.is_inverted())]
}

#[inline(always)]
pub(super) fn evaluate<S: Simd>(
    simd: S,
    gates: &[Gate],
    values: &mut [Rails],
    nodes: std::ops::Range<usize>,
) {
    for node in nodes {
        let (xor, [a, b]) = (gates[node].xor, gates[node].inputs);
        let (a1, a0) = (Vector::new(simd, *rail(values, a)), Vector::new(simd, *rail(values, !a)));
        let (b1, b0) = (*rail(values, b), *rail(values, !b));
        values[node] = if xor {
            [(a1 & b0 | a0 & b1).lanes, (a1 & b1 | a0 & b0).lanes]
        } else {
            [(a1 & b1).lanes, (a0 | b0).lanes]
        };
    }
}

/// Corrects one lane of a node that has just been evaluated.
#[inline(always)]
fn inject(gate: Gate, Injection { lane, node, pin, stuck }: Injection, values: &mut [Rails]) {
    let result = match pin.map(|pin| gate.inputs[1 - usize::from(pin)]) {
        Some(other) if gate.xor || stuck => {
            [other, !other].map(|other| rail(values, other ^ (gate.xor && stuck)).get(lane))
        }
        _ => [stuck, !stuck],
    };
    values[node].iter_mut().zip(result).for_each(|(rail, set)| rail.set(lane, set));
}
