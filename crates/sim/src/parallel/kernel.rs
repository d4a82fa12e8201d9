//! Fault simulation of one block of patterns.
//!
//! A fault is followed only to the stem of its fan-out-free region, by ANDing the side inputs on
//! the way. The stem is then flipped, once for all the region's faults and only in the lanes where
//! one of them arrives, and the flip is propagated by events until it dies or is seen.

use cranelift_entity::EntityRef;

use super::regions::{Regions, Target};
use crate::agenda::Agenda;
use crate::circuit::{Gate, GateId, Input};
use crate::{Circuit, Instructions, Lanes};

/// One thread's working state.
pub(crate) struct Kernel<'a> {
    circuit: &'a Circuit,
    instructions: Instructions,
    values: Vec<Lanes>,
    agenda: Agenda,
    /// The nodes that a flip has changed, with their good values.
    changed: Vec<(GateId, Lanes)>,
    /// The faults of the current region that reach its stem, and in which lanes.
    arrivals: Vec<(u32, Lanes)>,
}

#[inline(always)]
fn read(values: &[Lanes], input: Input) -> Lanes {
    values[input.index()] ^ Lanes::splat(input.mask())
}

#[inline(always)]
fn evaluate(values: &[Lanes], gate: Gate) -> Lanes {
    let (a, b) = (read(values, gate.inputs[0]), read(values, gate.inputs[1]));
    (a & b) ^ ((a | b) & Lanes::splat(u64::from(gate.xor).wrapping_neg()))
}

impl<'a> Kernel<'a> {
    pub(crate) fn new(circuit: &'a Circuit, instructions: Instructions) -> Self {
        let nodes = circuit.gates.len();
        let (values, agenda) = (vec![Lanes::NONE; nodes], Agenda::new(nodes));
        Self { circuit, instructions, values, agenda, changed: Vec::new(), arrivals: Vec::new() }
    }

    /// Simulates the good circuit on the patterns that `fill` gives the sources.
    pub(crate) fn load(&mut self, fill: impl FnOnce(&mut [Lanes])) {
        let (gates, first) = (&self.circuit.gates, 1 + self.circuit.sources);
        let values = &mut self.values[..];
        fill(&mut values[1..first]);
        self.instructions.run(
            #[inline(always)]
            || {
                for (node, &gate) in gates.iter().enumerate().skip(first) {
                    values[node] = evaluate(values, gate);
                }
            },
        );
    }

    /// The good value of an output.
    pub(crate) fn output(&self, output: usize) -> Lanes {
        self.values[self.circuit.outputs[output].index()]
    }

    /// Reports each target that some of the `valid` lanes detect, with all those lanes. The targets
    /// of one stem must be adjacent.
    pub(super) fn detect(
        &mut self,
        regions: &Regions,
        targets: &[Target],
        valid: Lanes,
        mut report: impl FnMut(u32, Lanes),
    ) {
        self.instructions.run(
            #[inline(always)]
            || {
                for region in targets.chunk_by(|a, b| a.stem == b.stem) {
                    let flips = self.trace(regions, region, valid);
                    if !flips.any() {
                        continue;
                    }
                    let seen = self.propagate(region[0].stem, flips);
                    if seen.any() {
                        let detected =
                            self.arrivals.iter().map(|&(fault, lanes)| (fault, lanes & seen));
                        detected
                            .filter(|(_, lanes)| lanes.any())
                            .for_each(|(fault, lanes)| report(fault, lanes));
                    }
                }
            },
        );
    }

    /// Fills `arrivals`, and returns the lanes in which anything arrives.
    #[inline(always)]
    fn trace(&mut self, regions: &Regions, targets: &[Target], valid: Lanes) -> Lanes {
        let mut flips = Lanes::NONE;
        self.arrivals.clear();
        for target in targets {
            let mut lanes =
                valid & read(&self.values, target.excited) & read(&self.values, target.side);
            let mut node = target.node;
            while node != target.stem && lanes.any() {
                let step = regions.steps[node.index()];
                lanes &= read(&self.values, step.side);
                node = step.reader;
            }
            if lanes.any() {
                flips |= lanes;
                self.arrivals.push((target.fault, lanes));
            }
        }
        flips
    }

    /// The lanes, among `flips`, in which flipping the stem changes an output.
    #[inline(always)]
    fn propagate(&mut self, stem: GateId, flips: Lanes) -> Lanes {
        let mut seen = Lanes::NONE;
        let (mut node, mut difference) = (stem, flips);
        loop {
            if self.circuit.gates[node.index()].observed {
                seen |= difference;
            } else if difference.any() {
                let value = &mut self.values[node.index()];
                self.changed.push((node, *value));
                *value ^= difference;
                for reader in self.circuit.readers(node) {
                    self.agenda.insert(reader.index());
                }
            }
            let Some(next) = self.agenda.pop(node.index()) else { break };
            node = GateId::new(next);
            // A lane that has been seen needs no more following.
            difference =
                (evaluate(&self.values, self.circuit.gates[next]) ^ self.values[next]) & !seen;
        }
        for (node, good) in self.changed.drain(..) {
            self.values[node.index()] = good;
        }
        seen
    }
}
