//! What is left of a circuit, with a group's faults, while some of its inputs stay as they are.
//!
//! A test holds its mode lines for many cycles, which makes most multiplexers wires and the logic behind
//! their other inputs dead. A shift register that is left as bare flip-flops becomes a delay line, whose
//! cycle costs the same at any length. No value changes, not even an unknown one.

use cranelift_entity::EntityRef;

use super::Clocked;
use super::group::{Group, rails};
use crate::circuit::{Gate, GateId, Input};

/// The times that flip-flops which hold their values are sought, each find making more gates constant.
const ROUNDS: usize = 3;

/// Its nodes are the constant, the inputs, the ends of the lines, and the gates.
pub(super) struct Reduced {
    /// The source of each input.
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

#[derive(Clone, Copy)]
pub(super) struct Injection {
    pub(super) lane: usize,
    pub(super) node: usize,
    pub(super) pin: Option<u8>,
    pub(super) stuck: bool,
}

/// The gates that are neither constant nor wires. The sources keep their nodes.
struct Folded {
    gates: Vec<Gate>,
    faults: Vec<Injection>,
    /// What each node of the circuit has become.
    nodes: Vec<Input>,
}

fn literal(node: usize) -> Input {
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
    fn new(machine: &Clocked, group: &Group, levels: &[Option<bool>]) -> Self {
        let (circuit, first) = (machine.circuit, 1 + machine.circuit.sources);
        let mut folded = Self {
            gates: circuit.gates[..first].to_vec(),
            faults: Vec::new(),
            nodes: Vec::with_capacity(circuit.gates.len()),
        };
        let mut pending = (1..).zip(&group.faults).peekable();
        for (node, &original) in circuit.gates.iter().enumerate() {
            let mut gate = original;
            if node < first {
                let level = node.checked_sub(1).and_then(|source| levels[source]);
                let source = level.map_or(literal(node), |high| Input::FALSE ^ high);
                (gate.inputs, gate.xor) = ([source, Input::TRUE], false);
            } else {
                gate.inputs =
                    gate.inputs.map(|input| folded.nodes[input.index()] ^ input.is_inverted());
            }
            let (simple, known) = (simplified(gate), folded.faults.len());
            while let Some((lane, (_, at))) =
                pending.next_if(|fault| fault.1.1.node.index() == node)
            {
                let stuck = at.stuck_at(original);
                let is_idle = match at.pin.map(usize::from) {
                    Some(pin) => {
                        gate.inputs[pin] == Input::FALSE ^ stuck || gate.side(pin) == Input::FALSE
                    }
                    None => simple == Some(Input::FALSE ^ stuck),
                };
                let fault = Injection { lane, node: folded.gates.len(), pin: at.pin, stuck };
                folded.faults.extend((!is_idle).then_some(fault));
            }
            let own = &folded.faults[known..];
            folded.nodes.push(match simple {
                Some(simple) if own.is_empty() => simple,
                _ => {
                    if let Some(simple) =
                        simple.filter(|_| own.iter().all(|fault| fault.pin.is_none()))
                    {
                        (gate.inputs, gate.xor) = ([simple, Input::TRUE], false);
                    }
                    folded.gates.push(gate);
                    literal(folded.gates.len() - 1)
                }
            });
        }
        folded
    }

    /// The same, with those flip-flops constant too that hold one known value in all lanes.
    fn with_held_states(machine: &Clocked, group: &Group, steady: &[Option<bool>]) -> Self {
        let mut levels = steady.to_vec();
        levels.resize(machine.circuit.sources, None);
        machine.states.iter().for_each(|&source| levels[source] = None);
        let mut folded = Self::new(machine, group, &levels);
        for _ in 0..ROUNDS {
            let mut is_final = true;
            for ((&source, next), state) in
                machine.states.iter().zip(&machine.circuit.outputs).zip(&group.state)
            {
                if folded.nodes[next.index()] == literal(1 + source) {
                    levels[source] =
                        [false, true].into_iter().find(|&high| *state == rails(Some(high)));
                    is_final &= levels[source].is_none();
                }
            }
            if is_final {
                break;
            }
            folded = Self::new(machine, group, &levels);
        }
        folded
    }
}

impl Reduced {
    /// `steady` has the level of each input that is known and does not change.
    pub(super) fn new(
        machine: &Clocked,
        group: &Group,
        steady: &[Option<bool>],
        watched: &[GateId],
    ) -> Self {
        let Folded { gates, faults, nodes } = Folded::with_held_states(machine, group, steady);
        let (first, states) = (1 + machine.circuit.sources, &machine.states);
        let [next, watched] = [&machine.circuit.outputs[..states.len()], watched]
            .map(|ends| Vec::from_iter(ends.iter().map(|end| nodes[end.index()])));
        let mut readers = vec![0u32; gates.len()];
        next.iter().chain(&watched).for_each(|end| readers[end.index()] += 1);
        for node in (first..gates.len()).rev() {
            if readers[node] > 0 {
                gates[node].inputs.iter().for_each(|input| readers[input.index()] += 1);
            }
        }

        let mut is_state = vec![false; first];
        states.iter().for_each(|&source| is_state[1 + source] = true);
        let inputs =
            Vec::from_iter((1..first).filter(|&node| readers[node] > 0 && !is_state[node]));
        let mut renamed = vec![Input::FALSE; gates.len()];
        (1..).zip(&inputs).for_each(|(new, &old)| renamed[old] = literal(new));

        let follows = |state: usize| {
            is_state.get(next[state].index()) == Some(&true) && readers[next[state].index()] == 1
        };
        let mut followers = vec![None; first];
        (0..states.len())
            .filter(|&state| follows(state))
            .for_each(|state| followers[next[state].index()] = Some(state));
        let (mut lines, mut cells, mut is_placed) =
            (Vec::new(), Vec::new(), vec![false; states.len()]);
        // What is left after the true heads are rings, which may be opened anywhere.
        for head in (0..states.len()).filter(|&state| !follows(state)).chain(0..states.len()) {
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
        for node in (first..gates.len()).filter(|&node| readers[node] > 0) {
            renamed[node] = literal(kept.len());
            kept.push(Gate {
                inputs: gates[node].inputs.map(|input| rename(&renamed, input)),
                ..gates[node]
            });
        }
        lines.iter_mut().for_each(|line| line.head = rename(&renamed, line.head));
        let live = faults.into_iter().filter(|fault| readers[fault.node] > 0);
        Self {
            inputs: inputs.into_iter().map(|node| node - 1).collect(),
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
