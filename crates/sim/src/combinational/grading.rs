//! Grades a whole list of patterns on several threads, dropping each fault once it is detected.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use super::double_capture;
use super::kernel::{Kernel, Slots};
use super::regions::{Regions, Target};
use crate::circuit::Circuit;
use crate::faults::Coverage;
use crate::lanes::{Instructions, Lanes};
use crate::patterns::{Patterns, block_count};

/// Most faults are detected by the first few patterns. So the first block starts with rounds on
/// only this many patterns, repeated across the lanes, in which several stems share a propagation.
const OPENING_ROUNDS: [usize; 2] = [8, 64];

/// For this many blocks the threads share out the faults, and after that the blocks. Most of the
/// early work is on faults that are about to be detected, which two threads on two blocks would
/// both do.
const EARLY_BLOCKS: usize = 12;

/// When threads share out the faults, each takes the stems in runs of this many nodes.
/// Neighbouring stems stay together so that they can share propagations.
const NODES_PER_SHARE: u32 = 256;

/// A third or later thread runs only if the working memory of all the threads fits in this.
const MEMORY_BUDGET: usize = 1 << 30;

/// What one thread keeps for each node: its good value, and the two masks of the filter.
const BYTES_PER_NODE: usize = 3 * size_of::<Lanes>();

/// Stands for the first detection of a fault that has none yet.
const UNDETECTED: u32 = u32::MAX;

impl Circuit {
    /// Finds the first pattern that detects each fault.
    ///
    /// The work is shared between threads. A fault is skipped only if an earlier pattern is known
    /// to detect it, so the result does not depend on how the threads interleave.
    pub fn grade(&self, patterns: &dyn Patterns, instructions: Instructions) -> Coverage {
        if !self.first_cycle_locations.is_empty() {
            return double_capture::grade(self, patterns, instructions);
        }
        let grading = Grading {
            circuit: self,
            regions: Regions::new(self),
            patterns,
            first: (0..self.faults()).map(|_| AtomicU32::new(UNDETECTED)).collect(),
            next_block: AtomicUsize::new(EARLY_BLOCKS),
        };
        if patterns.count() > 0 {
            let affordable = MEMORY_BUDGET / (BYTES_PER_NODE * self.gates.len());
            let threads = affordable.max(2).min(rayon::current_num_threads());
            rayon::broadcast(|thread| {
                if thread.index() < threads {
                    let mut kernel = Kernel::new(self, instructions);
                    grading.work(&mut kernel, thread.index(), threads);
                }
            });
        }
        let first = grading.first.into_iter().map(AtomicU32::into_inner);
        Coverage {
            first: first.map(|pattern| (pattern != UNDETECTED).then_some(pattern)).collect(),
            patterns: patterns.count(),
        }
    }

    /// Simulates the good circuit alone. `take` gets the outputs of each block in turn.
    pub fn respond(
        &self,
        patterns: &dyn Patterns,
        instructions: Instructions,
        mut take: impl FnMut(&[Lanes]),
    ) {
        let mut kernel = Kernel::new(self, instructions);
        let mut outputs = Vec::new();
        for block in 0..block_count(patterns) {
            patterns.fill(block, kernel.sources());
            kernel.simulate();
            outputs.clear();
            outputs.extend((0..self.outputs.len()).map(|output| kernel.output(output)));
            take(&outputs);
        }
    }
}

/// What the threads of one run share.
struct Grading<'a> {
    circuit: &'a Circuit,
    regions: Regions,
    patterns: &'a dyn Patterns,
    /// For each fault, the earliest pattern that is known to detect it, or [`UNDETECTED`].
    first: Vec<AtomicU32>,
    /// The first block, after the early ones, that no thread has taken yet.
    next_block: AtomicUsize,
}

impl Grading<'_> {
    /// The work of one thread.
    fn work(&self, kernel: &mut Kernel, thread: usize, threads: usize) {
        let blocks = block_count(self.patterns);

        // Every early block, on this thread's share of the faults.
        let is_in_share = |target: &&Target| {
            (target.stem.as_u32() / NODES_PER_SHARE) as usize % threads == thread
        };
        let mut live = self.regions.targets.iter().filter(is_in_share).copied().collect();
        self.first_block(kernel, &mut live);
        for block in 1..blocks.min(EARLY_BLOCKS) {
            self.later_block(kernel, &mut live, block);
        }

        // A share of the other blocks, on every fault.
        if threads > 1 {
            live.clone_from(&self.regions.targets);
            kernel.widen();
        }
        loop {
            let block = self.next_block.fetch_add(1, Relaxed);
            if block >= blocks {
                break;
            }
            self.later_block(kernel, &mut live, block);
        }
    }

    /// Simulates the opening rounds, and then the rest of the first block.
    fn first_block(&self, kernel: &mut Kernel, live: &mut Vec<Target>) {
        let mut block = vec![Lanes::NONE; self.circuit.sources()];
        self.patterns.fill(0, &mut block);
        let mut untried = Lanes::first(self.patterns.count());
        for period in OPENING_ROUNDS.into_iter().chain([Lanes::COUNT]) {
            kernel.load_repeated(&block, period);
            self.detect(kernel, live, 0, Slots { period, valid: untried.repeat_first(period) });
            untried &= !Lanes::first(period);
            self.drop_detected(live, period);
        }
    }

    fn later_block(&self, kernel: &mut Kernel, live: &mut Vec<Target>, block: usize) {
        let total = self.patterns.count();
        let start = block * Lanes::COUNT;
        self.drop_detected(live, start);
        if live.is_empty() {
            return;
        }
        kernel.narrow(live);
        self.patterns.fill(block, kernel.sources());
        let slots = Slots { period: Lanes::COUNT, valid: Lanes::first(total - start) };
        self.detect(kernel, live, start, slots);

        let done = total.min(start + Lanes::COUNT);
        tracing::trace!(target: "progress", task = "fault simulation", done, total);
    }

    /// Records what the patterns in the kernel detect. `start` is the number of the first of them.
    fn detect(&self, kernel: &mut Kernel, live: &[Target], start: usize, slots: Slots) {
        kernel.detect(&self.regions, live, slots, &mut |fault, lanes| {
            let place_in_period = lanes.lowest().unwrap_or_default() & (slots.period - 1);
            self.first[fault as usize].fetch_min((start + place_in_period) as u32, Relaxed);
        });
    }

    /// Drops the faults that a pattern before `start` detects.
    fn drop_detected(&self, live: &mut Vec<Target>, start: usize) {
        live.retain(|target| self.first[target.fault as usize].load(Relaxed) as usize >= start);
    }
}
