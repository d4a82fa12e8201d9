//! Confirms that a fault reaches an output whatever the free sources are.
//!
//! A path that is open in the good circuit may be shut by the fault's own effect on its side
//! inputs. This works back from the output, and only as far as the answer needs.

use cranelift_entity::EntityRef;

use super::implication::Implications;
use crate::Circuit;
use crate::circuit::{GateId, Location};

/// How a line of the faulty circuit relates to the good one, whose value need not be known.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Same,
    Flipped,
    Unknown,
}

pub(super) struct Effects {
    known: Vec<Option<Effect>>,
    visited: Vec<GateId>,
}

impl Effects {
    pub(super) fn new(circuit: &Circuit) -> Self {
        Self { known: vec![None; circuit.gates.len()], visited: Vec::new() }
    }

    /// The fault must be excited, and must pass its own gate.
    pub(super) fn reaches(
        &mut self,
        circuit: &Circuit,
        values: &Implications,
        at: Location,
        output: GateId,
    ) -> bool {
        self.visited.drain(..).for_each(|node| self.known[node.index()] = None);
        self.visited.push(at.node);
        self.known[at.node.index()] = Some(Effect::Flipped);
        let mut pending: Vec<GateId> = (output != at.node).then_some(output).into_iter().collect();
        while let Some(&node) = pending.last() {
            match self.evaluate(circuit, values, node, at.node) {
                Ok(effect) => {
                    self.known[node.index()] = Some(effect);
                    self.visited.extend(pending.pop());
                }
                Err(input) => pending.push(input),
            }
        }
        self.known[output.index()] == Some(Effect::Flipped)
    }

    /// A gate's effect, or else the input that must be known first.
    fn evaluate(
        &self,
        circuit: &Circuit,
        values: &Implications,
        node: GateId,
        origin: GateId,
    ) -> Result<Effect, GateId> {
        use Effect::{Flipped, Same, Unknown};
        let effect = |node: GateId| match self.known[node.index()] {
            None if node < origin || node.index() <= circuit.sources => Ok(Same),
            known => known.ok_or(node),
        };
        let gate = circuit.gates[node.index()];
        for input in
            gate.inputs.into_iter().filter(|&input| !gate.xor && values.value(input) == Some(false))
        {
            if effect(input.node())? == Same {
                return Ok(Same);
            }
        }
        let [a, b] = gate.inputs.map(|input| values.value(input));
        let effects = [effect(gate.inputs[0].node())?, effect(gate.inputs[1].node())?];
        let faulty = |good: Option<bool>, effect| {
            good.filter(|_| effect != Unknown).map(|high| high ^ (effect == Flipped))
        };
        let result = match (faulty(a, effects[0]), faulty(b, effects[1])) {
            (Some(false), _) | (_, Some(false)) => Some(false),
            (a, b) => a.and(b),
        };
        Ok(match (effects, result.zip(values.value(node.into()))) {
            ([Same, Same], _) => Same,
            ([Unknown, _] | [_, Unknown], _) if gate.xor => Unknown,
            ([Flipped, Flipped], _) if gate.xor => Same,
            _ if gate.xor => Flipped,
            ([Flipped, Same], _) if b == Some(true) => Flipped,
            ([Same, Flipped], _) if a == Some(true) => Flipped,
            (_, Some((faulty, good))) if faulty == good => Same,
            (_, Some(_)) => Flipped,
            (_, None) => Unknown,
        })
    }
}
