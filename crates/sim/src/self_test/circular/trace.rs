//! Records the states of a good chip's circular BIST path, cycle by cycle.

use bistro_ir::Bits;
use cranelift_entity::EntityRef;

use crate::circuit::Circuit;
use crate::lanes::Lanes;
use crate::patterns::Patterns;

const WORD_BITS: usize = u64::BITS as usize;

/// One run of a good chip. As [`Patterns`], it supplies the state before each of its cycles.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The number of flip-flops.
    width: usize,
    cycles: usize,
    /// The value of every flip-flop in the first block of cycles, then in the second block, and so
    /// on. The state after the last cycle is included.
    states: Vec<Lanes>,
}

/// Runs a circuit for `cycles` from each seed. Its outputs must be the flip-flops' next values, and
/// its last sources their present values. Its other sources must not matter.
///
/// Each seed uses one bit of a word, so all the seeds run at once. A trace needs one bit for each
/// cycle instead, so the words of every 64 cycles are transposed.
pub(super) fn record(circuit: &Circuit, seeds: &[Bits], cycles: usize) -> Vec<Trace> {
    let width = circuit.outputs.len();
    let state_nodes = circuit.first_gate() - width..circuit.first_gate();
    let states = vec![Lanes::NONE; (cycles + 1).div_ceil(Lanes::COUNT) * width];
    let mut traces = vec![Trace { width, cycles, states }; seeds.len()];

    let mut values = vec![0u64; circuit.gates.len()];
    for (flip_flop, value) in values[state_nodes.clone()].iter_mut().enumerate() {
        *value = seeds.iter().rev().fold(0, |word, seed| word << 1 | u64::from(seed[flip_flop]));
    }

    // For each flip-flop, its word in each of the latest 64 cycles.
    let mut recent = vec![[0u64; WORD_BITS]; width];
    for word in 0..(cycles + 1).div_ceil(WORD_BITS) {
        for cycle in 0..WORD_BITS {
            for (recent, &value) in recent.iter_mut().zip(&values[state_nodes.clone()]) {
                recent[cycle] = value;
            }
            evaluate(circuit, &mut values);
            for (state, next) in state_nodes.clone().zip(&circuit.outputs) {
                values[state] = values[next.index()];
            }
        }

        let block = word / Lanes::WORDS;
        for (flip_flop, matrix) in recent.iter_mut().enumerate() {
            transpose(matrix);
            for (trace, &bits) in traces.iter_mut().zip(&*matrix) {
                trace.states[block * width + flip_flop].0[word % Lanes::WORDS] = bits;
            }
        }
    }
    traces
}

/// Evaluates every gate on single words.
#[inline]
fn evaluate(circuit: &Circuit, values: &mut [u64]) {
    for (node, gate) in circuit.gates.iter().enumerate().skip(circuit.first_gate()) {
        let [a, b] = gate.inputs.map(|input| values[input.index()] ^ input.mask());
        values[node] = std::hint::select_unpredictable(gate.xor, a ^ b, a & b);
    }
}

/// Transposes a square matrix of bits. It swaps the two quarters that are off the diagonal, then
/// does the same within each quarter, and so on.
fn transpose(matrix: &mut [u64; WORD_BITS]) {
    for half in [32, 16, 8, 4, 2, 1] {
        // The lower `half` bits of every 2 * `half`.
        let low_bits = u64::MAX / ((1 << half) + 1);
        for rows in matrix.chunks_exact_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let difference = (*upper >> half ^ *lower) & low_bits;
                *upper ^= difference << half;
                *lower ^= difference;
            }
        }
    }
}

impl Trace {
    /// Each flip-flop's values in one block of cycles.
    fn block(&self, block: usize) -> &[Lanes] {
        &self.states[block * self.width..][..self.width]
    }

    /// The state after this many cycles.
    pub fn state(&self, cycles: usize) -> Bits {
        let lane = cycles % Lanes::COUNT;
        self.block(cycles / Lanes::COUNT).iter().map(|lanes| lanes.get(lane)).collect()
    }

    /// Ends the run after this many cycles, unless it ends sooner.
    pub fn stop_after(&mut self, cycles: usize) {
        self.cycles = self.cycles.min(cycles);
    }

    /// If the run has fallen into a loop of states, the length of that loop.
    pub fn period(&self) -> Option<usize> {
        // Look backwards for the latest earlier cycle that has the final state.
        let final_state = self.state(self.cycles);
        (0..self.cycles.div_ceil(Lanes::COUNT)).rev().find_map(|block| {
            let cycles_from_block = self.cycles - block * Lanes::COUNT;
            let mut matching = Lanes::first(cycles_from_block);
            for (&lanes, &high) in self.block(block).iter().zip(final_state.iter()) {
                matching &= if high { lanes } else { !lanes };
            }
            matching.iter().last().map(|lane| cycles_from_block - lane)
        })
    }
}

impl Patterns for Trace {
    fn count(&self) -> usize {
        self.cycles
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let (inputs, states) = sources.split_at_mut(sources.len() - self.width);
        inputs.fill(Lanes::NONE);
        states.copy_from_slice(self.block(block));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::LogicGraph;

    #[test]
    fn a_johnson_counter_of_two_stages_has_a_period_of_four() {
        let mut graph = LogicGraph::with_capacity(0);
        let first = graph.source();
        let second = graph.source();
        let circuit = Circuit::compile(&graph, &[!second, first], &[]);

        let traces = record(&circuit, &[Bits::from_number(0, 2), Bits::from_number(3, 2)], 1000);
        assert_eq!(traces[0].state(601).to_number(), 0b01);
        assert_eq!(traces[1].state(601).to_number(), 0b10);
        assert_eq!(traces[0].period(), Some(4));
    }
}
