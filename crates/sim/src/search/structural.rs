//! The quick search: opens one path from the fault to an output, and justifies what that takes.
//!
//! As in Fujiwara and Shimono's FAN, the values that any test needs are implied first. Unlike FAN
//! it follows a single path in the good circuit alone and checks the result afterwards, so it is
//! incomplete. What it leaves goes to [SAT](super::miter).

use bistro_logic::Random;
use cranelift_entity::EntityRef;

use super::Cube;
use super::costs::Costs;
use super::effect::Effects;
use super::implication::{Conflict, Implications};
use crate::Circuit;
use crate::circuit::{GateId, Input, Location};

/// The readers of one stem that a path may try.
const BRANCHES: usize = 4;

/// How an attempt at one fault ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// The cube now detects it.
    Detected,
    /// No pattern that fits the cube does.
    Impossible,
    /// The search gave up.
    Undecided,
}

/// A cube that grows to detect one fault after another.
pub struct Search<'a> {
    circuit: &'a Circuit,
    values: Implications<'a>,
    costs: Costs,
    /// The costs while the cube is empty.
    initial: Costs,
    /// The length of the trail, and the work done, when the costs were computed.
    costed: (usize, usize),
    /// The cost of a 1 and of a 0 on each source.
    weights: Vec<[f32; 2]>,
    effects: Effects,
    /// For each node, the last attempt whose path tried it.
    tried: Vec<u64>,
    attempts: u64,
    /// The conflicts that this attempt may still meet.
    patience: usize,
    /// The length of the trail before this attempt. All of that is justified.
    settled: usize,
}

impl<'a> Search<'a> {
    /// An empty cube.
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut search = Self {
            circuit,
            values: Implications::new(circuit),
            costs: Costs::default(),
            initial: Costs::default(),
            costed: (0, 0),
            weights: vec![[1.0; 2]; circuit.sources],
            effects: Effects::new(circuit),
            tried: vec![0; circuit.gates.len()],
            attempts: 0,
            patience: 0,
            settled: 0,
        };
        search.reweigh();
        search
    }

    /// Empties the cube.
    pub fn clear(&mut self) {
        self.values.undo(0);
        if self.costed.0 > 0 {
            self.costs.clone_from(&self.initial);
        }
        self.costed = (0, self.values.work);
    }

    /// Empties the cube, and changes which of its choices the search prefers.
    pub fn shuffle(&mut self, random: &mut Random) {
        self.weights
            .iter_mut()
            .flatten()
            .for_each(|weight| *weight = 1.0 + random.below(1024) as f32 / 1024.0);
        self.reweigh();
    }

    /// Empties the cube, and from now on prefers to give each source its bit of this pattern, as
    /// if the other bit took `penalty` sources.
    pub fn follow(&mut self, pattern: &[bool], penalty: f32) {
        self.weights = pattern
            .iter()
            .map(|&high| if high { [1.0, penalty] } else { [penalty, 1.0] })
            .collect();
        self.reweigh();
    }

    /// Keeps the cube, and from now on prefers neither bit of any source.
    pub fn unfollow(&mut self) {
        self.weights.fill([1.0; 2]);
        self.recost();
        self.initial.compute(self.circuit, &Implications::new(self.circuit), &self.weights);
    }

    fn reweigh(&mut self) {
        self.values.undo(0);
        self.recost();
        self.initial.clone_from(&self.costs);
    }

    fn recost(&mut self) {
        self.costs.compute(self.circuit, &self.values, &self.weights);
        self.costed = (self.values.trail.len(), self.values.work);
    }

    /// The cube so far.
    pub fn cube(&self) -> Cube {
        self.cube_since(0)
    }

    fn cube_since(&self, start: usize) -> Cube {
        let sources =
            self.values.trail[start..].iter().filter(|input| input.index() <= self.circuit.sources);
        Cube(sources.map(|input| (input.index() - 1, !input.is_inverted())).collect())
    }

    /// Adds another cube, if the two agree.
    pub fn merge(&mut self, cube: &Cube) -> bool {
        let mut inputs =
            cube.0.iter().map(|&(source, high)| Input::from(self.circuit.source(source)) ^ !high);
        inputs.clone().all(|input| self.values.value(input) != Some(false))
            && inputs.all(|input| self.values.require(input).is_ok())
    }

    /// Tries to make the cube detect a fault too, through at most `conflicts` conflicts.
    pub fn extend(&mut self, fault: usize, conflicts: usize) -> Attempt {
        self.extend_if(fault, conflicts, |_| true)
    }

    /// As [`Search::extend`], but keeps the new bits only if `accept` does.
    pub fn extend_if(
        &mut self,
        fault: usize,
        conflicts: usize,
        accept: impl FnOnce(&Cube) -> bool,
    ) -> Attempt {
        let Some(at) = self.circuit.locations[fault] else { return Attempt::Impossible };
        let start = self.values.trail.len();
        // New costs are worth their time once about as much has gone into searching with old ones.
        if start != self.costed.0 && self.values.work - self.costed.1 > self.circuit.gates.len() {
            self.recost();
        }
        let side =
            at.pin.map_or(Input::TRUE, |pin| self.circuit.gates[at.node.index()].side(pin.into()));
        let needs = [at.excited, at.launched, side];
        if needs.iter().any(|&input| self.values.value(input) == Some(false)) {
            return Attempt::Impossible;
        }
        if self.costs.observe(at.node).is_infinite() {
            return Attempt::Undecided;
        }
        (self.attempts, self.patience, self.settled) = (self.attempts + 1, conflicts, start);
        let mut attempt = self
            .open_region(at.node, needs)
            .map_or(Attempt::Impossible, |stem| self.observe(at, stem));
        if attempt == Attempt::Detected && !accept(&self.cube_since(start)) {
            attempt = Attempt::Undecided;
        }
        if attempt != Attempt::Detected {
            self.values.undo(start);
        }
        attempt
    }

    /// What must be 1 for a change of `node` to pass `reader`.
    fn side(&self, node: GateId, reader: GateId) -> Input {
        let gate = self.circuit.gates[reader.index()];
        gate.side(usize::from(gate.inputs[1].node() == node))
    }

    /// Requires what every test needs to carry the fault to the stem of its region.
    fn open_region(&mut self, mut node: GateId, needs: [Input; 3]) -> Result<GateId, Conflict> {
        needs.into_iter().try_for_each(|input| self.values.require(input))?;
        while let [reader] = *self.circuit.readers(node) {
            self.values.require(self.side(node, reader))?;
            node = reader;
        }
        Ok(node)
    }

    fn observe(&mut self, at: Location, stem: GateId) -> Attempt {
        let necessary = self.values.trail.len();
        let patience = self.patience;
        while let Some(output) = self.open_path(stem) {
            let justified = self.justify();
            if justified == Attempt::Detected
                && self.effects.reaches(self.circuit, &self.values, at, output)
            {
                return justified;
            }
            self.values.undo(necessary);
            if output == stem || !self.persists() {
                break;
            }
        }
        // With nothing else in the cube, a failure here proves the fault redundant.
        self.patience = patience;
        if self.settled == 0 && self.justify() == Attempt::Impossible {
            Attempt::Impossible
        } else {
            Attempt::Undecided
        }
    }

    /// Spends one conflict, and tells whether any was left.
    fn persists(&mut self) -> bool {
        let left = self.patience > 0;
        self.patience -= usize::from(left);
        left
    }

    /// Opens the cheapest path that implication does not shut, and that no earlier one has used.
    /// Returns the output at its end.
    fn open_path(&mut self, stem: GateId) -> Option<GateId> {
        let start = self.values.trail.len();
        // The steps yet to try, the best last, each with the length of the trail before it.
        let (mut steps, mut node) = (Vec::new(), stem);
        while !self.circuit.gates[node.index()].observed {
            let first = steps.len();
            for &reader in self
                .circuit
                .readers(node)
                .iter()
                .filter(|reader| self.tried[reader.index()] != self.attempts)
            {
                let side = self.side(node, reader);
                let cost = self.costs.observe(reader)
                    + self.values.value(side).map_or(self.costs.control(side), |high| {
                        if high { 0.0 } else { f32::INFINITY }
                    });
                steps.extend(cost.is_finite().then_some((
                    cost,
                    reader,
                    side,
                    self.values.trail.len(),
                )));
            }
            steps[first..].sort_by(|a, b| b.0.total_cmp(&a.0));
            steps.drain(first..steps.len().saturating_sub(BRANCHES).max(first));
            let mut failed = steps.len() == first;
            node = loop {
                let Some((_, reader, side, length)) =
                    steps.pop().filter(|_| !failed || self.persists())
                else {
                    self.values.undo(start);
                    return None;
                };
                self.values.undo(length);
                self.tried[reader.index()] = self.attempts;
                failed = self.values.require(side).is_err();
                if !failed {
                    break reader;
                }
            };
        }
        Some(node)
    }

    /// Chooses inputs until every required value follows from the sources.
    fn justify(&mut self) -> Attempt {
        // Each choice whose opposite is still to try, with the trail's length and the place in it.
        let mut choices: Vec<(Input, usize, usize)> = Vec::new();
        let mut place = self.settled;
        loop {
            let trail = &self.values.trail;
            let Some(offset) =
                trail[place..].iter().position(|input| self.values.is_unjustified(input.node()))
            else {
                return Attempt::Detected;
            };
            place += offset;
            let mut choice = self.choose(trail[place]);
            choices.push((choice, trail.len(), place));
            while self.values.require(choice).is_err() {
                let Some((wrong, length, earlier)) = choices.pop() else {
                    return Attempt::Impossible;
                };
                if !self.persists() {
                    return Attempt::Undecided;
                }
                self.values.undo(length);
                (choice, place) = (!wrong, earlier);
            }
        }
    }

    /// The cheapest input value that leads to a gate's required value.
    fn choose(&self, required: Input) -> Input {
        let gate = self.circuit.gates[required.index()];
        let ([a, b], cost) = (gate.inputs, |input| self.costs.control(input));
        if gate.xor {
            let b = b ^ !required.is_inverted();
            if cost(a) + cost(b) < cost(!a) + cost(!b) { a } else { !a }
        } else if cost(!a) <= cost(!b) {
            !a
        } else {
            !b
        }
    }
}
