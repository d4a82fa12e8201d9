//! Fault simulation of one block of patterns.
//!
//! 1. One sweep simulates the good circuit, and traces each fault to the stem of its fan-out-free
//!    region by ANDing the side inputs on the way. That gives the lanes in which some fault flips
//!    each stem.
//! 2. Where it pays, the [filter](super::filter) strikes out lanes that no output can see. Its
//!    forward pass is part of the same sweep, while the values are still in the cache.
//! 3. The flips are [propagated](super::events). Neighbouring stems whose lanes do not overlap go
//!    together, since their cones mostly do.

use std::ops::Range;

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};

use super::events::Events;
use super::filter::Filter;
use super::focus::{Focus, Placed, take_until};
use super::regions::{Regions, Target};
use crate::circuit::{GateId, Input};
use crate::vector::Vector;
use crate::{Circuit, Instructions, Lanes};

/// How many batches may be filling at once.
const OPEN_BATCHES: usize = 8;

/// One thread's working state.
pub(crate) struct Kernel<'a> {
    circuit: &'a Circuit,
    instructions: Instructions,
    values: Vec<Lanes>,
    focus: Focus,
    /// The stems that some fault reaches, ascending, and the lanes in which one does.
    stems: Vec<(GateId, Range<u32>)>,
    flips: Vec<Lanes>,
    filter: Filter,
    events: Events,
    /// What one stem cost to propagate when the filter was last off.
    events_per_stem: usize,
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
        Self {
            circuit,
            instructions,
            values: vec![Lanes::NONE; circuit.gates.len()],
            focus: Focus::whole(circuit),
            stems: Vec::new(),
            flips: Vec::new(),
            filter: Filter::default(),
            events: Events::new(circuit),
            events_per_stem: 0,
        }
    }

    /// From now on, skips the gates that do not matter to these targets, if they are enough fewer
    /// than before to be worth the search. They must be among the earlier ones.
    pub(super) fn narrow(&mut self, targets: &[Target]) {
        if 3 * targets.len() < 2 * self.focus.targets {
            self.focus = Focus::on(self.circuit, targets);
            self.filter.reset();
        }
    }

    /// Lets the next [`Kernel::narrow`] take any targets.
    pub(super) fn widen(&mut self) {
        self.focus.targets = usize::MAX / 2;
    }

    /// Where the patterns go.
    pub(crate) fn sources(&mut self) -> &mut [Lanes] {
        &mut self.values[1..=self.circuit.sources]
    }

    /// Simulates only the good circuit.
    pub(crate) fn simulate(&mut self) {
        struct Good<'a>(&'a [Placed], &'a mut [Lanes]);
        impl WithSimd for Good<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                evaluate(simd, self.0, self.1);
            }
        }
        self.instructions.run(Good(&self.focus.needed, &mut self.values));
    }

    /// The good values of all nodes, which must be left as they are found.
    pub(crate) fn values(&mut self) -> &mut [Lanes] {
        &mut self.values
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
        let filtered =
            self.stems.len() * self.events_per_stem > Filter::cost_in_events(&self.focus);
        self.instructions.run(Detection {
            kernel: self,
            regions,
            targets,
            slots,
            filtered,
            report,
        });
    }
}

#[inline(always)]
fn evaluate<S: Simd>(simd: S, gates: &[Placed], values: &mut [Lanes]) {
    for placed in gates {
        values[placed.node as usize] = Vector::evaluate(simd, values, placed.gate).lanes;
    }
}

/// Stems whose flips share no lane, by their places among the kernel's, and all their lanes.
#[derive(Default)]
struct Batch {
    stems: Vec<usize>,
    lanes: Lanes,
}

struct Detection<'a, 'b> {
    kernel: &'a mut Kernel<'b>,
    regions: &'a Regions,
    targets: &'a [Target],
    slots: Slots,
    filtered: bool,
    report: &'a mut dyn FnMut(u32, Lanes),
}

impl WithSimd for Detection<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        self.sweep(simd);
        let count = self.kernel.stems.len();
        let mut batches: [Batch; OPEN_BATCHES] = Default::default();
        let (mut oldest, mut events) = (0, 0);
        for stem in 0..count + OPEN_BATCHES {
            // Past the last stem, lanes that fit nowhere push the open batches out.
            let flips =
                Vector::new(simd, self.kernel.flips.get(stem).copied().unwrap_or(Lanes::ALL));
            if !flips.any() {
                continue;
            }
            let mut place = None;
            for age in 0..if stem < count { OPEN_BATCHES } else { 0 } {
                if !(flips & batches[(oldest + age) % OPEN_BATCHES].lanes).any() {
                    place = Some((oldest + age) % OPEN_BATCHES);
                    break;
                }
            }
            let batch = &mut batches[place.unwrap_or(oldest)];
            if place.is_none() {
                events += self.finish(simd, batch);
                oldest = (oldest + 1) % OPEN_BATCHES;
            }
            batch.stems.push(stem);
            batch.lanes = (flips | batch.lanes).lanes;
        }
        if !self.filtered {
            self.kernel.events_per_stem = events / count.max(1);
        }
    }
}

impl Detection<'_, '_> {
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S) {
        let Kernel { circuit, stems, flips, values, focus, filter, .. } = &mut *self.kernel;
        let Slots { period, valid } = self.slots;
        let slot = |slot| valid & Lanes::first((slot + 1) * period) & !Lanes::first(slot * period);
        let slots: Vec<Lanes> = (0..Lanes::COUNT / period).map(slot).collect();
        stems.clear();
        flips.clear();
        let (mut needed, mut reached, mut start) = (&focus.needed[..], &focus.reached[..], 0);
        if self.filtered {
            filter.start(circuit);
        }
        for region in self.targets.chunk_by(|a, b| a.stem == b.stem) {
            let (stem, range) = (region[0].stem, start..start + region.len() as u32);
            start = range.end;
            // Going some way past the stem makes fewer and longer loops.
            if needed.first().is_some_and(|next| next.node <= stem.as_u32()) {
                evaluate(simd, take_until(&mut needed, stem.index() + 64), values);
            }
            let slot = Vector::new(simd, slots[stems.len() & (slots.len() - 1)]);
            let mut lanes = Vector::splat(simd, 0);
            for target in region {
                lanes = lanes | trace(simd, self.regions, values, target, slot & !lanes);
            }
            if lanes.any() {
                stems.push((stem, range));
                flips.push(lanes.lanes);
                if self.filtered {
                    filter.spread(simd, take_until(&mut reached, stem.index()), values);
                    filter.flip(stem, lanes);
                }
            }
        }
        evaluate(simd, needed, values);
        if self.filtered {
            filter.spread(simd, reached, values);
            filter.look_back(simd, focus, values);
            for ((stem, _), flips) in stems.iter().zip(flips) {
                let is_visible =
                    Vector::splat(simd, u64::from(filter.is_visible[stem.index()]).wrapping_neg());
                *flips = (is_visible & *flips & filter.visible[stem.index()]).lanes;
            }
        }
    }

    /// Propagates a batch, reports what it detects, and empties it. Returns the work.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, batch: &mut Batch) -> usize {
        let Kernel { circuit, stems, flips, values, filter, events, .. } = &mut *self.kernel;
        let flipped = batch.stems.iter().map(|&stem| (stems[stem].0, &flips[stem]));
        let (seen, work) = events.propagate(
            simd,
            (circuit, values),
            (flipped, batch.lanes),
            self.filtered.then_some(filter),
        );
        for stem in batch.stems.drain(..) {
            let (lanes, targets) = (seen & flips[stem], &stems[stem].1);
            if !lanes.any() {
                continue;
            }
            for target in &self.targets[targets.start as usize..targets.end as usize] {
                let detected = trace(simd, self.regions, values, target, lanes);
                if detected.any() {
                    (self.report)(target.fault, detected.lanes);
                }
            }
        }
        batch.lanes = Lanes::NONE;
        work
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
    if target.launched != Input::TRUE {
        lanes = lanes & Vector::read(simd, values, target.launched);
    }
    let mut node = target.node;
    while node != target.stem && lanes.any() {
        let step = regions.steps[node.index()];
        lanes = lanes & Vector::read(simd, values, step.side);
        node = step.reader;
    }
    lanes
}
