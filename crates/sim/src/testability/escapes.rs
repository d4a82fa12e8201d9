//! Where the faults that escape get to, and what stops them, found by simulating them.

use bistro_ir::plan::PointKind;
use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Point, Trial};
use crate::agenda::Agenda;
use crate::circuit::{GateId, Input, Location};
use crate::parallel::Kernel;
use crate::sequential::States;
use crate::vector::Vector;
use crate::{Circuit, Instructions, Lanes, Patterns};

/// For each point, the number of escaping faults that it might catch.
#[derive(Clone, Debug)]
pub struct Escapes {
    /// An observation point is counted for each fault that reaches its net.
    pub arrivals: Vec<(Point, usize)>,
    /// A control point is counted for each fault that its net shuts out or fails to excite.
    pub blockages: Vec<(Point, usize)>,
}

/// The nodes that one fault has reached, and whether it has changed each.
type Trace = FxHashMap<GateId, bool>;

impl Escapes {
    /// Follows these faults through every pattern, but not from one pattern into the next.
    pub fn new(trial: &Trial, faults: &[usize], patterns: &dyn Patterns) -> Self {
        let wires = faults
            .iter()
            .map(|&fault| trial.held[fault])
            .chain(trial.lines.iter().map(|line| line.1));
        let circuit = trial.compile(wires);
        let states = States::record(&trial.sketch, &trial.feedback, patterns);
        let (sites, lines) = circuit.locations.split_at(faults.len());
        let mut traces: Vec<(Location, Trace)> =
            sites.iter().flatten().map(|&at| (at, Trace::default())).collect();
        let share = traces.len().div_ceil(rayon::current_num_threads()).max(1);
        traces.par_chunks_mut(share).for_each(|traces| {
            let mut kernel = Kernel::new(&circuit, Instructions::Auto);
            for block in 0..patterns.count().div_ceil(Lanes::COUNT) {
                patterns.fill(block, kernel.sources());
                states.fill(block, kernel.sources());
                kernel.simulate();
                let valid = Lanes::first(patterns.count() - block * Lanes::COUNT);
                Instructions::Auto.run(Follow {
                    circuit: &circuit,
                    values: kernel.values(),
                    valid,
                    traces,
                });
            }
        });

        // For each node: the faults that change it, that need it at 1, and that need it at 0.
        let mut counts = vec![[0; 3]; circuit.gates.len()];
        for (at, trace) in &traces {
            let has_changed = |input: &Input| trace.get(&input.node()) == Some(&true);
            let mut needs: Vec<Input> = Vec::new();
            for (&node, &changed) in trace {
                counts[node.index()][0] += usize::from(changed);
                let gate = circuit.gates[node.index()];
                match at.pin {
                    _ if changed => {}
                    pin if node == at.node => needs.extend(
                        [at.excited].into_iter().chain(pin.map(|pin| gate.side(pin.into()))),
                    ),
                    _ => needs.extend(gate.inputs.iter().filter(|input| !has_changed(input))),
                }
            }
            needs.sort_unstable();
            needs.dedup();
            needs
                .iter()
                .for_each(|need| counts[need.index()][1 + usize::from(need.is_inverted())] += 1);
        }

        // Of the nets on one node, the first stands for all.
        let (mut arrivals, mut blockages) = (Vec::new(), Vec::new());
        for (&(net, _), at) in trial.lines.iter().zip(lines) {
            let Some(line) = at.filter(|at| at.pin.is_none()).map(|at| at.excited) else {
                continue;
            };
            let [arrived, ones, zeros] = std::mem::take(&mut counts[line.index()]);
            let (ones, zeros) = if line.is_inverted() { (zeros, ones) } else { (ones, zeros) };
            arrivals.push((Point { net, kind: PointKind::Observe }, arrived));
            blockages.extend([
                (Point { net, kind: PointKind::Or }, ones),
                (Point { net, kind: PointKind::And }, zeros),
            ]);
        }
        Self { arrivals, blockages }
    }
}

struct Follow<'a> {
    circuit: &'a Circuit,
    values: &'a mut [Lanes],
    valid: Lanes,
    traces: &'a mut [(Location, Trace)],
}

impl WithSimd for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { circuit, values, valid, traces } = self;
        let (mut agenda, mut changed) = (Agenda::new(values.len()), Vec::new());
        for (at, trace) in traces {
            agenda.insert(at.node.index());
            let mut node = at.node.index();
            while let Some(next) = agenda.pop(node) {
                node = next;
                let (gate, good) = (circuit.gates[node], values[node]);
                let difference = if node == at.node.index() {
                    let side = at.pin.map_or(Input::TRUE, |pin| gate.side(pin.into()));
                    Vector::read(simd, values, at.excited)
                        & Vector::read(simd, values, side)
                        & valid
                } else {
                    Vector::evaluate(simd, values, gate) ^ good
                };
                *trace.entry(GateId::new(node)).or_default() |= difference.any();
                if difference.any() {
                    changed.push((node, good));
                    values[node] = (difference ^ good).lanes;
                    circuit
                        .readers(GateId::new(node))
                        .iter()
                        .for_each(|reader| agenda.insert(reader.index()));
                }
            }
            changed.drain(..).for_each(|(node, good)| values[node] = good);
        }
    }
}
