//! Brglez's COP, a cost over its detection probabilities, and that cost's gradients.
//!
//! The gradients are those of Lisanke and others. They come from running COP's two passes in
//! reverse, so they take linear time.

use bistro_ir::NetId;
use bistro_ir::plan::PointKind;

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
    observe: Vec<f64>,
}

/// The derivatives of a cost by each line's controllability and observability.
#[derive(Clone, Debug)]
pub struct Gradients<'a> {
    trial: &'a Trial,
    control: Vec<f64>,
    observe: Vec<f64>,
}

/// What to change of one node, after it is computed and before anything reads it.
#[derive(Clone, Copy)]
enum Change {
    None,
    Point(Wire, PointKind),
    #[cfg(test)]
    Nudge(Wire, [f64; 2]),
}

/// A part's inputs, each with what must be 1 for a change of it to pass.
fn inputs(part: Part) -> impl DoubleEndedIterator<Item = (Wire, Wire)> {
    let pins = match part {
        Part::Zero | Part::Source(_) => [None, None],
        Part::Buffer(wire) => [Some((wire, Wire::TRUE)), None],
        Part::And(a, b) => [Some((a, b)), Some((b, a))],
        Part::Xor(a, b) => [Some((a, Wire::TRUE)), Some((b, Wire::TRUE))],
    };
    pins.into_iter().flatten()
}

fn sign(wire: Wire) -> f64 {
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

    /// `before` is told each node's observability before each of its readers is added to it.
    fn with(trial: &'a Trial, change: Change, mut before: impl FnMut(f64)) -> Self {
        let parts = trial.sketch.parts.values().as_slice();
        let mut cop = Self {
            trial,
            control: Vec::with_capacity(parts.len()),
            observe: vec![0.0; parts.len()],
        };
        let mut own = None;
        for (node, &part) in parts.iter().enumerate() {
            let both = |wire: Wire| [cop.one(wire), cop.one(!wire)];
            let mut value = match part {
                Part::Zero => [0.0, 1.0],
                Part::Source(_) => [0.5; 2],
                Part::Buffer(wire) => both(wire),
                Part::And(a, b) => {
                    [cop.one(a) * cop.one(b), cop.one(!a) + cop.one(a) * cop.one(!b)]
                }
                Part::Xor(a, b) => {
                    [!b, b].map(|b| cop.one(a) * cop.one(b) + cop.one(!a) * cop.one(!b))
                }
            };
            match change {
                Change::Point(wire, kind) if wire.index() == node && kind != PointKind::Observe => {
                    own = Some((node, value));
                    value = value.map(|probability| probability / 2.0);
                    value[usize::from((kind == PointKind::Or) == wire.is_inverted())] += 0.5;
                }
                #[cfg(test)]
                Change::Nudge(wire, [step, _]) if wire.index() == node => {
                    value = [value[0] + sign(wire) * step, value[1] - sign(wire) * step]
                }
                _ => {}
            }
            cop.control.push(value);
        }
        trial.seen.iter().for_each(|wire| cop.observe[wire.index()] = 1.0);
        for (node, &part) in parts.iter().enumerate().rev() {
            match change {
                Change::Point(wire, PointKind::Observe) if wire.index() == node => {
                    cop.observe[node] = 1.0
                }
                Change::Point(wire, _) if wire.index() == node => cop.observe[node] /= 2.0,
                #[cfg(test)]
                Change::Nudge(wire, [_, step]) if wire.index() == node => cop.observe[node] += step,
                _ => {}
            }
            for (input, side) in inputs(part) {
                let (branch, so_far) =
                    (cop.observe[node] * cop.one(side), cop.observe[input.index()]);
                before(so_far);
                cop.observe[input.index()] = so_far + branch * (1.0 - so_far);
            }
        }
        // The faults on a control point's net lie before its gate.
        own.into_iter().for_each(|(node, value)| cop.control[node] = value);
        cop
    }

    #[inline]
    fn one(&self, wire: Wire) -> f64 {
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

impl<'a> Gradients<'a> {
    /// At the measures of [`Cop::new`].
    pub fn new(trial: &'a Trial, cost: &impl Cost) -> Self {
        let (parts, mut befores) = (trial.sketch.parts.values().as_slice(), Vec::new());
        let cop = Cop::with(trial, Change::None, |so_far| befores.push(so_far));
        let (mut control, mut observe) = (vec![0.0; parts.len()], vec![0.0; parts.len()]);
        for (place, &fault) in cost.faults().iter().enumerate() {
            let (wire, slope) = (trial.held[fault], cost.term(place, cop.detection(fault)).1);
            control[wire.index()] += slope * sign(wire) * cop.observe[wire.index()];
            observe[wire.index()] += slope * cop.one(wire);
        }
        // For each node, the derivative by its observability as it was before its later readers.
        let mut partial = vec![0.0; parts.len()];
        for (node, &part) in parts.iter().enumerate() {
            for (input, side) in inputs(part).rev() {
                let by_branch = partial[input.index()] * (1.0 - befores.pop().unwrap_or_default());
                partial[input.index()] *= 1.0 - cop.observe[node] * cop.one(side);
                observe[node] += by_branch * cop.one(side);
                control[side.index()] += by_branch * sign(side) * cop.observe[node];
            }
            partial[node] = observe[node];
        }
        for (node, &part) in parts.iter().enumerate().rev() {
            let slopes = match part {
                Part::Xor(a, b) => [b, a].map(|other| cop.one(!other) - cop.one(other)),
                Part::And(a, b) => [cop.one(b), cop.one(a)],
                _ => [1.0; 2],
            };
            inputs(part).zip(slopes).for_each(|((input, _), slope)| {
                control[input.index()] += control[node] * slope * sign(input)
            });
        }
        Self { trial, control, observe }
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
        }
    }

    #[test]
    fn gradients_match_finite_differences() {
        const STEP: f64 = 1e-7;
        let mut random = Random::new(1);
        for _ in 0..50 {
            let trial = random_trial(&mut random);
            let cost = Lengths((0..trial.held.len()).collect());
            let gradients = Gradients::new(&trial, &cost);
            for &(net, wire) in &trial.lines {
                for (gradient, direction) in
                    gradients.of(net).into_iter().zip([[1.0, 0.0], [0.0, 1.0]])
                {
                    let [up, down] = [STEP, -STEP].map(|step| {
                        Cop::with(
                            &trial,
                            Change::Nudge(wire, direction.map(|part| part * step)),
                            |_| {},
                        )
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
    }
}
