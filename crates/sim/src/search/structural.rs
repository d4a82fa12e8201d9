//! The quick search: sensitises one path from a fault to an output, and justifies what that takes.
//!
//! As in Fujiwara and Shimono's FAN, the values that every test needs are implied first. Unlike
//! FAN, this search follows a single path in the good circuit alone, and checks the result
//! afterwards. So it is incomplete, and the faults that it leaves go to [SAT](super::miter).

use bistro_logic::Random;
use cranelift_entity::EntityRef;

use super::costs::{Costs, LevelCosts};
use super::effect::Effects;
use super::implication::Implications;
use super::justify::{Attempt, Justifier};
use super::miter;
use crate::circuit::{Circuit, GateId, Input, Location};
use crate::faults::{Cube, Verdict};

/// The most readers of one stem that a path may try. The cheapest are taken.
const MOST_BRANCHES: usize = 4;

/// The number of different costs, from 1 up to 2, that a shuffle can give to a source's level.
const SHUFFLE_STEPS: usize = 1024;

/// The cost of giving a source the other bit than the followed pattern has. It outweighs any number
/// of sources that agree with that pattern.
const DISAGREEMENT_COST: f32 = 1e6;

/// A test cube that grows to detect one fault after another.
pub struct Search<'a> {
    circuit: &'a Circuit,
    /// The cube's bits, and all the values that follow from them.
    values: Implications<'a>,
    /// The costs of each source while it is free.
    weights: Vec<LevelCosts>,
    /// The costs that guide the search. They may be for a smaller cube than the present one.
    costs: Costs,
    /// The costs while the cube is empty.
    empty_cube_costs: Costs,
    /// The length of the trail when `costs` were computed.
    costed_at_length: usize,
    /// The work that had been done when `costs` were computed.
    costed_at_work: usize,
    effects: Effects,
    justifier: Justifier,

    /// The number of the current attempt.
    attempt: u64,
    /// For each node, the latest attempt in which a path went through it.
    tried_in: Vec<u64>,
    /// The number of conflicts that the current attempt may still meet.
    conflicts_left: usize,
    /// The length of the trail before the current attempt. All of that part is justified.
    justified_length: usize,
    /// The lines that every test of the current fault must make 1.
    necessary: Vec<Input>,
}

/// A way to extend a path by one gate.
struct Branch {
    /// The estimated cost of reaching an output this way.
    cost: f32,
    reader: GateId,
    /// The line that must be 1 for the path to pass the reader.
    side: Input,
    /// The length of the trail where the branch leaves the path.
    trail_length: usize,
}

/// The cube, and the preferences of the search.
impl<'a> Search<'a> {
    /// Starts with an empty cube.
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut search = Self {
            circuit,
            values: Implications::new(circuit),
            weights: vec![LevelCosts::EVEN; circuit.sources],
            costs: Costs::default(),
            empty_cube_costs: Costs::default(),
            costed_at_length: 0,
            costed_at_work: 0,
            effects: Effects::new(circuit),
            justifier: Justifier::default(),
            attempt: 0,
            tried_in: vec![0; circuit.gates.len()],
            conflicts_left: 0,
            justified_length: 0,
            necessary: Vec::new(),
        };
        search.restart_with_new_weights();
        search
    }

    /// Empties the cube.
    pub fn clear(&mut self) {
        self.values.undo(0);
        if self.costed_at_length > 0 {
            self.costs.clone_from(&self.empty_cube_costs);
        }
        self.costed_at_length = 0;
        self.costed_at_work = self.values.work;
    }

    /// Empties the cube, and gives the search new, random preferences among its choices.
    pub fn shuffle(&mut self, random: &mut Random) {
        let mut random_cost = || 1.0 + random.below(SHUFFLE_STEPS) as f32 / SHUFFLE_STEPS as f32;
        for weight in &mut self.weights {
            let one = random_cost();
            let zero = random_cost();
            *weight = LevelCosts::new(one, zero);
        }
        self.restart_with_new_weights();
    }

    /// Empties the cube, and from now on gives each source its bit of this pattern wherever it can.
    pub fn follow(&mut self, pattern: &[bool]) {
        let prefer_one = LevelCosts::new(1.0, DISAGREEMENT_COST);
        let prefer_zero = LevelCosts::new(DISAGREEMENT_COST, 1.0);
        self.weights =
            pattern.iter().map(|&high| if high { prefer_one } else { prefer_zero }).collect();
        self.restart_with_new_weights();
    }

    /// Keeps the cube, and from now on prefers neither bit of any source.
    pub fn unfollow(&mut self) {
        self.weights.fill(LevelCosts::EVEN);
        self.update_costs();
        let nothing_set = Implications::new(self.circuit);
        self.empty_cube_costs.compute(self.circuit, &nothing_set, &self.weights);
    }

    fn restart_with_new_weights(&mut self) {
        self.values.undo(0);
        self.update_costs();
        self.empty_cube_costs.clone_from(&self.costs);
    }

    fn update_costs(&mut self) {
        self.costs.compute(self.circuit, &self.values, &self.weights);
        self.costed_at_length = self.values.trail.len();
        self.costed_at_work = self.values.work;
    }

    /// The effort spent so far, in passes over the whole circuit.
    pub fn work(&self) -> f64 {
        self.values.work as f64 / self.circuit.gates.len() as f64
    }

    /// The cube so far.
    pub fn cube(&self) -> Cube {
        self.cube_since(0)
    }

    /// The bits that the sources were given from this index in the trail on.
    fn cube_since(&self, start: usize) -> Cube {
        let assigned = self.values.trail[start..].iter();
        let sources = assigned.filter(|line| line.index() < self.circuit.first_gate());
        Cube(sources.map(|line| (line.index() - 1, !line.is_inverted())).collect())
    }

    /// Adds the bits of another cube, if the two agree. Returns whether they do.
    pub fn merge(&mut self, cube: &Cube) -> bool {
        let Cube(bits) = cube;
        let mut lines =
            bits.iter().map(|&(source, high)| Input::from(self.circuit.source(source)) ^ !high);
        let agrees = lines.clone().all(|line| self.values.value(line) != Some(false));
        agrees && lines.all(|line| self.values.require(line).is_ok())
    }
}

/// The search for a test.
impl Search<'_> {
    /// Tries to add bits to the cube so that it detects this fault too, through at most `conflicts`
    /// conflicts. Unless that succeeds, the cube stays as it was.
    pub fn extend(&mut self, fault: usize, conflicts: usize) -> Attempt {
        self.extend_if(fault, conflicts, |_| true)
    }

    /// Like [`Search::extend`], but keeps the new bits only if `accept` approves of them. If it
    /// does not, the result is [`Attempt::Undecided`].
    pub fn extend_if(
        &mut self,
        fault: usize,
        conflicts: usize,
        accept: impl FnOnce(&Cube) -> bool,
    ) -> Attempt {
        let Some(fault) = self.circuit.locations[fault] else { return Attempt::Impossible };
        let start = self.values.trail.len();

        // New costs are worth their time once about as much has gone into searching with old ones.
        let work_since_costs = self.values.work - self.costed_at_work;
        if start != self.costed_at_length && work_since_costs > self.circuit.gates.len() {
            self.update_costs();
        }
        if self.values.any_is_zero(&self.activation(fault)) {
            return Attempt::Impossible;
        }
        if self.costs.observe(fault.node).is_infinite() {
            return Attempt::Undecided;
        }

        self.attempt += 1;
        self.conflicts_left = conflicts;
        self.justified_length = start;
        let mut result = match self.sensitise_to_stem(fault) {
            Some(stem) => self.propagate_from_stem(fault, stem),
            None => Attempt::Impossible,
        };
        if result == Attempt::Detected && !accept(&self.cube_since(start)) {
            result = Attempt::Undecided;
        }
        if result != Attempt::Detected {
            self.values.undo(start);
        }
        result
    }

    /// Empties the cube, and decides one fault by SAT, through at most `effort` conflicts.
    pub fn solve(&mut self, fault: usize, effort: u64) -> Verdict {
        self.clear();
        let verdict = if let Some(fault) = self.circuit.locations[fault]
            && self.sensitise_to_stem(fault).is_some()
        {
            miter::decide(self.circuit, fault, &self.necessary, &self.values, effort)
        } else {
            Verdict::Redundant
        };
        self.clear();
        verdict
    }

    /// The lines that must be 1 for a fault to change the node on which it lies.
    fn activation(&self, fault: Location) -> [Input; 3] {
        [fault.excited, fault.launched, fault.side(self.circuit.gates[fault.node.index()])]
    }

    /// Requires the values that carry a fault to the stem of its fan-out-free region, which every
    /// test needs. Returns that stem, or `None` if the values conflict with the cube or each other.
    fn sensitise_to_stem(&mut self, fault: Location) -> Option<GateId> {
        self.necessary.clear();
        self.necessary.extend(self.activation(fault));
        let mut node = fault.node;
        while let [reader] = *self.circuit.readers(node) {
            self.necessary.push(self.circuit.gates[reader.index()].side_of(node));
            node = reader;
        }

        if self.values.any_is_zero(&self.necessary) {
            return None;
        }
        for &line in &self.necessary {
            self.values.require(line).ok()?;
        }
        Some(node)
    }

    /// Tries paths from the stem, until one can be justified and carries the fault's effect.
    fn propagate_from_stem(&mut self, fault: Location, stem: GateId) -> Attempt {
        let necessary_length = self.values.trail.len();
        let conflicts = self.conflicts_left;
        while let Some(output) = self.sensitise_path(stem) {
            if self.justify() == Attempt::Detected
                && self.effects.reaches(self.circuit, &self.values, fault, output)
            {
                return Attempt::Detected;
            }
            self.values.undo(necessary_length);
            let is_only_path = output == stem;
            if is_only_path || !self.spend_conflict() {
                break;
            }
        }

        // With nothing else in the cube, a failure to justify the necessary values alone proves the
        // fault redundant.
        self.conflicts_left = conflicts;
        if self.justified_length == 0 && self.justify() == Attempt::Impossible {
            Attempt::Impossible
        } else {
            Attempt::Undecided
        }
    }

    /// Spends one of the attempt's conflicts. Returns false if there was none left.
    fn spend_conflict(&mut self) -> bool {
        let has_any = self.conflicts_left > 0;
        self.conflicts_left -= usize::from(has_any);
        has_any
    }

    /// Requires the side inputs of a path from the stem to an output, and returns that output.
    ///
    /// It is a depth-first search for the cheapest path that implication does not block, among the
    /// gates that no earlier path of this attempt has used.
    fn sensitise_path(&mut self, stem: GateId) -> Option<GateId> {
        let start = self.values.trail.len();
        let mut untried = Vec::new();
        let mut node = stem;
        while !self.circuit.gates[node.index()].is_output {
            let is_dead_end = !self.push_branches(node, &mut untried);
            let Some(reader) = self.take_branch(&mut untried, is_dead_end) else {
                self.values.undo(start);
                return None;
            };
            node = reader;
        }
        Some(node)
    }

    /// Pushes the best branches from a node, with the cheapest last. Returns whether it has any.
    fn push_branches(&self, node: GateId, untried: &mut Vec<Branch>) -> bool {
        let first = untried.len();
        for &reader in self.circuit.readers(node) {
            if self.tried_in[reader.index()] == self.attempt {
                continue;
            }
            let side = self.circuit.gates[reader.index()].side_of(node);
            let side_cost = match self.values.value(side) {
                Some(true) => 0.0,
                Some(false) => f32::INFINITY,
                None => self.costs.control(side),
            };
            let cost = self.costs.observe(reader) + side_cost;
            if cost.is_finite() {
                untried.push(Branch { cost, reader, side, trail_length: self.values.trail.len() });
            }
        }
        untried[first..].sort_by(|a, b| b.cost.total_cmp(&a.cost));
        let surplus = (untried.len() - first).saturating_sub(MOST_BRANCHES);
        untried.drain(first..first + surplus);
        untried.len() > first
    }

    /// Pops branches until the side input of one can be made 1, and returns that branch's reader.
    /// Each step back, from a dead end or from a blocked branch, spends a conflict.
    fn take_branch(&mut self, untried: &mut Vec<Branch>, from_dead_end: bool) -> Option<GateId> {
        let mut is_backtracking = from_dead_end;
        loop {
            let branch = untried.pop()?;
            if is_backtracking && !self.spend_conflict() {
                return None;
            }
            self.values.undo(branch.trail_length);
            self.tried_in[branch.reader.index()] = self.attempt;
            if self.values.require(branch.side).is_ok() {
                return Some(branch.reader);
            }
            is_backtracking = true;
        }
    }

    /// Justifies all that the current attempt has required.
    fn justify(&mut self) -> Attempt {
        let Self { circuit, costs, values, justifier, justified_length, conflicts_left, .. } = self;
        justifier.run(circuit, costs, values, *justified_length, conflicts_left)
    }
}
