//! The good chip in lane 0 and a faulty one in each other lane, cycle by cycle in three values.

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};

use super::{Clocked, Stimulus, Watch};
use crate::Lanes;
use crate::circuit::{Gate, Input, Location};
use crate::vector::Vector;

/// The lanes in which a line is 1, and those in which it is 0. In the rest it is unknown.
pub(super) type Rails = [Lanes; 2];

pub(super) fn rails(value: Option<bool>) -> Rails {
    [true, false].map(|level| if value == Some(level) { Lanes::ALL } else { Lanes::NONE })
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
}

/// Some cycles of one group.
pub(super) struct Run<'a> {
    pub(super) machine: &'a Clocked<'a>,
    pub(super) stimulus: &'a dyn Stimulus,
    pub(super) cycles: std::ops::Range<usize>,
    /// The inputs before the first of them.
    pub(super) inputs: Vec<Option<bool>>,
    pub(super) watch: Watch,
    pub(super) group: &'a mut Group,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { machine, stimulus, cycles, mut inputs, watch, group } = self;
        let circuit = machine.circuit;
        let mut values = vec![rails(None); circuit.gates.len()];
        values[0] = rails(Some(false));
        let (next, nets) = circuit.outputs.split_at(group.state.len());
        let watched = match watch {
            Watch::UntilSeen | Watch::Nets => nets,
            Watch::States => next,
            Watch::Everything => &circuit.outputs,
        };
        group.showing.clear();
        let mut unseen = Lanes::ALL;
        group.seen.iter().enumerate().for_each(|(lane, seen)| unseen.set(lane, seen.is_none()));
        for cycle in cycles {
            stimulus.apply(cycle, &mut inputs);
            values[1..].iter_mut().zip(&inputs).for_each(|(value, &input)| *value = rails(input));
            machine
                .states
                .iter()
                .zip(&group.state)
                .for_each(|(&source, state)| values[1 + source] = *state);
            let mut done = 1 + circuit.sources;
            for (lane, (_, at)) in (1..).zip(&group.faults) {
                let end = done.max(at.node.index() + 1);
                evaluate(simd, &circuit.gates, &mut values, done..end);
                inject(circuit.gates[at.node.index()], *at, lane, &mut values);
                done = end;
            }
            evaluate(simd, &circuit.gates, &mut values, done..circuit.gates.len());
            group
                .state
                .iter_mut()
                .zip(next)
                .for_each(|(state, next)| *state = values[next.index()]);

            group.differing = Lanes::NONE;
            for [one, zero] in
                watched.iter().filter(|_| cycle >= machine.blind).map(|net| &values[net.index()])
            {
                group.differing |= if one.get(0) {
                    *zero
                } else if zero.get(0) {
                    *one
                } else {
                    Lanes::NONE
                };
            }
            (group.differing & unseen)
                .iter()
                .for_each(|lane| group.seen[lane] = Some(cycle as u32));
            unseen &= !group.differing;
            group.showing.push(group.differing.0.iter().map(|word| word.count_ones()).sum());
        }
    }
}

#[inline(always)]
fn rail(values: &[Rails], input: Input) -> &Lanes {
    &values[input.index()][usize::from(input.is_inverted())]
}

#[inline(always)]
fn evaluate<S: Simd>(simd: S, gates: &[Gate], values: &mut [Rails], nodes: std::ops::Range<usize>) {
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
fn inject(gate: Gate, at: Location, lane: usize, values: &mut [Rails]) {
    let stuck = at.stuck_at(gate);
    let result = match at.pin.map(|pin| gate.inputs[1 - usize::from(pin)]) {
        Some(other) if gate.xor || stuck => {
            [other, !other].map(|other| rail(values, other ^ (gate.xor && stuck)).get(lane))
        }
        _ => [stuck, !stuck],
    };
    values[at.node.index()].iter_mut().zip(result).for_each(|(rail, set)| rail.set(lane, set));
}
