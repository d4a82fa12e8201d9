//! Brglez's COP, which estimates the probability that a random pattern detects each fault.
//!
//! A forward pass finds each line's *controllability*, the probability that it is 1. A backward
//! pass finds its *observability*, the probability that a change of it reaches an output. Both
//! assume that all lines are independent. A stuck-at-0 fault is detected with their product.
//!
//! On the self-loop of an unscanned flip-flop, each measure is taken as linear in the flip-flop's.
//! That is the suppression of higher powers which Cheng and Lin take from Parker and McCluskey.

use bistro_ir::NetId;
use bistro_ir::plan::PointKind;

use super::schedule::{Block, Pin, fixed_point};
use super::trial::{Point, Trial};
use crate::circuit::{Primitive, Wire};

/// A cost function: a sum, over some faults, of a function of each fault's detection probability.
pub trait Cost: Sync {
    /// The faults that the sum runs over, by their indices in the trial's fault list.
    fn faults(&self) -> &[usize];

    /// The term of the fault at this index in [`Cost::faults`], and then the derivative of that
    /// term by the probability.
    fn term(&self, place: usize, probability: f64) -> (f64, f64);
}

/// The probabilities that a line is 1 and that it is 0.
///
/// Both are kept, because one of them may be too near 1 to give the other by subtraction. They are
/// in an array, with the 1 first, so that an inverted wire can choose by an index.
#[derive(Clone, Copy, Debug)]
struct Probabilities([f64; 2]);

impl Probabilities {
    const ALWAYS_ZERO: Self = Self::new(0.0, 1.0);
    const ALWAYS_ONE: Self = Self::new(1.0, 0.0);
    const EVEN: Self = Self::new(0.5, 0.5);

    #[inline]
    const fn new(one: f64, zero: f64) -> Self {
        Self([one, zero])
    }
}

/// The controllability and the observability of every line of a trial.
#[derive(Clone, Debug)]
pub struct Cop<'a> {
    trial: &'a Trial,
    controllability: Vec<Probabilities>,
    observability: Vec<f64>,
}

/// A change to one node's measures, made after they are computed and before anything reads them.
#[derive(Clone, Copy)]
pub(super) enum Change {
    None,
    /// The effect of a test point on this wire. A control point acts in half the patterns.
    Point(Wire, PointKind),
    /// Small steps in a wire's measures, for checking the gradients.
    #[cfg(test)]
    Nudge {
        wire: Wire,
        controllability: f64,
        observability: f64,
    },
}

impl Change {
    #[inline]
    fn controllability(self, node: usize, value: Probabilities) -> Probabilities {
        let Probabilities([one, zero]) = value;
        match self {
            Self::Point(wire, kind) if wire.index() == node && kind != PointKind::Observe => {
                let forces_node_high = (kind == PointKind::Or) != wire.is_inverted();
                if forces_node_high {
                    Probabilities::new(one / 2.0 + 0.5, zero / 2.0)
                } else {
                    Probabilities::new(one / 2.0, zero / 2.0 + 0.5)
                }
            }
            #[cfg(test)]
            Self::Nudge { wire, controllability, .. } if wire.index() == node => {
                let step = sign(wire) * controllability;
                Probabilities::new(one + step, zero - step)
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
            Self::Nudge { wire, observability, .. } if wire.index() == node => {
                value + observability
            }
            _ => value,
        }
    }
}

/// The derivative of a wire's controllability by that of its node.
pub(super) fn sign(wire: Wire) -> f64 {
    if wire.is_inverted() { -1.0 } else { 1.0 }
}

impl<'a> Cop<'a> {
    /// The measures when every source is 1 in half the patterns.
    pub fn new(trial: &'a Trial) -> Self {
        Self::compute(trial, Change::None, |_| {})
    }

    /// The measures that the trial would have with one more test point.
    pub fn with_point(trial: &'a Trial, point: Point) -> Self {
        Self::compute(trial, Change::Point(trial.wire_of(point.net), point.kind), |_| {})
    }

    /// Runs both passes.
    ///
    /// The backward pass adds a stem's branches to its observability one by one. `before_branch`
    /// gets the value before each such step, except for the branches on the stem's own loop.
    pub(super) fn compute(
        trial: &'a Trial,
        change: Change,
        mut before_branch: impl FnMut(f64),
    ) -> Self {
        let schedule = trial.schedule();
        let nodes = schedule.primitives.len();
        let mut cop = Self {
            trial,
            controllability: vec![Probabilities::new(0.0, 0.0); nodes],
            observability: vec![0.0; nodes],
        };

        for block in &schedule.blocks {
            match block.feedback {
                None => cop.control_block(block, change, Probabilities::EVEN),
                Some(next) => cop.control_loop(block, next, change),
            }
        }

        for wire in &trial.observed {
            cop.observability[wire.index()] = 1.0;
        }
        for block in schedule.blocks.iter().rev() {
            if let Some(next) = block.feedback {
                cop.observe_loop(block, next, change);
            }
            for &node in block.nodes.iter().rev() {
                if block.feedback.is_none() {
                    cop.observability[node] = change.observability(node, cop.observability[node]);
                }
                for pin in schedule.pins_off_loop(node) {
                    before_branch(cop.observability(pin.input));
                    cop.add_branch(pin.input, cop.pin_observability(node, pin));
                }
            }
        }

        // The faults on a control point's net lie before its gate, so it does not excite them.
        if let Change::Point(wire, PointKind::And | PointKind::Or) = change {
            cop.controllability[wire.index()] = cop.evaluate(wire.index(), Probabilities::EVEN);
        }
        cop
    }

    /// A node's probabilities from those of its inputs. A source gets `of_source`.
    #[inline]
    fn evaluate(&self, node: usize, of_source: Probabilities) -> Probabilities {
        let one = |wire| self.probability_of_one(wire);
        match self.trial.schedule().primitives[node] {
            Primitive::Zero => Probabilities::ALWAYS_ZERO,
            Primitive::Source(_) => of_source,
            Primitive::Buffer(wire) => Probabilities::new(one(wire), one(!wire)),
            Primitive::And(a, b) => Probabilities::new(one(a) * one(b), one(!a) + one(a) * one(!b)),
            Primitive::Xor(a, b) => Probabilities::new(
                one(a) * one(!b) + one(!a) * one(b),
                one(a) * one(b) + one(!a) * one(!b),
            ),
        }
    }

    /// The forward pass over one block, in which every source gets `of_source`.
    fn control_block(&mut self, block: &Block, change: Change, of_source: Probabilities) {
        for &node in &block.nodes {
            self.controllability[node] =
                change.controllability(node, self.evaluate(node, of_source));
        }
    }

    /// The forward pass over a self-loop, whose flip-flop stores `next`.
    ///
    /// The flip-flop is a Markov chain with two states. The loop is evaluated in each of them, and
    /// the results are weighted by the time that the flip-flop spends there in the long run.
    fn control_loop(&mut self, block: &Block, next: Wire, change: Change) {
        self.control_block(block, change, Probabilities::ALWAYS_ZERO);
        let rises = self.probability_of_one(next);
        let while_low: Vec<Probabilities> =
            block.nodes.iter().map(|&node| self.controllability[node]).collect();
        self.control_block(block, change, Probabilities::ALWAYS_ONE);
        let falls = self.probability_of_one(!next);

        let changes = rises + falls;
        let time_high = if changes > 0.0 { rises / changes } else { 0.5 };
        let time_low = if changes > 0.0 { falls / changes } else { 0.5 };
        for (&node, Probabilities([one_if_low, zero_if_low])) in block.nodes.iter().zip(while_low) {
            let Probabilities([one_if_high, zero_if_high]) = self.controllability[node];
            self.controllability[node] = Probabilities::new(
                time_high * one_if_high + time_low * one_if_low,
                time_high * zero_if_high + time_low * zero_if_low,
            );
        }
    }

    /// Adds one branch to a stem's observability: a change is seen if any branch shows it.
    fn add_branch(&mut self, stem: Wire, branch: f64) {
        self.observability[stem.index()] += branch * (1.0 - self.observability[stem.index()]);
    }

    /// Completes the observabilities on a self-loop, which so far count only outside readers.
    fn observe_loop(&mut self, block: &Block, next: Wire, change: Change) {
        let from_outside = self.observabilities_of(block);
        let at_zero = self.observe_loop_once(block, next, change, &from_outside, 0.0);
        let at_one = self.observe_loop_once(block, next, change, &from_outside, 1.0);

        // What is fed back must equal the observability of the flip-flop, the block's first node.
        let fed_back = fixed_point(at_zero[0], at_one[0]).min(1.0);
        for (place, &node) in block.nodes.iter().enumerate() {
            self.observability[node] = at_zero[place] + fed_back * (at_one[place] - at_zero[place]);
        }
    }

    /// The observabilities on a self-loop if that of the flip-flop's data pin were `fed_back`.
    fn observe_loop_once(
        &mut self,
        block: &Block,
        next: Wire,
        change: Change,
        from_outside: &[f64],
        fed_back: f64,
    ) -> Vec<f64> {
        let schedule = self.trial.schedule();
        for (&node, &value) in block.nodes.iter().zip(from_outside) {
            self.observability[node] = value;
        }
        self.add_branch(next, fed_back);
        for &node in block.nodes.iter().rev() {
            self.observability[node] = change.observability(node, self.observability[node]);
            for pin in schedule.pins_on_loop(node) {
                self.add_branch(pin.input, self.pin_observability(node, pin));
            }
        }
        self.observabilities_of(block)
    }

    fn observabilities_of(&self, block: &Block) -> Vec<f64> {
        block.nodes.iter().map(|&node| self.observability[node]).collect()
    }

    #[inline]
    pub(super) fn probability_of_one(&self, wire: Wire) -> f64 {
        self.controllability[wire.index()].0[usize::from(wire.is_inverted())]
    }

    #[inline]
    pub(super) fn observability(&self, wire: Wire) -> f64 {
        self.observability[wire.index()]
    }

    #[inline]
    pub(super) fn node_observability(&self, node: usize) -> f64 {
        self.observability[node]
    }

    /// The observability of one input pin of a node.
    #[inline]
    pub(super) fn pin_observability(&self, node: usize, pin: Pin) -> f64 {
        self.observability[node] * self.probability_of_one(pin.side)
    }

    /// Three probabilities for a net: that it is 1, that it is 0, and that a change of it is
    /// observed.
    pub fn of(&self, net: NetId) -> [f64; 3] {
        let wire = self.trial.wire_of(net);
        [self.probability_of_one(wire), self.probability_of_one(!wire), self.observability(wire)]
    }

    /// The probability that one random pattern detects a fault.
    pub fn detection(&self, fault: usize) -> f64 {
        let wire = self.trial.fault_wires[fault];
        self.probability_of_one(wire) * self.observability(wire)
    }

    /// The value of a cost function.
    pub fn cost(&self, cost: &impl Cost) -> f64 {
        let term = |(place, &fault): (usize, &usize)| {
            let (value, _slope) = cost.term(place, self.detection(fault));
            value
        };
        cost.faults().iter().enumerate().map(term).sum()
    }
}
