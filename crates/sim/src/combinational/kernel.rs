//! Fault simulation of one block of patterns.
//!
//! 1. One sweep simulates the good circuit, and traces each fault to the stem of its fan-out-free
//!    region by ANDing the side inputs on the way. That gives the lanes in which some fault flips
//!    each stem.
//! 2. Where it pays, the [filter](super::filter) discards the lanes that no output can see. Its
//!    forward pass is part of the same sweep, while the values are still in the cache.
//! 3. The flips are [propagated](super::events). Neighbouring stems whose lanes do not overlap are
//!    propagated in one batch, because their cones mostly do overlap.

use std::ops::Range;

use cranelift_entity::EntityRef;
use pulp::{Simd, WithSimd};

use super::events::{Propagated, Propagator};
use super::filter::Filter;
use super::focus::{Focus, IndexedGate, take_until};
use super::regions::{Regions, Target};
use crate::circuit::{Circuit, GateId, Input};
use crate::lanes::{Instructions, Lanes, Vector};

/// The number of batches of stems that may be filling at once.
const OPEN_BATCHES: usize = 8;

/// The sweep evaluates this many nodes beyond the stem that it needs, which makes its loops fewer
/// and longer.
const LOOKAHEAD: usize = 64;

/// One thread's simulator.
pub(crate) struct Kernel<'a> {
    circuit: &'a Circuit,
    instructions: Instructions,
    /// The good value of each node.
    values: Vec<Lanes>,
    focus: Focus,
    /// The stems that some fault flips in the current block, in ascending order.
    stems: Vec<FlippedStem>,
    /// For each of `stems`, the lanes in which it flips.
    flips: Vec<Lanes>,
    filter: Filter,
    propagator: Propagator,
    /// The mean number of events that a stem took, the last time that the filter was off.
    events_per_stem: usize,
}

struct FlippedStem {
    node: GateId,
    /// Where the faults of the stem's region are in the list of targets.
    targets: Range<u32>,
}

/// Divides the lanes into slots, and gives each stem one slot to use.
///
/// Consecutive stems take consecutive slots, round and round. If every slot holds the same
/// patterns, then several stems can share one propagation.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    /// The number of lanes in a slot, which is a power of two.
    pub(super) period: usize,
    /// The lanes that hold a pattern to be simulated.
    pub(super) valid: Lanes,
}

impl Slots {
    /// The valid lanes of each slot.
    fn masks(self) -> Vec<Lanes> {
        let Self { period, valid } = self;
        let mask = |slot| valid & Lanes::first((slot + 1) * period) & !Lanes::first(slot * period);
        (0..Lanes::COUNT / period).map(mask).collect()
    }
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
            propagator: Propagator::new(circuit),
            events_per_stem: 0,
        }
    }

    /// Lets the kernel skip the gates that do not matter to these targets. They must be a subset
    /// of the targets of the previous call.
    pub(super) fn narrow(&mut self, targets: &[Target]) {
        // Finding those gates takes two passes, so it waits until a third of the faults have gone.
        if 3 * targets.len() < 2 * self.focus.target_count {
            self.focus = Focus::on(self.circuit, targets);
            self.filter.reset();
        }
    }

    /// Lets the next [`Kernel::narrow`] take any targets.
    pub(super) fn widen(&mut self) {
        self.focus.target_count = usize::MAX / 2;
    }

    /// The values of the sources, to which the caller writes a block of patterns.
    pub(crate) fn sources(&mut self) -> &mut [Lanes] {
        &mut self.values[1..=self.circuit.sources]
    }

    /// Fills the lanes of the sources with copies of the first `period` patterns of a block.
    pub(super) fn load_repeated(&mut self, block: &[Lanes], period: usize) {
        for (source, lanes) in self.sources().iter_mut().zip(block) {
            *source = lanes.repeat_first(period);
        }
    }

    /// Simulates only the good circuit.
    pub(crate) fn simulate(&mut self) {
        let simulation = GoodSimulation { gates: &self.focus.needed, values: &mut self.values };
        self.instructions.run(simulation);
    }

    /// The good values of all nodes. A caller that changes them must restore them.
    pub(crate) fn values(&mut self) -> &mut [Lanes] {
        &mut self.values
    }

    /// The good value of an output.
    pub(crate) fn output(&self, output: usize) -> Lanes {
        self.values[self.circuit.outputs[output].index()]
    }

    /// Simulates the faults. `report` gets each one that is detected in its stem's slot, with all
    /// the lanes of that slot that detect it. The targets must be in the order of their stems.
    pub(super) fn detect(
        &mut self,
        regions: &Regions,
        targets: &[Target],
        slots: Slots,
        report: &mut dyn FnMut(u32, Lanes),
    ) {
        // The previous block predicts how much work this one would be without the filter.
        let expected_events = self.stems.len() * self.events_per_stem;
        let use_filter = expected_events > Filter::cost_in_events(&self.focus);
        let instructions = self.instructions;
        instructions.run(Detection { kernel: self, regions, targets, slots, use_filter, report });
    }
}

struct GoodSimulation<'a> {
    gates: &'a [IndexedGate],
    values: &'a mut [Lanes],
}

impl WithSimd for GoodSimulation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        evaluate(simd, self.gates, self.values);
    }
}

#[inline(always)]
fn evaluate<S: Simd>(simd: S, gates: &[IndexedGate], values: &mut [Lanes]) {
    for indexed in gates {
        values[indexed.node as usize] = Vector::evaluate(simd, values, indexed.gate).lanes;
    }
}

/// Stems whose flips share no lane, so that they can be propagated together.
#[derive(Default)]
struct Batch {
    /// The indices of the stems in [`Kernel::stems`].
    stems: Vec<usize>,
    /// The union of their flips.
    lanes: Lanes,
}

/// One call of [`Kernel::detect`].
struct Detection<'a, 'b> {
    kernel: &'a mut Kernel<'b>,
    regions: &'a Regions,
    targets: &'a [Target],
    slots: Slots,
    use_filter: bool,
    report: &'a mut dyn FnMut(u32, Lanes),
}

impl WithSimd for Detection<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        self.sweep(simd);
        let events = self.propagate_in_batches(simd);
        if !self.use_filter {
            self.kernel.events_per_stem = events / self.kernel.stems.len().max(1);
        }
    }
}

impl Detection<'_, '_> {
    /// Simulates the good circuit, and finds the lanes in which each stem flips.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S) {
        let Kernel { circuit, stems, flips, values, focus, filter, .. } = &mut *self.kernel;
        let slots = self.slots.masks();
        stems.clear();
        flips.clear();
        if self.use_filter {
            filter.start(circuit);
        }

        let mut unevaluated = &focus.needed[..];
        let mut unfiltered = &focus.reached[..];
        let mut first_target = 0;
        for region in self.targets.chunk_by(|a, b| a.stem == b.stem) {
            let stem = region[0].stem;
            let targets = first_target..first_target + region.len() as u32;
            first_target = targets.end;
            if unevaluated.first().is_some_and(|next| next.node <= stem.as_u32()) {
                evaluate(simd, take_until(&mut unevaluated, stem.index() + LOOKAHEAD), values);
            }

            let slot = Vector::new(simd, slots[stems.len() & (slots.len() - 1)]);
            let mut lanes = Vector::none(simd);
            for target in region {
                lanes = lanes | trace_to_stem(simd, self.regions, values, target, slot & !lanes);
            }
            if lanes.any() {
                stems.push(FlippedStem { node: stem, targets });
                flips.push(lanes.lanes);
                if self.use_filter {
                    filter.pass_forwards(simd, take_until(&mut unfiltered, stem.index()), values);
                    filter.add_flips(stem, lanes);
                }
            }
        }
        evaluate(simd, unevaluated, values);

        if self.use_filter {
            filter.pass_forwards(simd, unfiltered, values);
            filter.pass_backwards(simd, focus, values);
            for (stem, flips) in stems.iter().zip(flips) {
                let node = stem.node.index();
                let is_visible = Vector::all_if(simd, filter.is_visible[node]);
                *flips = (is_visible & *flips & filter.visible[node]).lanes;
            }
        }
    }

    /// Puts each stem in the oldest open batch that has room for its lanes. If none has room, the
    /// oldest batch is propagated and starts again. Returns the number of events.
    #[inline(always)]
    fn propagate_in_batches<S: Simd>(&mut self, simd: S) -> usize {
        let stem_count = self.kernel.stems.len();
        let mut batches: [Batch; OPEN_BATCHES] = Default::default();
        let mut oldest = 0;
        let mut events = 0;
        // Dummy stems that fit nowhere follow the real ones, and push the open batches out. That
        // leaves one call of `finish`, so that its large body is inlined only once.
        for stem in 0..stem_count + OPEN_BATCHES {
            let flips = self.kernel.flips.get(stem).copied().unwrap_or(Lanes::ALL);
            let flips = Vector::new(simd, flips);
            if !flips.any() {
                continue;
            }
            let candidates = if stem < stem_count { OPEN_BATCHES } else { 0 };
            let mut with_room = None;
            for age in 0..candidates {
                let place = (oldest + age) % OPEN_BATCHES;
                if !(flips & batches[place].lanes).any() {
                    with_room = Some(place);
                    break;
                }
            }
            let batch = &mut batches[with_room.unwrap_or(oldest)];
            if with_room.is_none() {
                events += self.finish(simd, batch);
                oldest = (oldest + 1) % OPEN_BATCHES;
            }
            batch.stems.push(stem);
            batch.lanes = (flips | batch.lanes).lanes;
        }
        events
    }

    /// Propagates a batch, reports what it detects, and empties it. Returns the number of events.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, batch: &mut Batch) -> usize {
        let Kernel { circuit, stems, flips, values, filter, propagator, .. } = &mut *self.kernel;
        let flipped = batch.stems.iter().map(|&stem| (stems[stem].node, &flips[stem]));
        let filter = self.use_filter.then_some(&*filter);
        let Propagated { seen, events } =
            propagator.propagate(simd, circuit, values, flipped, batch.lanes, filter);

        for stem in batch.stems.drain(..) {
            let lanes = seen & flips[stem];
            if !lanes.any() {
                continue;
            }
            let targets = &stems[stem].targets;
            for target in &self.targets[targets.start as usize..targets.end as usize] {
                let detected = trace_to_stem(simd, self.regions, values, target, lanes);
                if detected.any() {
                    (self.report)(target.fault, detected.lanes);
                }
            }
        }
        batch.lanes = Lanes::NONE;
        events
    }
}

/// The lanes, among `lanes`, in which a fault flips the stem of its region.
#[inline(always)]
fn trace_to_stem<S: Simd>(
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
