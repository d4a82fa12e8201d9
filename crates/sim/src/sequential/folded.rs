//! Spreads constants through a circuit: once for the good chip, and again for what a group's faults change.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::EntityRef;

use super::Clocked;
use super::group::{Group, level, rails};
use crate::Circuit;
use crate::circuit::{Gate, GateId, Input, Location};

/// The times that flip-flops which hold their values are sought, each find making more gates constant.
const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Injection {
    pub(super) lane: usize,
    pub(super) node: usize,
    pub(super) pin: Option<u8>,
    pub(super) stuck: bool,
}

/// The gates that are neither constant nor wires. The sources keep their nodes.
#[derive(Clone)]
pub(super) struct Folded {
    /// The level of each source that is constant.
    levels: Vec<Option<bool>>,
    pub(super) gates: Vec<Gate>,
    pub(super) faults: Vec<Injection>,
    /// What each node of the circuit has become.
    pub(super) nodes: Vec<Input>,
    /// The node of the circuit that each of these is.
    pub(super) origins: Vec<usize>,
}

pub(super) fn literal(node: usize) -> Input {
    GateId::new(node).into()
}

/// What a gate equals, if that is a constant or one of its inputs.
fn simplified(Gate { inputs: [a, b], xor, .. }: Gate) -> Option<Input> {
    let beside = |level: bool, other: Input| match xor {
        true => other ^ level,
        false if level => other,
        false => Input::FALSE,
    };
    a.as_constant().map(|level| beside(level, b)).or(b.as_constant().map(|level| beside(level, a)))
}

impl Folded {
    /// The good chip from this state on. `steady` has the level of each input that is known and does not
    /// change. A flip-flop that holds a known value is constant too.
    pub(super) fn good(machine: &Clocked, steady: &[Option<bool>], state: &[Option<bool>]) -> Self {
        let (circuit, mut levels) = (machine.circuit, steady.to_vec());
        levels.resize(circuit.sources, None);
        machine.states.iter().for_each(|&source| levels[source] = None);
        let mut round = 0;
        loop {
            let mut folded = Self {
                levels: levels.clone(),
                gates: circuit.gates[..=circuit.sources].to_vec(),
                faults: Vec::new(),
                nodes: Vec::with_capacity(circuit.gates.len()),
                origins: (0..=circuit.sources).collect(),
            };
            for node in 0..circuit.gates.len() {
                let value = folded.fold(circuit, node, &[], 0);
                folded.nodes.push(value);
            }
            for ((&source, next), &level) in machine.states.iter().zip(&circuit.outputs).zip(state)
            {
                if folded.nodes[next.index()] == literal(1 + source) {
                    levels[source] = level;
                }
            }
            if levels == folded.levels || round == ROUNDS {
                return folded;
            }
            round += 1;
        }
    }

    /// The same with a group's faults and states. The gates that this replaces stay, with no reader.
    pub(super) fn with_faults(&self, machine: &Clocked, group: &Group) -> Self {
        let (circuit, mut folded) = (machine.circuit, self.clone());
        let mut pending =
            BinaryHeap::from_iter(group.faults.iter().map(|(_, at)| Reverse(at.node)));
        loop {
            for ((&source, next), state) in
                machine.states.iter().zip(&circuit.outputs).zip(&group.state)
            {
                let level = folded.levels[source];
                if level.is_some()
                    && (folded.nodes[next.index()].as_constant() != level || *state != rails(level))
                {
                    folded.levels[source] = None;
                    pending.push(Reverse(circuit.source(source)));
                }
            }
            if pending.is_empty() {
                return folded;
            }
            let mut latest = None;
            while let Some(Reverse(node)) = pending.pop() {
                if latest.replace(node) == Some(node) {
                    continue;
                }
                let first = group.faults.partition_point(|(_, at)| at.node < node);
                let value = folded.fold(circuit, node.index(), &group.faults[first..], 1 + first);
                if std::mem::replace(&mut folded.nodes[node.index()], value) != value {
                    pending.extend(circuit.readers(node).iter().copied().map(Reverse));
                }
            }
        }
    }

    /// What a node becomes. Its own faults are the first of `faults`, from this lane on.
    #[inline(always)]
    fn fold(
        &mut self,
        circuit: &Circuit,
        node: usize,
        faults: &[(usize, Location)],
        lane: usize,
    ) -> Input {
        let (original, known) = (circuit.gates[node], self.faults.len());
        let mut gate = original;
        if node <= circuit.sources {
            let level = node.checked_sub(1).and_then(|source| self.levels[source]);
            let source = level.map_or(literal(node), |high| Input::FALSE ^ high);
            (gate.inputs, gate.xor) = ([source, Input::TRUE], false);
        } else {
            gate.inputs
                .iter_mut()
                .for_each(|input| *input = self.nodes[input.index()] ^ input.is_inverted());
        }
        let simple = simplified(gate);
        for (lane, (_, at)) in
            (lane..).zip(faults.iter().take_while(|(_, at)| at.node.index() == node))
        {
            let stuck = at.stuck_at(original);
            let is_idle = match at.pin.map(usize::from) {
                Some(pin) => {
                    gate.inputs[pin] == Input::FALSE ^ stuck || gate.side(pin) == Input::FALSE
                }
                None => simple == Some(Input::FALSE ^ stuck),
            };
            let fault = Injection { lane, node: self.gates.len(), pin: at.pin, stuck };
            self.faults.extend((!is_idle).then_some(fault));
        }
        match (simple, &self.faults[known..]) {
            (Some(simple), []) => return simple,
            (Some(simple), own) if own.iter().all(|fault| fault.pin.is_none()) => {
                (gate.inputs, gate.xor) = ([simple, Input::TRUE], false);
            }
            _ => {}
        }
        self.gates.push(gate);
        self.origins.push(node);
        literal(self.gates.len() - 1)
    }

    /// The nodes in which some lane can come to differ from the good chip's.
    pub(super) fn reached(&self, machine: &Clocked, group: &Group) -> Vec<bool> {
        let first = 1 + machine.circuit.sources;
        let pins = self
            .gates
            .iter()
            .enumerate()
            .skip(first)
            .flat_map(|(node, gate)| gate.inputs.map(|input| (input, node)));
        let states = machine.states.iter().zip(&machine.circuit.outputs);
        let (mut latest, mut arcs) =
            (vec![u32::MAX; self.gates.len()], Vec::with_capacity(2 * self.gates.len()));
        for (from, to) in
            pins.chain(states.map(|(source, next)| (self.nodes[next.index()], 1 + source)))
        {
            arcs.push((std::mem::replace(&mut latest[from.index()], arcs.len() as u32), to as u32));
        }
        let mixed = machine
            .states
            .iter()
            .zip(&group.state)
            .filter(|(_, state)| **state != rails(level(state, 0)));
        let mut pending = Vec::from_iter(
            mixed.map(|(source, _)| 1 + source).chain(self.faults.iter().map(|fault| fault.node)),
        );
        let mut reached = vec![false; self.gates.len()];
        while let Some(node) = pending.pop() {
            let mut arc =
                if std::mem::replace(&mut reached[node], true) { u32::MAX } else { latest[node] };
            while let Some(&(earlier, to)) = arcs.get(arc as usize) {
                pending.push(to as usize);
                arc = earlier;
            }
        }
        reached
    }
}
