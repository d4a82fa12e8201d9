//! Line justification: decides values until every required value follows from the sources.
//!
//! A conflict is traced back to its first unique implication point, as in a SAT solver, and the
//! search jumps back over the decisions that played no part. What is learnt is kept only until the
//! next jump past it, so there is no clause database.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::costs::Costs;
use super::implication::{Conflict, Implications};
use crate::circuit::{Circuit, GateId, Input};

/// How an attempt at one fault ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// The test cube now detects the fault.
    Detected,
    /// No pattern that fits the test cube detects the fault.
    Impossible,
    /// The search gave up.
    Undecided,
}

/// A value that the search chose freely.
#[derive(Clone, Copy)]
struct Decision {
    /// The length of the trail before the decision.
    trail_length: usize,
    /// The index in the trail of the value that the decision is meant to justify.
    goal: usize,
}

/// What the analysis of a conflict finds.
struct Lesson {
    /// The one value since the latest decision through which the conflict comes about.
    culprit: Input,
    /// The nodes from before that decision whose values, with the culprit, lead to the conflict.
    causes: Vec<GateId>,
}

/// The working memory of justification.
#[derive(Default)]
pub(super) struct Justifier {
    decisions: Vec<Decision>,
    /// For each node whose value a conflict has forced, the nodes that caused that.
    learnt: FxHashMap<GateId, Vec<GateId>>,
    /// The nodes that the current analysis has met.
    involved: FxHashSet<GateId>,
}

impl Justifier {
    /// Justifies the values on the trail from index `start` on, and returns [`Attempt::Detected`]
    /// if it succeeds. Each conflict takes one from `conflicts_left`.
    pub(super) fn run(
        &mut self,
        circuit: &Circuit,
        costs: &Costs,
        values: &mut Implications,
        start: usize,
        conflicts_left: &mut usize,
    ) -> Attempt {
        self.decisions.clear();
        self.learnt.clear();
        let mut goal = start;
        while let Some(offset) =
            values.trail[goal..].iter().position(|line| values.is_unjustified(line.node()))
        {
            goal += offset;
            self.decisions.push(Decision { trail_length: values.trail.len(), goal });
            let mut line = cheapest_input(circuit, costs, values.trail[goal]);

            while let Err(conflict) = values.require(line) {
                if self.decisions.is_empty() {
                    return Attempt::Impossible;
                }
                if *conflicts_left == 0 {
                    return Attempt::Undecided;
                }
                *conflicts_left -= 1;

                // Jump back to just after the latest cause, and there require the opposite.
                let Lesson { culprit, causes } = self.analyse(values, conflict);
                goal = self.jump_back(values, &causes);
                line = !culprit;
                self.learnt.insert(culprit.node(), causes);
            }
        }
        Attempt::Detected
    }

    /// Undoes every decision that came after all these causes. Returns the goal of the earliest
    /// decision that it undoes.
    fn jump_back(&mut self, values: &mut Implications, causes: &[GateId]) -> usize {
        let places = causes.iter().map(|node| values.reasons[node.index()].place as usize);
        let latest = places.max().unwrap_or(0);
        let kept = self.decisions.partition_point(|decision| decision.trail_length < latest);
        let Decision { trail_length, goal } = self.decisions[kept];
        values.undo(trail_length);
        self.decisions.truncate(kept);
        goal
    }

    /// Replaces the values in a conflict by their causes, latest first, until only one is left that
    /// came after the latest decision. Values from before the first decision are fixed, so they are
    /// left out.
    fn analyse(&mut self, values: &Implications, conflict: Conflict) -> Lesson {
        let fixed_length = self.decisions[0].trail_length;
        let earlier_length = self.decisions[self.decisions.len() - 1].trail_length;
        let mut new_nodes: Vec<GateId> =
            conflict.gate.into_iter().flat_map(|gate| values.causes(gate, None)).collect();
        let mut causes = Vec::new();
        let mut recent_count = 0;
        let mut trail = values.trail.iter().rev();
        self.involved.clear();
        loop {
            for node in new_nodes.drain(..) {
                let place = values.reasons[node.index()].place as usize;
                if place <= fixed_length || !self.involved.insert(node) {
                    continue;
                }
                if place > earlier_length {
                    recent_count += 1;
                } else {
                    causes.push(node);
                }
            }

            let latest = *trail
                .find(|line| self.involved.contains(&line.node()))
                .expect("a conflict follows from the latest decision");
            recent_count -= 1;
            if recent_count == 0 {
                return Lesson { culprit: latest, causes };
            }
            match values.reasons[latest.index()].gate {
                Some(gate) => new_nodes.extend(values.causes(gate, Some(latest.node()))),
                None => new_nodes.extend(&self.learnt[&latest.node()]),
            }
        }
    }
}

/// The cheapest line to make 1 so that an unjustified gate gets its required value.
fn cheapest_input(circuit: &Circuit, costs: &Costs, required: Input) -> Input {
    let gate = circuit.gates[required.index()];
    let [a, b] = gate.inputs;
    let cost = |line| costs.control(line);
    if gate.xor {
        // With `b` inverted if the XOR must be 1, the two inputs must be equal.
        let b = b ^ !required.is_inverted();
        if cost(a) + cost(b) < cost(!a) + cost(!b) { a } else { !a }
    } else {
        // An unjustified AND must be 0, since a 1 would have implied both its inputs.
        if cost(!a) <= cost(!b) { !a } else { !b }
    }
}
