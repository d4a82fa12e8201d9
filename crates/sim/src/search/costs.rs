//! Controllability and observability costs in the manner of SCOAP, which guide the search.
//!
//! A cost estimates how many more sources must be set in order to give a line a value, or to
//! observe it. Sources that the cube has set already are free, or else impossible.

use cranelift_entity::EntityRef;

use super::implication::Implications;
use crate::circuit::{Circuit, GateId, Input};

/// The highest finite cost. Sums over reconverging paths grow exponentially, and must not overflow
/// to infinity, which means impossible.
const HIGHEST: f32 = 1e30;

/// The costs of setting one line to 1 and to 0.
///
/// The cost of a 1 comes first. It is an array so that an inverted input can choose by an index.
#[derive(Clone, Copy)]
pub(super) struct LevelCosts([f32; 2]);

impl LevelCosts {
    /// A free source for which neither level is preferred.
    pub(super) const EVEN: Self = Self::new(1.0, 1.0);

    #[inline(always)]
    pub(super) const fn new(one: f32, zero: f32) -> Self {
        Self([one, zero])
    }

    /// A line that has this level already.
    fn fixed_at(high: bool) -> Self {
        if high { Self::new(0.0, f32::INFINITY) } else { Self::new(f32::INFINITY, 0.0) }
    }
}

/// The costs of every node of a circuit.
#[derive(Clone, Default)]
pub(super) struct Costs {
    control: Vec<LevelCosts>,
    observe: Vec<f32>,
}

/// The cost of doing two things.
#[inline(always)]
fn both(a: f32, b: f32) -> f32 {
    let sum = a + b;
    if sum.is_finite() { cheaper(sum, HIGHEST) } else { sum }
}

/// The lower of two costs. This is quicker than `f32::min`, which must look for NaN.
#[inline(always)]
fn cheaper(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

impl Costs {
    /// The cost of making a line 1. It is infinite if the line is 0.
    #[inline(always)]
    pub(super) fn control(&self, input: Input) -> f32 {
        self.control[input.index()].0[usize::from(input.is_inverted())]
    }

    /// The cost of opening the cheapest path to an output. It is infinite if every path is blocked.
    #[inline(always)]
    pub(super) fn observe(&self, node: GateId) -> f32 {
        self.observe[node.index()]
    }

    /// Computes all the costs afresh. `weights` has the costs of each source while it is free.
    pub(super) fn compute(
        &mut self,
        circuit: &Circuit,
        values: &Implications,
        weights: &[LevelCosts],
    ) {
        self.compute_controllability(circuit, values, weights);
        self.compute_observability(circuit);
    }

    fn compute_controllability(
        &mut self,
        circuit: &Circuit,
        values: &Implications,
        weights: &[LevelCosts],
    ) {
        self.control.clear();
        self.control.push(LevelCosts::fixed_at(false));
        self.control.extend(weights.iter().enumerate().map(|(source, &weight)| {
            values.value(circuit.source(source).into()).map_or(weight, LevelCosts::fixed_at)
        }));
        for gate in &circuit.gates[circuit.first_gate()..] {
            let [a, b] = gate.inputs;
            let a1 = self.control(a);
            let a0 = self.control(!a);
            let b1 = self.control(b);
            let b0 = self.control(!b);
            self.control.push(if gate.xor {
                let unequal = cheaper(both(a1, b0), both(a0, b1));
                let equal = cheaper(both(a0, b0), both(a1, b1));
                LevelCosts::new(unequal, equal)
            } else {
                LevelCosts::new(both(a1, b1), cheaper(a0, b0))
            });
        }
    }

    fn compute_observability(&mut self, circuit: &Circuit) {
        self.observe.clear();
        self.observe.resize(circuit.gates.len(), f32::INFINITY);
        for (node, gate) in circuit.gates.iter().enumerate().skip(circuit.first_gate()).rev() {
            let of_gate = if gate.is_output { 0.0 } else { self.observe[node] };
            self.observe[node] = of_gate;
            for (pin, input) in gate.inputs.iter().enumerate() {
                let through_gate = both(of_gate, self.control(gate.side(pin)));
                self.observe[input.index()] = cheaper(self.observe[input.index()], through_gate);
            }
        }
    }
}
