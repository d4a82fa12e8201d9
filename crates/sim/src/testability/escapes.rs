//! Simulates the faults that escape a test, to find how far they get and what stops them.
//!
//! A net that many such faults reach is a good place for an observation point. A net that blocks
//! many, or fails to excite them, is a good place for a control point.

use bistro_ir::plan::PointKind;
use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::trial::{Point, Trial};
use crate::circuit::{Circuit, EventQueue, GateId, Input, Location};
use crate::combinational::Kernel;
use crate::lanes::{Instructions, Lanes, Vector};
use crate::patterns::{Patterns, block_count};
use crate::sequential::UnscannedStates;

/// Candidate test points, each with the number of escaping faults that it might catch.
#[derive(Clone, Debug)]
pub struct Escapes {
    /// The observation points. Each counts the faults whose effects reach its net.
    pub arrivals: Vec<(Point, usize)>,
    /// The control points. Each counts the faults that its net blocks, or fails to excite.
    pub blockages: Vec<(Point, usize)>,
}

/// How far one fault gets under all the patterns.
struct FaultTrace {
    location: Location,
    /// The fault's own node and each gate that its effect has come to. The flag tells whether the
    /// fault has ever changed that node's value.
    visited: FxHashMap<GateId, bool>,
}

/// The numbers of faults for which one node matters.
#[derive(Clone, Copy, Default)]
struct NodeCounts {
    /// The faults that change the node.
    arrivals: usize,
    /// The faults that would get further if the node were 1.
    need_one: usize,
    /// The faults that would get further if the node were 0.
    need_zero: usize,
}

impl Escapes {
    /// Follows these faults under every pattern. A fault's effect is not followed through an
    /// unscanned flip-flop into the next pattern.
    pub fn new(trial: &Trial, faults: &[usize], patterns: &dyn Patterns) -> Self {
        // Each net gets a fault too, only so that the compiler says where that net ends up.
        let fault_wires = faults.iter().map(|&fault| trial.fault_wires[fault]);
        let circuit = trial.compile(fault_wires.chain(trial.nets.iter().map(|&(_, wire)| wire)));
        let (fault_locations, net_locations) = circuit.locations.split_at(faults.len());

        let traces = trace_faults(trial, &circuit, fault_locations, patterns);
        let mut counts = count_by_node(&circuit, &traces);

        let mut arrivals = Vec::new();
        let mut blockages = Vec::new();
        for (net, location) in trial.nets().zip(net_locations) {
            let Some(Location { pin: None, excited: line, .. }) = *location else { continue };
            // If several nets share a node, the first takes the counts of them all.
            let mut of_net = std::mem::take(&mut counts[line.index()]);
            if line.is_inverted() {
                std::mem::swap(&mut of_net.need_one, &mut of_net.need_zero);
            }
            arrivals.push((Point { net, kind: PointKind::Observe }, of_net.arrivals));
            blockages.push((Point { net, kind: PointKind::Or }, of_net.need_one));
            blockages.push((Point { net, kind: PointKind::And }, of_net.need_zero));
        }
        Self { arrivals, blockages }
    }
}

/// Simulates each fault that has a location. The threads share out the faults.
fn trace_faults(
    trial: &Trial,
    circuit: &Circuit,
    locations: &[Option<Location>],
    patterns: &dyn Patterns,
) -> Vec<FaultTrace> {
    let states = UnscannedStates::record(&trial.graph, &trial.feedback, patterns);
    let mut traces: Vec<FaultTrace> = (locations.iter().flatten())
        .map(|&location| FaultTrace { location, visited: FxHashMap::default() })
        .collect();
    let share = traces.len().div_ceil(rayon::current_num_threads()).max(1);
    traces.par_chunks_mut(share).for_each(|traces| {
        let mut kernel = Kernel::new(circuit, Instructions::Auto);
        for block in 0..block_count(patterns) {
            patterns.fill(block, kernel.sources());
            states.fill(block, kernel.sources());
            kernel.simulate();
            let valid = Lanes::first(patterns.count() - block * Lanes::COUNT);
            Instructions::Auto.run(Propagation { circuit, values: kernel.values(), valid, traces });
        }
    });
    traces
}

fn count_by_node(circuit: &Circuit, traces: &[FaultTrace]) -> Vec<NodeCounts> {
    let mut counts = vec![NodeCounts::default(); circuit.gates.len()];
    for trace in traces {
        for (node, &has_changed) in &trace.visited {
            counts[node.index()].arrivals += usize::from(has_changed);
        }
        for line in trace.blocking_lines(circuit) {
            if line.is_inverted() {
                counts[line.index()].need_zero += 1;
            } else {
                counts[line.index()].need_one += 1;
            }
        }
    }
    counts
}

impl FaultTrace {
    /// The lines that would have to be 1 for the fault to get further, each listed once.
    fn blocking_lines(&self, circuit: &Circuit) -> Vec<Input> {
        let is_unchanged = |input: &Input| self.visited.get(&input.node()) != Some(&true);
        let mut lines = Vec::new();
        for (&node, &has_changed) in &self.visited {
            if has_changed {
                continue;
            }
            let gate = circuit.gates[node.index()];
            if node == self.location.node {
                lines.push(self.location.excited);
                if let Some(pin) = self.location.pin {
                    lines.push(gate.side(pin.into()));
                }
            } else {
                lines.extend(gate.inputs.into_iter().filter(is_unchanged));
            }
        }
        lines.sort_unstable();
        lines.dedup();
        lines
    }
}

/// Propagates each of some faults under one block of patterns.
struct Propagation<'a> {
    circuit: &'a Circuit,
    /// The good value of each node. It is restored after each fault.
    values: &'a mut [Lanes],
    /// The lanes that hold a pattern.
    valid: Lanes,
    traces: &'a mut [FaultTrace],
}

impl WithSimd for Propagation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { circuit, values, valid, traces } = self;
        let mut queue = EventQueue::new(values.len());
        let mut changed = Vec::new();
        for FaultTrace { location, visited } in traces {
            let mut node = location.node.index();
            queue.insert(node);
            while let Some(next) = queue.pop(node) {
                node = next;
                let gate = circuit.gates[node];
                let good = values[node];
                let difference = if node == location.node.index() {
                    Vector::read(simd, values, location.excited)
                        & Vector::read(simd, values, location.side(gate))
                        & valid
                } else {
                    Vector::evaluate(simd, values, gate) ^ good
                };
                *visited.entry(GateId::new(node)).or_default() |= difference.any();
                if difference.any() {
                    changed.push((node, good));
                    values[node] = (difference ^ good).lanes;
                    for reader in circuit.readers(GateId::new(node)) {
                        queue.insert(reader.index());
                    }
                }
            }
            for (node, good) in changed.drain(..) {
                values[node] = good;
            }
        }
    }
}
