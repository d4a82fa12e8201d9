//! The quick search: opens one path from the fault to an output, and justifies what that takes.
//!
//! As in Fujiwara and Shimono's FAN, the values that any test needs are implied first. Unlike FAN
//! it follows a single path in the good circuit alone and checks the result afterwards, so it is
//! incomplete. What it leaves goes to [SAT](super::miter).

use bistro_logic::Random;
use cranelift_entity::EntityRef;

use super::costs::Costs;
use super::effect::Effects;
use super::implication::{Conflict, Implications};
use super::justify::Justifier;
use super::{Cube, Verdict, miter};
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
    justifier: Justifier,
    /// For each node, the last attempt whose path tried it.
    tried: Vec<u64>,
    attempts: u64,
    /// The conflicts that this attempt may still meet.
    patience: usize,
    /// The length of the trail before this attempt. All of that is justified.
    settled: usize,
    /// What every test of this fault must make 1.
    needs: Vec<Input>,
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
            justifier: Justifier::default(),
            tried: vec![0; circuit.gates.len()],
            attempts: 0,
            patience: 0,
            settled: 0,
            needs: Vec::new(),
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

    /// Empties the cube, and from now on gives each source its bit of this pattern wherever it can.
    pub fn follow(&mut self, pattern: &[bool]) {
        const PENALTY: f32 = 1e6;
        self.weights = pattern
            .iter()
            .map(|&high| if high { [1.0, PENALTY] } else { [PENALTY, 1.0] })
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

    /// The effort spent so far, in passes over the whole circuit.
    pub fn work(&self) -> f64 {
        self.values.work as f64 / self.circuit.gates.len() as f64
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
        let needs = self.own_needs(at);
        if needs.iter().any(|&input| self.values.value(input) == Some(false)) {
            return Attempt::Impossible;
        }
        if self.costs.observe(at.node).is_infinite() {
            return Attempt::Undecided;
        }
        (self.attempts, self.patience, self.settled) = (self.attempts + 1, conflicts, start);
        let mut attempt =
            self.open_region(at).map_or(Attempt::Impossible, |stem| self.observe(at, stem));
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

    /// What must be 1 for a fault to change its own node.
    fn own_needs(&self, at: Location) -> [Input; 3] {
        [
            at.excited,
            at.launched,
            at.pin.map_or(Input::TRUE, |pin| self.circuit.gates[at.node.index()].side(pin.into())),
        ]
    }

    /// Requires what every test needs to carry the fault to the stem of its region.
    fn open_region(&mut self, at: Location) -> Result<GateId, Conflict> {
        let (mut needs, mut node) = (std::mem::take(&mut self.needs), at.node);
        needs.clear();
        needs.extend(self.own_needs(at));
        while let [reader] = *self.circuit.readers(node) {
            needs.push(self.side(node, reader));
            node = reader;
        }
        self.needs = needs;
        if self.needs.iter().any(|&input| self.values.value(input) == Some(false)) {
            return Err(Conflict(None));
        }
        self.needs.iter().try_for_each(|&input| self.values.require(input)).map(|()| node)
    }

    /// Empties the cube, and decides one fault by SAT, through at most `effort` conflicts.
    pub fn solve(&mut self, fault: usize, effort: u64) -> Verdict {
        self.clear();
        let at = self.circuit.locations[fault].filter(|&at| self.open_region(at).is_ok());
        let verdict = at.map_or(Verdict::Redundant, |at| {
            miter::decide(self.circuit, at, (&self.needs, &self.values), effort)
        });
        self.clear();
        verdict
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

    fn justify(&mut self) -> Attempt {
        self.justifier.run(
            (self.circuit, &self.costs),
            &mut self.values,
            self.settled,
            &mut self.patience,
        )
    }
}
