//! Chooses values until every required one follows from the sources.
//!
//! A conflict is traced back to its first unique implication point, as in a SAT solver, and the
//! search jumps back over the choices that played no part. What is learnt is kept only until the
//! next jump past it, so there is no clause database.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Attempt;
use super::costs::Costs;
use super::implication::{Conflict, Implications};
use crate::Circuit;
use crate::circuit::{GateId, Input};

#[derive(Default)]
pub(super) struct Justifier {
    /// For each choice, the length of the trail before it, and the place of what it is for.
    choices: Vec<(usize, usize)>,
    /// The causes of the values that conflicts have forced.
    learnt: FxHashMap<GateId, Vec<GateId>>,
    involved: FxHashSet<GateId>,
}

impl Justifier {
    /// Justifies the trail from `place` on. Each conflict spends one of `patience`.
    pub(super) fn run(
        &mut self,
        (circuit, costs): (&Circuit, &Costs),
        values: &mut Implications,
        mut place: usize,
        patience: &mut usize,
    ) -> Attempt {
        self.choices.clear();
        self.learnt.clear();
        while let Some(offset) =
            values.trail[place..].iter().position(|input| values.is_unjustified(input.node()))
        {
            place += offset;
            self.choices.push((values.trail.len(), place));
            let mut choice = choose(circuit, costs, values.trail[place]);
            while let Err(conflict) = values.require(choice) {
                if self.choices.is_empty() {
                    return Attempt::Impossible;
                }
                let Some(left) = patience.checked_sub(1) else { return Attempt::Undecided };
                let (culprit, causes) = self.analyse(values, conflict);
                let latest =
                    causes.iter().map(|node| values.origins[node.index()].place as usize).max();
                let level = self.choices.partition_point(|choice| choice.0 < latest.unwrap_or(0));
                values.undo(self.choices[level].0);
                (*patience, choice, place) = (left, !culprit, self.choices[level].1);
                self.choices.truncate(level);
                self.learnt.insert(culprit.node(), causes);
            }
        }
        Attempt::Detected
    }

    /// The one value since the last choice that leads to the conflict, and the earlier nodes with
    /// which it does. What came before the first choice is fixed, and is left out.
    fn analyse(&mut self, values: &Implications, conflict: Conflict) -> (Input, Vec<GateId>) {
        let (fixed, recent) = (self.choices[0].0, self.choices[self.choices.len() - 1].0);
        let mut causes: Vec<GateId> =
            conflict.0.into_iter().flat_map(|gate| values.causes(gate, None)).collect();
        let (mut earlier, mut open, mut trail) = (Vec::new(), 0, values.trail.iter().rev());
        self.involved.clear();
        loop {
            for node in causes.drain(..) {
                let place = values.origins[node.index()].place as usize;
                if place > fixed && self.involved.insert(node) {
                    if place > recent { open += 1 } else { earlier.push(node) }
                }
            }
            let latest = *trail
                .find(|input| self.involved.contains(&input.node()))
                .expect("a conflict follows from the last choice");
            open -= 1;
            match values.origins[latest.index()].gate {
                _ if open == 0 => return (latest, earlier),
                Some(gate) => causes.extend(values.causes(gate, Some(latest.node()))),
                None => causes.extend(&self.learnt[&latest.node()]),
            }
        }
    }
}

/// The cheapest input value that leads to a gate's required value.
fn choose(circuit: &Circuit, costs: &Costs, required: Input) -> Input {
    let gate = circuit.gates[required.index()];
    let ([a, b], cost) = (gate.inputs, |input| costs.control(input));
    if gate.xor {
        let b = b ^ !required.is_inverted();
        if cost(a) + cost(b) < cost(!a) + cost(!b) { a } else { !a }
    } else if cost(!a) <= cost(!b) {
        !a
    } else {
        !b
    }
}
