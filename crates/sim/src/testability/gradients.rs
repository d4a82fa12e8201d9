//! The gradients of a cost function by every line's COP measures, after Lisanke and others.
//!
//! They come from applying the chain rule to COP's two passes in reverse, so all of them together
//! take linear time. On a self-loop the chain rule is linear in the gradient at the flip-flop,
//! which is then solved for.

use bistro_ir::NetId;

use super::cop::{Change, Cop, Cost, sign};
use super::schedule::{Block, Pin, Schedule, TINY, fixed_point, pins};
use super::trial::Trial;
use crate::circuit::{Primitive, Wire};

/// The derivatives of a cost by each line's controllability and by its observability.
#[derive(Clone, Debug)]
pub struct Gradients<'a> {
    trial: &'a Trial,
    by_controllability: Vec<f64>,
    by_observability: Vec<f64>,
}

/// A pin whose input lies on the same self-loop as its node.
struct LoopPin {
    node: usize,
    pin: Pin,
    /// The derivative of the input's observability by that of this pin.
    sensitivity: f64,
}

impl<'a> Gradients<'a> {
    /// The gradients at the measures that [`Cop::new`] gives.
    pub fn new(trial: &'a Trial, cost: &impl Cost) -> Self {
        let schedule = trial.schedule();
        let mut before_branches = Vec::new();
        let cop = Cop::compute(trial, Change::None, |so_far| before_branches.push(so_far));
        let mut gradients = Self {
            trial,
            by_controllability: vec![0.0; schedule.primitives.len()],
            by_observability: vec![0.0; schedule.primitives.len()],
        };

        // Each fault's term depends directly on the two measures of its own line.
        for (place, &fault) in cost.faults().iter().enumerate() {
            let wire = trial.fault_wires[fault];
            let (_, slope) = cost.term(place, cop.detection(fault));
            gradients.by_controllability[wire.index()] +=
                slope * sign(wire) * cop.observability(wire);
            gradients.by_observability[wire.index()] += slope * cop.probability_of_one(wire);
        }
        gradients.reverse_observability_pass(schedule, &cop, before_branches);
        gradients.reverse_controllability_pass(schedule, &cop);
        gradients
    }

    /// Two derivatives of the cost: by the probability that a net is 1, and by its observability.
    pub fn of(&self, net: NetId) -> [f64; 2] {
        let wire = self.trial.wire_of(net);
        [self.by_controllability[wire.index()] * sign(wire), self.by_observability[wire.index()]]
    }

    /// Goes from the inputs to the outputs. A pin's observability is the product of its node's
    /// observability and its side input's controllability, so both of those get a share.
    ///
    /// `before_branches` is the record that [`Cop::compute`] made, which is read here from its end.
    fn reverse_observability_pass(
        &mut self,
        schedule: &Schedule,
        cop: &Cop,
        mut before_branches: Vec<f64>,
    ) {
        // For each stem, the derivative by its observability as that was before the branches that
        // this pass has visited were added to it.
        let mut by_partial_sum = vec![0.0; self.by_observability.len()];
        for block in &schedule.blocks {
            for &node in &block.nodes {
                for pin in schedule.pins_off_loop(node).rev() {
                    let stem = pin.input.index();
                    let before = before_branches.pop().unwrap_or_default();
                    let by_pin = by_partial_sum[stem] * (1.0 - before);
                    by_partial_sum[stem] *= 1.0 - cop.pin_observability(node, pin);
                    self.by_observability[node] += by_pin * cop.probability_of_one(pin.side);
                    self.by_controllability[pin.side.index()] +=
                        by_pin * sign(pin.side) * cop.node_observability(node);
                }
                by_partial_sum[node] = self.by_observability[node];
            }
            if let Some(next) = block.feedback {
                self.reverse_observability_loop(schedule, cop, block, next, &mut by_partial_sum);
            }
        }
    }

    /// The part of [`Gradients::reverse_observability_pass`] that goes round one self-loop.
    fn reverse_observability_loop(
        &mut self,
        schedule: &Schedule,
        cop: &Cop,
        block: &Block,
        next: Wire,
        by_partial_sum: &mut [f64],
    ) {
        let mut loop_pins = Vec::new();
        for &node in &block.nodes {
            for pin in schedule.pins_on_loop(node).rev() {
                let sensitivity = sensitivity(cop, pin.input, cop.pin_observability(node, pin));
                loop_pins.push(LoopPin { node, pin, sensitivity });
            }
        }

        // The flip-flop's data pin is a branch of `next`, with the observability of its output.
        let state = block.nodes[0];
        let through_flip_flop = sensitivity(cop, next, cop.node_observability(state));
        close_loop(&mut self.by_observability, block, |gradients, fed_back| {
            gradients[state] += fed_back;
            for &LoopPin { node, pin, sensitivity } in &loop_pins {
                gradients[node] +=
                    gradients[pin.input.index()] * sensitivity * cop.probability_of_one(pin.side);
            }
            gradients[next.index()] * through_flip_flop
        });

        for &node in &block.nodes {
            by_partial_sum[node] = self.by_observability[node];
        }
        by_partial_sum[next.index()] *= 1.0 - cop.node_observability(state);
        for LoopPin { node, pin, sensitivity } in loop_pins {
            let by_pin = self.by_observability[pin.input.index()] * sensitivity;
            self.by_controllability[pin.side.index()] +=
                by_pin * sign(pin.side) * cop.node_observability(node);
            by_partial_sum[pin.input.index()] *= 1.0 - cop.pin_observability(node, pin);
        }
    }

    /// Goes from the outputs to the inputs, and passes each node's gradient on to its fan-ins.
    fn reverse_controllability_pass(&mut self, schedule: &Schedule, cop: &Cop) {
        for block in schedule.blocks.iter().rev() {
            if let Some(next) = block.feedback {
                close_loop(&mut self.by_controllability, block, |gradients, fed_back| {
                    gradients[next.index()] += fed_back * sign(next);
                    pass_to_fanins(gradients, schedule, cop, block, true);
                    gradients[block.nodes[0]]
                });
            }
            pass_to_fanins(&mut self.by_controllability, schedule, cop, block, false);
        }
    }
}

/// Passes the gradients by controllability from a block's nodes to their fan-ins. `on_loop` chooses
/// either the fan-ins that are on the block's self-loop, or all the others.
fn pass_to_fanins(
    gradients: &mut [f64],
    schedule: &Schedule,
    cop: &Cop,
    block: &Block,
    on_loop: bool,
) {
    let one = |wire| cop.probability_of_one(wire);
    for &node in block.nodes.iter().rev() {
        // For each pin, the derivative of the node's controllability by the pin's.
        let primitive = schedule.primitives[node];
        let slopes = match primitive {
            Primitive::Xor(a, b) => [one(!b) - one(b), one(!a) - one(a)],
            Primitive::And(a, b) => [one(b), one(a)],
            Primitive::Zero | Primitive::Source(_) | Primitive::Buffer(_) => [1.0; 2],
        };
        for (Pin { input, .. }, slope) in pins(primitive).zip(slopes) {
            if schedule.shares_loop(node, input) == on_loop {
                gradients[input.index()] += gradients[node] * slope * sign(input);
            }
        }
    }
}

/// The derivative of a stem's observability by that of one branch, whose observability is `branch`.
/// It is the probability that none of the other branches shows a change.
fn sensitivity(cop: &Cop, stem: Wire, branch: f64) -> f64 {
    ((1.0 - cop.observability(stem)) / (1.0 - branch).max(TINY)).min(1.0)
}

/// Adds to the gradients of a block what comes round its self-loop.
///
/// `once_round` takes an amount that is fed back. It must add that amount and its consequences
/// within the block, and return the amount that those feed back in turn.
fn close_loop(gradients: &mut [f64], block: &Block, once_round: impl Fn(&mut [f64], f64) -> f64) {
    let initial: Vec<f64> = block.nodes.iter().map(|&node| gradients[node]).collect();
    let mut run_from_start = |fed_back| {
        for (&node, &value) in block.nodes.iter().zip(&initial) {
            gradients[node] = value;
        }
        once_round(gradients, fed_back)
    };
    let solution = fixed_point(run_from_start(0.0), run_from_start(1.0));
    run_from_start(solution);
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;
    use cranelift_entity::EntityRef;

    use super::*;
    use crate::circuit::{Feedback, LogicGraph};

    /// Roughly the sum of the test lengths that these faults need.
    struct TestLengths(Vec<usize>);

    impl Cost for TestLengths {
        fn faults(&self) -> &[usize] {
            &self.0
        }

        fn term(&self, _: usize, probability: f64) -> (f64, f64) {
            (1.0 / (probability + 0.01), -1.0 / (probability + 0.01).powi(2))
        }
    }

    /// A trial in which each of `wires` is a net, with both its faults.
    fn trial_of(graph: LogicGraph, wires: &[Wire], observed: Vec<Wire>) -> Trial {
        Trial {
            graph,
            observed,
            fault_wires: wires.iter().flat_map(|&wire| [wire, !wire]).collect(),
            nets: wires.iter().enumerate().map(|(net, &wire)| (NetId::new(net), wire)).collect(),
            feedback: Vec::new(),
            schedule: Default::default(),
        }
    }

    fn random_trial(random: &mut Random) -> Trial {
        let mut graph = LogicGraph::with_capacity(0);
        let mut wires: Vec<Wire> = (0..5).map(|_| graph.source()).collect();
        for _ in 0..20 {
            let mut random_wire = || wires[random.below(wires.len())] ^ (random.below(2) == 0);
            let a = random_wire();
            let b = random_wire();
            let choices = [
                Primitive::And(a, b),
                Primitive::And(b, a),
                Primitive::Xor(a, b),
                Primitive::Buffer(a),
            ];
            let wire = graph.add(choices[random.below(choices.len())]);
            wires.push(wire ^ (random.below(2) == 0));
        }
        trial_of(graph, &wires, wires[20..].to_vec())
    }

    /// Compares each gradient with a central difference.
    fn assert_gradients(trial: &Trial) {
        const STEP: f64 = 1e-7;
        let cost = TestLengths((0..trial.fault_wires.len()).collect());
        let gradients = Gradients::new(trial, &cost);
        for &(net, wire) in &trial.nets {
            let nudged = |controllability, observability| {
                let change = Change::Nudge { wire, controllability, observability };
                Cop::compute(trial, change, |_| {}).cost(&cost)
            };
            let rises =
                [nudged(STEP, 0.0) - nudged(-STEP, 0.0), nudged(0.0, STEP) - nudged(0.0, -STEP)];
            for (gradient, rise) in gradients.of(net).into_iter().zip(rises) {
                let slope = rise / (2.0 * STEP);
                let tolerance = 1e-4 * (1.0 + gradient.abs());
                assert!((slope - gradient).abs() < tolerance, "{net}: {slope} {gradient}");
            }
        }
    }

    #[test]
    fn gradients_match_finite_differences() {
        let mut random = Random::new(1);
        for _ in 0..50 {
            assert_gradients(&random_trial(&mut random));
        }
    }

    /// Two unscanned flip-flops in a row. The nets are the inputs a, b, c and d, the outputs of the
    /// two flip-flops, and their next values. The first stores what `first_next` builds. The second
    /// stores the first AND c, and is seen while d is 1.
    fn pipeline(first_next: fn(&mut LogicGraph, &[Wire]) -> Wire) -> Trial {
        let mut graph = LogicGraph::with_capacity(0);
        let mut wires: Vec<Wire> = (0..6).map(|_| graph.source()).collect();
        wires.push(first_next(&mut graph, &wires));
        wires.push(graph.and(&[wires[4], wires[2]]));
        let observed = vec![graph.and(&[wires[5], wires[3]])];
        let feedback =
            vec![Feedback { source: 4, next: wires[6] }, Feedback { source: 5, next: wires[7] }];
        Trial { feedback, ..trial_of(graph, &wires, observed) }
    }

    #[test]
    fn a_self_loop_has_its_stationary_values_and_exact_gradients() {
        // q' = a + b q, so C = 1/2 + C/4. A change shows with 1/4, and else survives with 1/4.
        let trial = pipeline(|graph, wires| {
            let kept = graph.and(&[wires[1], wires[4]]);
            graph.or(&[wires[0], kept])
        });
        let [one, _, observed] = Cop::new(&trial).of(NetId::new(4));
        assert!((one - 2.0 / 3.0).abs() < 1e-12, "{one}");
        assert!((observed - 4.0 / 13.0).abs() < 1e-12, "{observed}");
        assert_gradients(&trial);
    }

    #[test]
    fn powers_of_the_fed_back_value_are_suppressed() {
        // q' = (a + q)(b + q) = ab + q only ever rises. Plain COP would have it settle lower.
        let trial = pipeline(|graph, wires| {
            let halves = [wires[0], wires[1]].map(|input| graph.or(&[input, wires[4]]));
            graph.and(&halves)
        });
        assert_eq!(Cop::new(&trial).of(NetId::new(4))[0], 1.0);
        assert_eq!(Cop::new(&trial).of(NetId::new(5))[0], 0.5);
    }
}
