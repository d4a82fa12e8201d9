//! Confirms that a fault's effect reaches an output, whatever values the free sources take.
//!
//! A path that is open in the good circuit may be blocked by the fault's own effect on its side
//! inputs. This check works back from the output, and goes only as far as the answer needs.

use cranelift_entity::EntityRef;

use super::implication::Implications;
use crate::circuit::{Circuit, GateId, Location};

/// How a line of the faulty circuit relates to that line of the good circuit, whose value need not
/// be known.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Same,
    Flipped,
    Unknown,
}

/// The node whose effect must be found before that of the gate which reads it.
struct NeedsFirst(GateId);

/// The working memory of the check.
pub(super) struct Effects {
    /// The effect at each node, once it has been found.
    found: Vec<Option<Effect>>,
    /// The nodes that have an entry in `found`.
    visited: Vec<GateId>,
}

impl Effects {
    pub(super) fn new(circuit: &Circuit) -> Self {
        Self { found: vec![None; circuit.gates.len()], visited: Vec::new() }
    }

    /// Whether a fault is sure to flip this output. `values` must excite the fault, and let it pass
    /// the gate on which it lies.
    pub(super) fn reaches(
        &mut self,
        circuit: &Circuit,
        values: &Implications,
        fault: Location,
        output: GateId,
    ) -> bool {
        for node in self.visited.drain(..) {
            self.found[node.index()] = None;
        }
        self.record(fault.node, Effect::Flipped);
        if output == fault.node {
            return true;
        }

        let mut pending = vec![output];
        while let Some(&node) = pending.last() {
            match self.evaluate(circuit, values, node, fault.node) {
                Ok(effect) => {
                    self.record(node, effect);
                    pending.pop();
                }
                Err(NeedsFirst(input)) => pending.push(input),
            }
        }
        self.found[output.index()] == Some(Effect::Flipped)
    }

    fn record(&mut self, node: GateId, effect: Effect) {
        self.found[node.index()] = Some(effect);
        self.visited.push(node);
    }

    /// The effect at a gate, from the effects at its inputs. The fault lies at `fault_node`.
    fn evaluate(
        &self,
        circuit: &Circuit,
        values: &Implications,
        node: GateId,
        fault_node: GateId,
    ) -> Result<Effect, NeedsFirst> {
        use Effect::{Flipped, Same, Unknown};

        let effect_at = |node: GateId| match self.found[node.index()] {
            Some(effect) => Ok(effect),
            // The fault cannot reach a source, or a node that comes before its own.
            None if node < fault_node || node.index() < circuit.first_gate() => Ok(Same),
            None => Err(NeedsFirst(node)),
        };
        let gate = circuit.gates[node.index()];

        // An input that is 0 in both circuits decides an AND, so the other need not be looked at.
        if !gate.xor {
            for input in gate.inputs {
                if values.value(input) == Some(false) && effect_at(input.node())? == Same {
                    return Ok(Same);
                }
            }
        }

        let [a, b] = gate.inputs;
        let effects = (effect_at(a.node())?, effect_at(b.node())?);
        if gate.xor {
            return Ok(match effects {
                (Unknown, _) | (_, Unknown) => Unknown,
                (Same, Same) | (Flipped, Flipped) => Same,
                (Same, Flipped) | (Flipped, Same) => Flipped,
            });
        }
        Ok(match effects {
            (Same, Same) => Same,
            (Flipped, Same) if values.value(b) == Some(true) => Flipped,
            (Same, Flipped) if values.value(a) == Some(true) => Flipped,
            (effect_a, effect_b) => {
                let faulty_a = faulty_value(values.value(a), effect_a);
                let faulty_b = faulty_value(values.value(b), effect_b);
                match (and(faulty_a, faulty_b), values.value(node.into())) {
                    (Some(faulty), Some(good)) if faulty == good => Same,
                    (Some(_), Some(_)) => Flipped,
                    _ => Unknown,
                }
            }
        })
    }
}

/// A line's value in the faulty circuit, if that is known.
fn faulty_value(good: Option<bool>, effect: Effect) -> Option<bool> {
    match effect {
        Effect::Same => good,
        Effect::Flipped => good.map(|high| !high),
        Effect::Unknown => None,
    }
}

/// AND in three values.
fn and(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    match (a, b) {
        (Some(false), _) | (_, Some(false)) => Some(false),
        (Some(true), Some(true)) => Some(true),
        _ => None,
    }
}
