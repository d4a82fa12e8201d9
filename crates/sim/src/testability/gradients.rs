//! The gradients of a cost by every line's COP measures, after Lisanke and others.
//!
//! They come from running COP's two passes in reverse, so they take linear time. On a loop the
//! chain rule is linear in the gradient at the flip-flop, which is solved for.

use bistro_ir::NetId;

use super::cop::{Change, sign};
use super::schedule::{Block, Schedule, fixed_point, inputs};
use super::{Cop, Cost, Trial, wire_of};
use crate::circuit::{Part, Wire};

/// The derivatives of a cost by each line's controllability and observability.
#[derive(Clone, Debug)]
pub struct Gradients<'a> {
    trial: &'a Trial,
    control: Vec<f64>,
    observe: Vec<f64>,
}

/// How a stem's observability moves with that of one of its branches.
fn share(cop: &Cop, stem: Wire, branch: f64) -> f64 {
    ((1.0 - cop.observe[stem.index()]) / (1.0 - branch).max(1e-12)).min(1.0)
}

/// Adds to a block's gradients what comes round its loop. `pass` takes the amount that is fed back,
/// adds it and its consequences within the block, and returns the amount that they feed back.
fn close_loop(gradients: &mut [f64], block: &Block, pass: impl Fn(&mut [f64], f64) -> f64) {
    let own: Vec<f64> = block.nodes.iter().map(|&node| gradients[node]).collect();
    let mut run = |fed_back| {
        block.nodes.iter().zip(&own).for_each(|(&node, &value)| gradients[node] = value);
        pass(gradients, fed_back)
    };
    let solution = fixed_point(run(0.0), run(1.0));
    run(solution);
}

impl<'a> Gradients<'a> {
    /// At the measures of [`Cop::new`].
    pub fn new(trial: &'a Trial, cost: &impl Cost) -> Self {
        let (schedule, mut befores) = (trial.schedule(), Vec::new());
        let cop = Cop::with(trial, Change::None, |so_far| befores.push(so_far));
        let mut gradients = Self {
            trial,
            control: vec![0.0; schedule.parts.len()],
            observe: vec![0.0; schedule.parts.len()],
        };
        for (place, &fault) in cost.faults().iter().enumerate() {
            let (wire, slope) = (trial.held[fault], cost.term(place, cop.detection(fault)).1);
            gradients.control[wire.index()] += slope * sign(wire) * cop.observe[wire.index()];
            gradients.observe[wire.index()] += slope * cop.one(wire);
        }
        gradients.by_observability(schedule, &cop, befores);
        gradients.by_controllability(schedule, &cop);
        gradients
    }

    /// From the inputs forwards. A branch's observability also depends on its side input's value.
    fn by_observability(&mut self, schedule: &Schedule, cop: &Cop, mut befores: Vec<f64>) {
        let Self { control, observe, .. } = self;
        // For each node, the derivative by its observability as it was before its later readers.
        let mut partial = vec![0.0; observe.len()];
        let pins = |node: usize, on_loop| {
            inputs(schedule.parts[node])
                .rev()
                .filter(move |pin| schedule.shares_loop(node, pin.0) == on_loop)
        };
        for block in &schedule.blocks {
            for &node in &block.nodes {
                for (input, side) in pins(node, false) {
                    let by_branch =
                        partial[input.index()] * (1.0 - befores.pop().unwrap_or_default());
                    partial[input.index()] *= 1.0 - cop.observe[node] * cop.one(side);
                    observe[node] += by_branch * cop.one(side);
                    control[side.index()] += by_branch * sign(side) * cop.observe[node];
                }
                partial[node] = observe[node];
            }
            let Some(next) = block.feedback else { continue };
            let looped = || {
                block.nodes.iter().flat_map(|&node| {
                    pins(node, true).map(move |(input, side)| {
                        (node, input, side, share(cop, input, cop.observe[node] * cop.one(side)))
                    })
                })
            };
            let (state, around) = (block.nodes[0], share(cop, next, cop.observe[block.nodes[0]]));
            close_loop(observe, block, |observe, fed_back| {
                observe[state] += fed_back;
                looped().for_each(|(node, input, side, share)| {
                    observe[node] += observe[input.index()] * share * cop.one(side)
                });
                observe[next.index()] * around
            });
            block.nodes.iter().for_each(|&node| partial[node] = observe[node]);
            partial[next.index()] *= 1.0 - cop.observe[state];
            for (node, input, side, share) in looped() {
                control[side.index()] +=
                    observe[input.index()] * share * sign(side) * cop.observe[node];
                partial[input.index()] *= 1.0 - cop.observe[node] * cop.one(side);
            }
        }
    }

    /// From the outputs backwards.
    fn by_controllability(&mut self, schedule: &Schedule, cop: &Cop) {
        let pass = |control: &mut [f64], block: &Block, on_loop| {
            for &node in block.nodes.iter().rev() {
                let slopes = match schedule.parts[node] {
                    Part::Xor(a, b) => [b, a].map(|other| cop.one(!other) - cop.one(other)),
                    Part::And(a, b) => [cop.one(b), cop.one(a)],
                    _ => [1.0; 2],
                };
                for ((input, _), slope) in inputs(schedule.parts[node])
                    .zip(slopes)
                    .filter(|pin| schedule.shares_loop(node, pin.0.0) == on_loop)
                {
                    control[input.index()] += control[node] * slope * sign(input);
                }
            }
        };
        for block in schedule.blocks.iter().rev() {
            if let Some(next) = block.feedback {
                close_loop(&mut self.control, block, |control, fed_back| {
                    control[next.index()] += fed_back * sign(next);
                    pass(control, block, true);
                    control[block.nodes[0]]
                });
            }
            pass(&mut self.control, block, false);
        }
    }

    /// By the probability that a net is 1, and by its observability.
    pub fn of(&self, net: NetId) -> [f64; 2] {
        let wire = wire_of(&self.trial.lines, net);
        [self.control[wire.index()] * sign(wire), self.observe[wire.index()]]
    }
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;
    use cranelift_entity::EntityRef;

    use super::*;
    use crate::circuit::Sketch;

    struct Lengths(Vec<usize>);

    impl Cost for Lengths {
        fn faults(&self) -> &[usize] {
            &self.0
        }

        fn term(&self, _: usize, probability: f64) -> (f64, f64) {
            (1.0 / (probability + 0.01), -1.0 / (probability + 0.01).powi(2))
        }
    }

    fn random_trial(random: &mut Random) -> Trial {
        let mut sketch = Sketch::with_capacity(0);
        let mut wires: Vec<Wire> = (0..5).map(|_| sketch.source()).collect();
        for _ in 0..20 {
            let [a, b] =
                [(); 2].map(|()| wires[random.below(wires.len())] ^ (random.below(2) == 0));
            wires.push(
                sketch.add(
                    [Part::And(a, b), Part::And(b, a), Part::Xor(a, b), Part::Buffer(a)]
                        [random.below(4)],
                ) ^ (random.below(2) == 0),
            );
        }
        let lines = wires.iter().enumerate().map(|(net, &wire)| (NetId::new(net), wire)).collect();
        Trial {
            sketch,
            seen: wires[20..].to_vec(),
            held: wires.iter().flat_map(|&wire| [wire, !wire]).collect(),
            lines,
            feedback: Vec::new(),
            schedule: Default::default(),
        }
    }

    fn assert_gradients(trial: &Trial) {
        const STEP: f64 = 1e-7;
        let cost = Lengths((0..trial.held.len()).collect());
        let gradients = Gradients::new(trial, &cost);
        for &(net, wire) in &trial.lines {
            for (gradient, direction) in gradients.of(net).into_iter().zip([[1.0, 0.0], [0.0, 1.0]])
            {
                let [up, down] = [STEP, -STEP].map(|step| {
                    Cop::with(trial, Change::Nudge(wire, direction.map(|part| part * step)), |_| {})
                        .cost(&cost)
                });
                let difference = (up - down) / (2.0 * STEP);
                assert!(
                    (difference - gradient).abs() < 1e-4 * (1.0 + gradient.abs()),
                    "{net}: {difference} {gradient}"
                );
            }
        }
    }

    #[test]
    fn gradients_match_finite_differences() {
        let mut random = Random::new(1);
        (0..50).for_each(|_| assert_gradients(&random_trial(&mut random)));
    }

    /// Its nets are a, b, c, d, a first flip-flop, a second, and the two next states. The second
    /// stores the first AND c, and is seen while d is 1.
    fn pipeline(next: fn(&mut Sketch, &[Wire]) -> Wire) -> Trial {
        let mut sketch = Sketch::with_capacity(0);
        let mut wires: Vec<Wire> = (0..6).map(|_| sketch.source()).collect();
        wires.extend([next(&mut sketch, &wires), sketch.and(&[wires[4], wires[2]])]);
        Trial {
            seen: vec![sketch.and(&[wires[5], wires[3]])],
            feedback: vec![(4, wires[6]), (5, wires[7])],
            schedule: Default::default(),
            held: wires.iter().flat_map(|&wire| [wire, !wire]).collect(),
            lines: wires.iter().enumerate().map(|(net, &wire)| (NetId::new(net), wire)).collect(),
            sketch,
        }
    }

    #[test]
    fn a_self_loop_has_its_stationary_values_and_exact_gradients() {
        // q' = a + b q, so C = 1/2 + C/4. A change shows with 1/4, and else survives with 1/4.
        let trial = pipeline(|sketch, wires| {
            let kept = sketch.and(&[wires[1], wires[4]]);
            sketch.or(&[wires[0], kept])
        });
        let [one, _, observed] = Cop::new(&trial).of(NetId::new(4));
        assert!(
            (one - 2.0 / 3.0).abs() < 1e-12 && (observed - 4.0 / 13.0).abs() < 1e-12,
            "{one} {observed}"
        );
        assert_gradients(&trial);
    }

    #[test]
    fn powers_of_the_fed_back_value_are_suppressed() {
        // q' = (a + q)(b + q) = ab + q only ever rises. Plain COP would have it settle lower.
        let trial = pipeline(|sketch, wires| {
            let halves = [wires[0], wires[1]].map(|input| sketch.or(&[input, wires[4]]));
            sketch.and(&halves)
        });
        assert_eq!(Cop::new(&trial).of(NetId::new(4))[0], 1.0);
        assert_eq!(Cop::new(&trial).of(NetId::new(5))[0], 0.5);
    }
}
