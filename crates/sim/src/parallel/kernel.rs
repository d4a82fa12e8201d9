//! Fault simulation of one block of patterns.
//!
//! 1. Each fault is traced to the stem of its fan-out-free region, by ANDing the side inputs on
//!    the way. That gives the lanes in which some fault flips each stem.
//! 2. Where it pays, the [filter](super::filter) strikes out lanes that no output can see.
//! 3. The flips are propagated by events. Neighbouring stems whose lanes do not overlap go
//!    together, since their cones mostly do.

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};

use super::filter::Filter;
use super::regions::{Regions, Target};
use crate::agenda::Agenda;
use crate::circuit::GateId;
use crate::vector::Vector;
use crate::{Circuit, Instructions, Lanes};

/// One thread's working state.
pub(crate) struct Kernel<'a> {
    circuit: &'a Circuit,
    instructions: Instructions,
    values: Vec<Lanes>,
    stems: Stems,
    filter: Filter,
    agenda: Agenda,
    /// The nodes that a flip has changed, and their good values.
    changed: Vec<GateId>,
    saved: Vec<Lanes>,
    /// What one stem cost to propagate when the filter was last off.
    events_per_stem: usize,
}

/// The stems that some fault reaches, ascending, each with its targets and its flipped lanes.
#[derive(Default)]
pub(super) struct Stems {
    pub(super) nodes: Vec<GateId>,
    pub(super) flips: Vec<Lanes>,
    targets: Vec<std::ops::Range<usize>>,
}

/// The lanes that each stem may use.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    /// Consecutive stems take consecutive runs of this many lanes, round and round. So if the
    /// patterns repeat with this period, several stems share each propagation.
    pub(super) period: usize,
    pub(super) valid: Lanes,
}

impl<'a> Kernel<'a> {
    pub(crate) fn new(circuit: &'a Circuit, instructions: Instructions) -> Self {
        let nodes = circuit.gates.len();
        Self {
            circuit,
            instructions,
            values: vec![Lanes::NONE; nodes],
            stems: Stems::default(),
            filter: Filter::default(),
            agenda: Agenda::new(nodes),
            changed: Vec::new(),
            saved: Vec::new(),
            events_per_stem: 0,
        }
    }

    /// Simulates the good circuit on the patterns that `fill` gives the sources.
    pub(crate) fn load(&mut self, fill: impl FnOnce(&mut [Lanes])) {
        struct Load<'a>(&'a Circuit, &'a mut [Lanes]);
        impl WithSimd for Load<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(circuit, values) = self;
                for node in 1 + circuit.sources..values.len() {
                    values[node] = Vector::evaluate(simd, values, circuit.gates[node]).lanes;
                }
            }
        }
        fill(&mut self.values[1..=self.circuit.sources]);
        self.instructions.run(Load(self.circuit, &mut self.values));
    }

    /// The good value of an output.
    pub(crate) fn output(&self, output: usize) -> Lanes {
        self.values[self.circuit.outputs[output].index()]
    }

    /// Reports each target that some lanes of its slot detect, with all those lanes. The targets
    /// must be in the order of their stems.
    pub(super) fn detect(
        &mut self,
        regions: &Regions,
        targets: &[Target],
        slots: Slots,
        report: &mut dyn FnMut(u32, Lanes),
    ) {
        self.instructions.run(Detection { kernel: self, regions, targets, slots, report });
    }

    /// Flips a run of stems at once. Returns the lanes in which an output changes, and the work.
    #[inline(always)]
    fn propagate<S: Simd>(
        &mut self,
        simd: S,
        batch: std::ops::Range<usize>,
        filtered: bool,
    ) -> (Vector<S>, usize) {
        let Self { circuit, values, agenda, stems, changed, saved, filter, .. } = self;
        let (gates, values) = (&circuit.gates[..], &mut values[..]);
        let mut seen = Vector::splat(simd, 0);
        let (mut next_stem, mut node, mut events) = (batch.start, 0, 0);
        batch
            .clone()
            .filter(|&stem| stems.flips[stem].any())
            .for_each(|stem| agenda.insert(stems.nodes[stem].index()));
        while let Some(next) = agenda.pop(node) {
            (node, events) = (next, events + 1);
            let good = values[node];
            let mut difference = Vector::splat(simd, 0);
            if node > circuit.sources {
                // A lane that has been seen needs no more following.
                difference = (Vector::evaluate(simd, values, gates[node]) ^ good) & !seen;
            }
            while next_stem < batch.end && stems.nodes[next_stem].index() <= node {
                difference = difference | stems.flips[next_stem];
                next_stem += 1;
            }
            if filtered {
                difference = difference & filter.visible[node];
            }
            if gates[node].observed {
                seen = seen | difference;
            } else if difference.any() {
                changed.push(GateId::new(node));
                saved.push(good);
                values[node] = (difference ^ good).lanes;
                circuit
                    .readers(GateId::new(node))
                    .iter()
                    .for_each(|reader| agenda.insert(reader.index()));
            }
        }
        for (node, good) in changed.iter().zip(&*saved) {
            values[node.index()] = *good;
        }
        changed.clear();
        saved.clear();
        (seen, events)
    }
}

struct Detection<'a, 'b> {
    kernel: &'a mut Kernel<'b>,
    regions: &'a Regions,
    targets: &'a [Target],
    slots: Slots,
    report: &'a mut dyn FnMut(u32, Lanes),
}

impl WithSimd for Detection<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        self.find_flips(simd);
        let kernel = &mut *self.kernel;
        let (count, whole) = (kernel.stems.nodes.len(), self.slots.period == Lanes::COUNT);
        let filtered =
            whole && count * kernel.events_per_stem > Filter::cost_in_events(kernel.circuit);
        if filtered {
            kernel.filter.apply(simd, kernel.circuit, &kernel.values, &mut kernel.stems);
        }
        let (mut start, mut events) = (0, 0);
        while start < count {
            let flips = &kernel.stems.flips;
            let (mut taken, mut end) = (Vector::new(simd, flips[start]), start + 1);
            while end < count && !(taken & flips[end]).any() {
                (taken, end) = (taken | flips[end], end + 1);
            }
            let (seen, work) = kernel.propagate(simd, start..end, filtered);
            events += work;
            for stem in start..end {
                let lanes = seen & kernel.stems.flips[stem];
                if !lanes.any() {
                    continue;
                }
                for target in &self.targets[kernel.stems.targets[stem].clone()] {
                    let detected = trace(simd, self.regions, &kernel.values, target, lanes);
                    if detected.any() {
                        (self.report)(target.fault, detected.lanes);
                    }
                }
            }
            start = end;
        }
        if !filtered {
            kernel.events_per_stem = events / count.max(1);
        }
    }
}

impl Detection<'_, '_> {
    #[inline(always)]
    fn find_flips<S: Simd>(&mut self, simd: S) {
        let Kernel { stems, values, .. } = &mut *self.kernel;
        let Slots { period, valid } = self.slots;
        let slot = |slot| valid & Lanes::first((slot + 1) * period) & !Lanes::first(slot * period);
        let slots: Vec<Lanes> = (0..Lanes::COUNT / period).map(slot).collect();
        stems.nodes.clear();
        stems.flips.clear();
        stems.targets.clear();
        let mut start = 0;
        for region in self.targets.chunk_by(|a, b| a.stem == b.stem) {
            let slot = Vector::new(simd, slots[stems.nodes.len() & (slots.len() - 1)]);
            let mut flips = Vector::splat(simd, 0);
            for target in region {
                flips = flips | trace(simd, self.regions, values, target, slot & !flips);
            }
            if flips.any() {
                stems.nodes.push(region[0].stem);
                stems.flips.push(flips.lanes);
                stems.targets.push(start..start + region.len());
            }
            start += region.len();
        }
    }
}

/// The lanes, among `lanes`, in which a fault changes its stem.
#[inline(always)]
fn trace<S: Simd>(
    simd: S,
    regions: &Regions,
    values: &[Lanes],
    target: &Target,
    lanes: Vector<S>,
) -> Vector<S> {
    let mut lanes = lanes
        & Vector::read(simd, values, target.excited)
        & Vector::read(simd, values, target.side);
    let mut node = target.node;
    while node != target.stem && lanes.any() {
        let step = regions.steps[node.index()];
        lanes = lanes & Vector::read(simd, values, step.side);
        node = step.reader;
    }
    lanes
}
