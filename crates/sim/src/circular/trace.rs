//! The states of a good ring, cycle by cycle.

use bistro_ir::Bits;
use cranelift_entity::EntityRef;

use crate::{Circuit, Lanes, Patterns};

const WORD: usize = u64::BITS as usize;

/// A run of a good chip. As patterns, it is the state before each of its cycles.
#[derive(Clone, Debug)]
pub struct Trace {
    width: usize,
    cycles: usize,
    /// Block by block, flip-flop by flip-flop. It has the state after the last cycle too.
    states: Vec<Lanes>,
}

/// Each seed has one bit of every word. The circuit's last sources are the states, and no other
/// matters.
pub(super) fn record(circuit: &Circuit, seeds: &[Bits], cycles: usize) -> Vec<Trace> {
    let (width, first_gate) = (circuit.outputs.len(), 1 + circuit.sources);
    let states = vec![Lanes::NONE; (cycles + 1).div_ceil(Lanes::COUNT) * width];
    let mut traces = vec![Trace { width, cycles, states }; seeds.len()];
    let mut values = vec![0u64; circuit.gates.len()];
    for (place, value) in values[first_gate - width..first_gate].iter_mut().enumerate() {
        *value = seeds.iter().rev().fold(0, |word, seed| word << 1 | u64::from(seed[place]));
    }
    let mut recent = vec![[0u64; WORD]; width];
    for word in 0..(cycles + 1).div_ceil(WORD) {
        for cycle in 0..WORD {
            recent
                .iter_mut()
                .zip(&values[first_gate - width..])
                .for_each(|(recent, &value)| recent[cycle] = value);
            for (node, gate) in circuit.gates.iter().enumerate().skip(first_gate) {
                let [a, b] = gate.inputs.map(|input| values[input.index()] ^ input.mask());
                values[node] = std::hint::select_unpredictable(gate.xor, a ^ b, a & b);
            }
            for (state, next) in (first_gate - width..).zip(&circuit.outputs) {
                values[state] = values[next.index()];
            }
        }
        for (place, square) in recent.iter_mut().enumerate() {
            transpose(square);
            for (trace, &bits) in traces.iter_mut().zip(&*square) {
                trace.states[word / Lanes::WORDS * width + place].0[word % Lanes::WORDS] = bits;
            }
        }
    }
    traces
}

/// Swaps the quarters off the diagonal, then those of each quarter, and so on.
fn transpose(square: &mut [u64; WORD]) {
    for half in [32, 16, 8, 4, 2, 1] {
        let low = u64::MAX / ((1 << half) + 1);
        for rows in square.chunks_exact_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let change = (*upper >> half ^ *lower) & low;
                (*upper, *lower) = (*upper ^ change << half, *lower ^ change);
            }
        }
    }
}

impl Trace {
    fn block(&self, block: usize) -> &[Lanes] {
        &self.states[block * self.width..][..self.width]
    }

    /// The state after this many cycles.
    pub fn state(&self, cycles: usize) -> Bits {
        self.block(cycles / Lanes::COUNT)
            .iter()
            .map(|lanes| lanes.get(cycles % Lanes::COUNT))
            .collect()
    }

    /// Ends the run after this many cycles, unless it ends sooner.
    pub fn stop_after(&mut self, cycles: usize) {
        self.cycles = self.cycles.min(cycles);
    }

    /// If the run has fallen into a cycle of states, the length of that cycle.
    pub fn period(&self) -> Option<usize> {
        let last = self.state(self.cycles);
        (0..self.cycles.div_ceil(Lanes::COUNT)).rev().find_map(|block| {
            let earlier = Lanes::first(self.cycles - block * Lanes::COUNT);
            let bits = self.block(block).iter().zip(last.iter());
            let same = bits
                .fold(earlier, |same, (&lanes, &high)| same & if high { lanes } else { !lanes });
            same.iter().last().map(|lane| self.cycles - block * Lanes::COUNT - lane)
        })
    }
}

impl Patterns for Trace {
    fn count(&self) -> usize {
        self.cycles
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let (unread, states) = sources.split_at_mut(sources.len() - self.width);
        unread.fill(Lanes::NONE);
        states.copy_from_slice(self.block(block));
    }
}
