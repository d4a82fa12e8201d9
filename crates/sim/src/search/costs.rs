//! About how many more sources it takes to set each line and to observe it, given those that are set.

use cranelift_entity::EntityRef;

use super::implication::Implications;
use crate::Circuit;
use crate::circuit::{GateId, Input};

/// Sums over reconverging paths grow exponentially, and must stay below what means impossible.
const HIGHEST: f32 = 1e30;

#[derive(Clone, Default)]
pub(super) struct Costs {
    /// Of a 1 and of a 0, by node.
    control: Vec<[f32; 2]>,
    observe: Vec<f32>,
}

#[inline(always)]
fn add(a: f32, b: f32) -> f32 {
    let sum = a + b;
    if sum.is_finite() { least(sum, HIGHEST) } else { sum }
}

/// Quicker than `f32::min`, which must look for NaN.
#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

impl Costs {
    /// The cost of making a line 1. It is infinite if the line is 0.
    #[inline(always)]
    pub(super) fn control(&self, input: Input) -> f32 {
        self.control[input.index()][usize::from(input.is_inverted())]
    }

    /// The cost of the cheapest path to an output. It is infinite if every path is shut.
    #[inline(always)]
    pub(super) fn observe(&self, node: GateId) -> f32 {
        self.observe[node.index()]
    }

    /// `weights` are the costs of a 1 and a 0 on each source that is free.
    pub(super) fn compute(
        &mut self,
        circuit: &Circuit,
        values: &Implications,
        weights: &[[f32; 2]],
    ) {
        let known = |high| if high { [0.0, f32::INFINITY] } else { [f32::INFINITY, 0.0] };
        self.control.clear();
        self.control.push(known(false));
        self.control.extend(weights.iter().enumerate().map(|(source, &weight)| {
            values.value(circuit.source(source).into()).map_or(weight, known)
        }));
        for gate in &circuit.gates[1 + circuit.sources..] {
            let [a, b] = gate.inputs;
            let [a1, a0, b1, b0] =
                [self.control(a), self.control(!a), self.control(b), self.control(!b)];
            self.control.push(match gate.xor {
                false => [add(a1, b1), least(a0, b0)],
                true => [least(add(a1, b0), add(a0, b1)), least(add(a0, b0), add(a1, b1))],
            });
        }
        self.observe.clear();
        self.observe.resize(circuit.gates.len(), f32::INFINITY);
        for (node, gate) in circuit.gates.iter().enumerate().skip(1 + circuit.sources).rev() {
            let here = if gate.observed { 0.0 } else { self.observe[node] };
            self.observe[node] = here;
            for (pin, input) in gate.inputs.iter().enumerate() {
                self.observe[input.index()] =
                    least(self.observe[input.index()], add(here, self.control(gate.side(pin))));
            }
        }
    }
}
