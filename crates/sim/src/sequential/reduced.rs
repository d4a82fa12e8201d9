//! Reduces a [folded](super::folded) circuit to what one group must evaluate in each cycle.
//!
//! Folding leaves dead logic behind the unselected inputs of multiplexers, which is dropped here.
//! A shift register that is left as bare flip-flops becomes a *delay line*: a ring buffer, whose
//! cycle costs the same at any length. No value changes, not even an unknown one.

use std::ops::Range;

use cranelift_entity::EntityRef;

use super::clocked::ClockedCircuit;
use super::folded::{Folded, Injection, line_of};
use super::group::Group;
use crate::circuit::{Gate, GateId, Input};

/// A circuit whose nodes are the constant, the inputs, the ends of the delay lines, and the gates.
pub(super) struct Reduced {
    /// For each input, the node of the original circuit that supplies its value.
    pub(super) inputs: Vec<usize>,
    pub(super) delay_lines: Vec<DelayLine>,
    /// The flip-flops of all the delay lines. Those of each line run from its end to its head.
    pub(super) cells: Vec<DelayCell>,
    pub(super) gates: Vec<Gate>,
    pub(super) injections: Vec<Injection>,
    pub(super) watched: Vec<Input>,
}

/// One or more flip-flops in a row. Each but the last is read only by the next one.
pub(super) struct DelayLine {
    /// The line that the first flip-flop, the head, stores.
    pub(super) data: Input,
    /// Where the flip-flops are in [`Reduced::cells`].
    pub(super) cells: Range<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct DelayCell {
    pub(super) flip_flop: usize,
    /// Whether a value is inverted on its way from the head of the delay line to this flip-flop.
    pub(super) is_inverted: bool,
}

impl Reduced {
    /// The circuit that a group needs in order to update its state and to watch these outputs.
    ///
    /// With `only_reached`, all that the group's faults cannot reach is left out too. The nodes at
    /// the edge of that part become inputs, which the caller must take from the good chip.
    pub(super) fn new(
        clocked: &ClockedCircuit,
        group: &Group,
        good: &Folded,
        watched: &[GateId],
        only_reached: bool,
    ) -> Self {
        let folded = good.with_faults(clocked, group);
        let first_gate = clocked.circuit.first_gate();
        let nodes = folded.gates.len();
        let is_simulated = if only_reached {
            folded.reached(clocked, group)
        } else {
            all_but_inputs(clocked, nodes)
        };

        let folded_line = |output: &GateId| folded.lines[output.index()];
        let next_states: Vec<Input> = clocked.next_states().iter().map(folded_line).collect();
        let mut watched: Vec<Input> = watched.iter().map(folded_line).collect();
        if only_reached {
            watched.retain(|line| is_simulated[line.index()]);
        }
        let mut live = LiveLogic { clocked, next_states, is_simulated, readers: vec![0; nodes] };
        live.count_readers(&folded.gates, &watched);

        // Number the nodes afresh: the inputs, then the ends of the delay lines, then the gates.
        let mut new_lines = vec![Input::FALSE; nodes];
        let inputs: Vec<usize> = (1..nodes).filter(|&node| live.is_input(node)).collect();
        for (new, &old) in (1..).zip(&inputs) {
            new_lines[old] = line_of(new);
        }
        let (mut delay_lines, cells) = live.find_delay_lines();
        for (new, delay_line) in (1 + inputs.len()..).zip(&delay_lines) {
            let end = cells[delay_line.cells.start];
            new_lines[clocked.state_node(end.flip_flop)] = line_of(new) ^ end.is_inverted;
        }
        let mut gates = vec![folded.gates[0]; 1 + inputs.len() + delay_lines.len()];
        for node in (first_gate..nodes).filter(|&node| live.is_evaluated(node)) {
            let gate = folded.gates[node];
            new_lines[node] = line_of(gates.len());
            gates.push(Gate { inputs: gate.inputs.map(|old| renumber(&new_lines, old)), ..gate });
        }

        for delay_line in &mut delay_lines {
            delay_line.data = renumber(&new_lines, delay_line.data);
        }
        let injections = (folded.injections.iter())
            .filter(|injection| live.readers[injection.node] > 0)
            .map(|&injection| Injection { node: new_lines[injection.node].index(), ..injection })
            .collect();
        Self {
            inputs: inputs.into_iter().map(|node| folded.origins[node]).collect(),
            delay_lines,
            cells,
            gates,
            injections,
            watched: watched.into_iter().map(|old| renumber(&new_lines, old)).collect(),
        }
    }
}

fn renumber(new_lines: &[Input], old: Input) -> Input {
    new_lines[old.index()] ^ old.is_inverted()
}

/// Marks the flip-flops and the gates among the nodes of a folded circuit.
fn all_but_inputs(clocked: &ClockedCircuit, nodes: usize) -> Vec<bool> {
    let mut marks = vec![true; nodes];
    marks[..clocked.circuit.first_gate()].fill(false);
    for flip_flop in 0..clocked.state_sources.len() {
        marks[clocked.state_node(flip_flop)] = true;
    }
    marks
}

/// The nodes of a folded circuit that a group needs.
struct LiveLogic<'a> {
    clocked: &'a ClockedCircuit<'a>,
    /// For each flip-flop, the line that it stores.
    next_states: Vec<Input>,
    /// For each node, whether the group computes its value and does not take it as an input.
    is_simulated: Vec<bool>,
    /// For each node, the number of live gates, flip-flops and watched outputs that read it.
    readers: Vec<u32>,
}

impl LiveLogic<'_> {
    fn is_input(&self, node: usize) -> bool {
        self.readers[node] > 0 && !self.is_simulated[node]
    }

    fn is_evaluated(&self, node: usize) -> bool {
        self.readers[node] > 0 && self.is_simulated[node]
    }

    fn simulated_flip_flops(&self) -> Vec<usize> {
        let is_simulated =
            |&flip_flop: &usize| self.is_simulated[self.clocked.state_node(flip_flop)];
        (0..self.next_states.len()).filter(is_simulated).collect()
    }

    fn count_readers(&mut self, gates: &[Gate], watched: &[Input]) {
        for flip_flop in self.simulated_flip_flops() {
            self.readers[self.next_states[flip_flop].index()] += 1;
        }
        for line in watched {
            self.readers[line.index()] += 1;
        }
        for node in (self.clocked.circuit.first_gate()..gates.len()).rev() {
            if self.is_evaluated(node) {
                for input in gates[node].inputs {
                    self.readers[input.index()] += 1;
                }
            }
        }
    }

    /// Whether a flip-flop reads another one directly, and is that one's only reader.
    fn continues_a_line(&self, flip_flop: usize) -> bool {
        let node = self.next_states[flip_flop].index();
        let is_source = node < self.clocked.circuit.first_gate();
        is_source && self.is_simulated[node] && self.readers[node] == 1
    }

    /// Puts every simulated flip-flop in a delay line. The lines' data are not renumbered yet.
    fn find_delay_lines(&self) -> (Vec<DelayLine>, Vec<DelayCell>) {
        let flip_flops = self.simulated_flip_flops();
        // For the node of each flip-flop, the flip-flop that comes after it in a delay line.
        let mut followers = vec![None; self.clocked.circuit.first_gate()];
        let mut heads = Vec::new();
        for &flip_flop in &flip_flops {
            if self.continues_a_line(flip_flop) {
                followers[self.next_states[flip_flop].index()] = Some(flip_flop);
            } else {
                heads.push(flip_flop);
            }
        }

        let mut delay_lines = Vec::new();
        let mut cells = Vec::new();
        let mut is_placed = vec![false; self.next_states.len()];
        // The flip-flops that no head leads to form closed loops, which may be opened anywhere.
        for head in heads.into_iter().chain(flip_flops) {
            if is_placed[head] {
                continue;
            }
            let start = cells.len();
            let mut is_inverted = false;
            let mut next = Some(head);
            while let Some(flip_flop) = next.filter(|&flip_flop| !is_placed[flip_flop]) {
                is_placed[flip_flop] = true;
                is_inverted ^= flip_flop != head && self.next_states[flip_flop].is_inverted();
                cells.push(DelayCell { flip_flop, is_inverted });
                next = followers[self.clocked.state_node(flip_flop)];
            }
            cells[start..].reverse();
            delay_lines.push(DelayLine { data: self.next_states[head], cells: start..cells.len() });
        }
        (delay_lines, cells)
    }
}
