//! What is left of a circuit, with a group's faults, while some of its inputs stay as they are.
//!
//! A test holds its mode lines for many cycles, which makes most multiplexers wires and the logic behind
//! their other inputs dead. A shift register that is left as bare flip-flops becomes a delay line, whose
//! cycle costs the same at any length. No value changes, not even an unknown one.

use cranelift_entity::EntityRef;

use super::Clocked;
use super::folded::{Folded, Injection, literal};
use super::group::Group;
use crate::circuit::{Gate, GateId, Input};

/// Its nodes are the constant, the inputs, the ends of the lines, and the gates.
pub(super) struct Reduced {
    /// The node of the circuit that each input is.
    pub(super) inputs: Vec<usize>,
    pub(super) lines: Vec<Line>,
    /// The states of all lines, each line's from its end to its head, and whether they are inverted there.
    pub(super) cells: Vec<(usize, bool)>,
    pub(super) gates: Vec<Gate>,
    pub(super) faults: Vec<Injection>,
    pub(super) watched: Vec<Input>,
}

/// Flip-flops in a row, of which only the last is read by anything but the next.
pub(super) struct Line {
    pub(super) head: Input,
    pub(super) cells: std::ops::Range<usize>,
}

impl Reduced {
    /// With `only_reached`, all that the faults cannot reach is left out, and its nodes are inputs.
    pub(super) fn new(
        machine: &Clocked,
        group: &Group,
        good: &Folded,
        watched: &[GateId],
        only_reached: bool,
    ) -> Self {
        let folded = good.with_faults(machine, group);
        let (first, mut is_own) = (1 + machine.circuit.sources, vec![true; folded.gates.len()]);
        is_own[..first].fill(false);
        machine.states.iter().for_each(|&source| is_own[1 + source] = true);
        if only_reached {
            is_own = folded.reached(machine, group);
        }
        let Folded { gates, faults, nodes, origins, .. } = folded;
        let (states, own_states) = (
            &machine.states,
            (0..machine.states.len()).filter(|&state| is_own[1 + machine.states[state]]),
        );
        let [next, mut watched] = [&machine.circuit.outputs[..states.len()], watched]
            .map(|ends| Vec::from_iter(ends.iter().map(|end| nodes[end.index()])));
        watched.retain(|end| !only_reached || is_own[end.index()]);
        let mut readers = vec![0u32; gates.len()];
        own_states
            .clone()
            .map(|state| &next[state])
            .chain(&watched)
            .for_each(|end| readers[end.index()] += 1);
        for node in (first..gates.len()).rev() {
            if readers[node] > 0 && is_own[node] {
                gates[node].inputs.iter().for_each(|input| readers[input.index()] += 1);
            }
        }

        let inputs =
            Vec::from_iter((1..gates.len()).filter(|&node| readers[node] > 0 && !is_own[node]));
        let mut renamed = vec![Input::FALSE; gates.len()];
        (1..).zip(&inputs).for_each(|(new, &old)| renamed[old] = literal(new));

        let follows = |state: usize| {
            let node = next[state].index();
            node < first && is_own[node] && readers[node] == 1
        };
        let mut followers = vec![None; first];
        own_states
            .clone()
            .filter(|&state| follows(state))
            .for_each(|state| followers[next[state].index()] = Some(state));
        let (mut lines, mut cells, mut is_placed) =
            (Vec::new(), Vec::new(), vec![false; states.len()]);
        // What is left after the true heads are rings, which may be opened anywhere.
        for head in own_states.clone().filter(|&state| !follows(state)).chain(own_states) {
            let (start, mut state, mut is_inverted) = (cells.len(), Some(head), false);
            while let Some(own) = state.filter(|&own| !std::mem::replace(&mut is_placed[own], true))
            {
                is_inverted ^= own != head && next[own].is_inverted();
                cells.push((own, is_inverted));
                state = followers[1 + states[own]];
            }
            cells[start..].reverse();
            if let Some(&(end, is_inverted)) = cells.get(start) {
                renamed[1 + states[end]] = literal(1 + inputs.len() + lines.len()) ^ is_inverted;
                lines.push(Line { head: next[head], cells: start..cells.len() });
            }
        }

        let rename = |renamed: &[Input], input: Input| renamed[input.index()] ^ input.is_inverted();
        let mut kept = vec![gates[0]; 1 + inputs.len() + lines.len()];
        for node in (first..gates.len()).filter(|&node| readers[node] > 0 && is_own[node]) {
            renamed[node] = literal(kept.len());
            kept.push(Gate {
                inputs: gates[node].inputs.map(|input| rename(&renamed, input)),
                ..gates[node]
            });
        }
        lines.iter_mut().for_each(|line| line.head = rename(&renamed, line.head));
        let live = faults.into_iter().filter(|fault| readers[fault.node] > 0);
        Self {
            inputs: inputs.into_iter().map(|node| origins[node]).collect(),
            lines,
            cells,
            gates: kept,
            faults: live
                .map(|fault| Injection { node: renamed[fault.node].index(), ..fault })
                .collect(),
            watched: watched.into_iter().map(|end| rename(&renamed, end)).collect(),
        }
    }
}
