//! Brglez's COP, and a cost over its detection probabilities.
//!
//! On a loop, taking a measure as linear in the flip-flop's is the suppression of higher powers
//! that Cheng and Lin take from Parker and McCluskey.

use bistro_ir::NetId;
use bistro_ir::plan::PointKind;

use super::schedule::{Block, fixed_point, inputs};
use super::{Point, Trial, wire_of};
use crate::circuit::{Part, Wire};

/// A sum over some faults of a function of their detection probabilities.
pub trait Cost: Sync {
    /// The faults.
    fn faults(&self) -> &[usize];

    /// The term of the fault at this place in the list, and its derivative.
    fn term(&self, place: usize, probability: f64) -> (f64, f64);
}

/// The probability that each line is 1, and that a change of it is observed, if all lines were
/// independent.
#[derive(Clone, Debug)]
pub struct Cop<'a> {
    trial: &'a Trial,
    /// Of a 1 and of a 0. Both are kept, since one may be too near 1 to give the other.
    control: Vec<[f64; 2]>,
    pub(super) observe: Vec<f64>,
}

/// What to change of one node, after it is computed and before anything reads it.
#[derive(Clone, Copy)]
pub(super) enum Change {
    None,
    Point(Wire, PointKind),
    #[cfg(test)]
    Nudge(Wire, [f64; 2]),
}

/// Which of a node's two probabilities a control point on a wire raises.
fn raised(wire: Wire, kind: PointKind) -> usize {
    usize::from((kind == PointKind::Or) == wire.is_inverted())
}

impl Change {
    #[inline]
    fn controllability(self, node: usize, mut value: [f64; 2]) -> [f64; 2] {
        match self {
            Self::Point(wire, kind) if wire.index() == node && kind != PointKind::Observe => {
                value = value.map(|probability| probability / 2.0);
                value[raised(wire, kind)] += 0.5;
                value
            }
            #[cfg(test)]
            Self::Nudge(wire, [step, _]) if wire.index() == node => {
                [value[0] + sign(wire) * step, value[1] - sign(wire) * step]
            }
            _ => value,
        }
    }

    #[inline]
    fn observability(self, node: usize, value: f64) -> f64 {
        match self {
            Self::Point(wire, PointKind::Observe) if wire.index() == node => 1.0,
            Self::Point(wire, _) if wire.index() == node => value / 2.0,
            #[cfg(test)]
            Self::Nudge(wire, [_, step]) if wire.index() == node => value + step,
            _ => value,
        }
    }
}

pub(super) fn sign(wire: Wire) -> f64 {
    if wire.is_inverted() { -1.0 } else { 1.0 }
}

impl<'a> Cop<'a> {
    /// With every source 1 in half the patterns.
    pub fn new(trial: &'a Trial) -> Self {
        Self::with(trial, Change::None, |_| {})
    }

    /// The same with one more point.
    pub fn with_point(trial: &'a Trial, point: Point) -> Self {
        Self::with(trial, Change::Point(wire_of(&trial.lines, point.net), point.kind), |_| {})
    }

    /// `before` is told each node's observability before each of its readers is added to it, but for
    /// the readers on its own loop.
    pub(super) fn with(trial: &'a Trial, change: Change, mut before: impl FnMut(f64)) -> Self {
        let schedule = trial.schedule();
        let mut cop = Self {
            trial,
            control: vec![[0.0; 2]; schedule.parts.len()],
            observe: vec![0.0; schedule.parts.len()],
        };
        schedule.blocks.iter().for_each(|block| cop.control_block(block, change));
        trial.seen.iter().for_each(|wire| cop.observe[wire.index()] = 1.0);
        for block in schedule.blocks.iter().rev() {
            block.feedback.into_iter().for_each(|next| cop.observe_loop(block, next, change));
            for &node in block.nodes.iter().rev() {
                if block.feedback.is_none() {
                    cop.observe[node] = change.observability(node, cop.observe[node]);
                }
                for (input, side) in
                    inputs(schedule.parts[node]).filter(|pin| !schedule.shares_loop(node, pin.0))
                {
                    before(cop.observe[input.index()]);
                    cop.add_branch(input, cop.observe[node] * cop.one(side));
                }
            }
        }
        // The faults on a control point's net lie before its gate.
        if let Change::Point(wire, PointKind::And | PointKind::Or) = change {
            cop.control[wire.index()] = cop.compute(wire.index(), [0.5; 2]);
        }
        cop
    }

    fn add_branch(&mut self, stem: Wire, branch: f64) {
        self.observe[stem.index()] += branch * (1.0 - self.observe[stem.index()]);
    }

    /// A node's probabilities from its inputs', or those of a source.
    #[inline]
    fn compute(&self, node: usize, source: [f64; 2]) -> [f64; 2] {
        match self.trial.schedule().parts[node] {
            Part::Zero => [0.0, 1.0],
            Part::Source(_) => source,
            Part::Buffer(wire) => [self.one(wire), self.one(!wire)],
            Part::And(a, b) => {
                [self.one(a) * self.one(b), self.one(!a) + self.one(a) * self.one(!b)]
            }
            Part::Xor(a, b) => {
                [!b, b].map(|b| self.one(a) * self.one(b) + self.one(!a) * self.one(!b))
            }
        }
    }

    fn control_pass(&mut self, block: &Block, change: Change, source: [f64; 2]) {
        block.nodes.iter().for_each(|&node| {
            self.control[node] = change.controllability(node, self.compute(node, source))
        });
    }

    fn control_block(&mut self, block: &Block, change: Change) {
        let Some(next) = block.feedback else { return self.control_pass(block, change, [0.5; 2]) };
        self.control_pass(block, change, [0.0, 1.0]);
        let (rises, at_zero) =
            (self.one(next), Vec::from_iter(block.nodes.iter().map(|&node| self.control[node])));
        self.control_pass(block, change, [1.0, 0.0]);
        let falls = self.one(!next);
        let [high, low] = if rises + falls > 0.0 {
            [rises, falls].map(|rate| rate / (rises + falls))
        } else {
            [0.5; 2]
        };
        for (&node, at_zero) in block.nodes.iter().zip(at_zero) {
            self.control[node] =
                [0, 1].map(|level| high * self.control[node][level] + low * at_zero[level]);
        }
    }

    /// Completes the observabilities on a loop, which so far have only its readers outside.
    fn observe_loop(&mut self, block: &Block, next: Wire, change: Change) {
        let schedule = self.trial.schedule();
        let outside: Vec<f64> = block.nodes.iter().map(|&node| self.observe[node]).collect();
        let [at_zero, at_one] = [0.0, 1.0].map(|fed_back| {
            block.nodes.iter().zip(&outside).for_each(|(&node, &value)| self.observe[node] = value);
            self.add_branch(next, fed_back);
            for &node in block.nodes.iter().rev() {
                self.observe[node] = change.observability(node, self.observe[node]);
                for (input, side) in
                    inputs(schedule.parts[node]).filter(|pin| schedule.shares_loop(node, pin.0))
                {
                    self.add_branch(input, self.observe[node] * self.one(side));
                }
            }
            Vec::from_iter(block.nodes.iter().map(|&node| self.observe[node]))
        });
        let fed_back = fixed_point(at_zero[0], at_one[0]).min(1.0);
        for (place, &node) in block.nodes.iter().enumerate() {
            self.observe[node] = at_zero[place] + fed_back * (at_one[place] - at_zero[place]);
        }
    }

    #[inline]
    pub(super) fn one(&self, wire: Wire) -> f64 {
        self.control[wire.index()][usize::from(wire.is_inverted())]
    }

    /// The probabilities that a net is 1, that it is 0, and that a change of it is observed.
    pub fn of(&self, net: NetId) -> [f64; 3] {
        let wire = wire_of(&self.trial.lines, net);
        [self.one(wire), self.one(!wire), self.observe[wire.index()]]
    }

    /// The probability that one pattern detects a fault.
    pub fn detection(&self, fault: usize) -> f64 {
        let wire = self.trial.held[fault];
        self.one(wire) * self.observe[wire.index()]
    }

    /// The value of a cost.
    pub fn cost(&self, cost: &impl Cost) -> f64 {
        cost.faults()
            .iter()
            .enumerate()
            .map(|(place, &fault)| cost.term(place, self.detection(fault)).0)
            .sum()
    }
}
