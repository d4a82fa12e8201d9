//! Parallel-pattern fault simulation with fault dropping, over threads.

mod events;
mod filter;
mod focus;
mod grader;
mod kernel;
mod regions;
mod twice;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

pub use grader::Grader;
pub(crate) use kernel::Kernel;

use self::kernel::Slots;
use self::regions::{Regions, Target};
use crate::{Circuit, Coverage, Instructions, Lanes, Patterns};

/// Most faults fall to the first few patterns. So the first block starts with rounds on this many
/// of them, repeated across the lanes, in which several stems share each propagation.
const OPENING_ROUNDS: [usize; 2] = [8, 64];

/// In the early blocks most of the work is in faults that are about to be detected, which two
/// threads on two blocks would both do. So for this many, the threads share out the faults.
const EARLY_BLOCKS: usize = 12;

/// A thread keeps three words of lanes for each node. Past two, only as many run as fit in this.
const MEMORY: usize = 1 << 30;

/// One run, as its threads share it.
struct Grading<'a> {
    circuit: &'a Circuit,
    regions: Regions,
    patterns: &'a dyn Patterns,
    first: Vec<AtomicU32>,
    next_block: AtomicUsize,
}

impl Circuit {
    /// Finds the first pattern that detects each fault.
    ///
    /// Threads share out the faults for the early blocks, and then the blocks. A fault is skipped
    /// only if an earlier pattern is known to detect it, so the result does not depend on how the
    /// threads interleave.
    pub fn grade(&self, patterns: &dyn Patterns, instructions: Instructions) -> Coverage {
        if !self.earlier.is_empty() {
            return twice::grade(self, patterns, instructions);
        }
        let first = (0..self.faults()).map(|_| AtomicU32::new(u32::MAX)).collect();
        let run = Grading {
            circuit: self,
            regions: Regions::new(self),
            patterns,
            first,
            next_block: AtomicUsize::new(EARLY_BLOCKS),
        };
        if patterns.count() > 0 {
            let threads = (MEMORY / (3 * size_of::<Lanes>() * self.gates.len()))
                .max(2)
                .min(rayon::current_num_threads());
            rayon::broadcast(|thread| {
                if thread.index() < threads {
                    let mut kernel = Kernel::new(self, instructions);
                    run.work(&mut kernel, thread.index(), threads);
                }
            });
        }
        let first =
            run.first.into_iter().map(|first| Some(first.into_inner()).filter(|&p| p != u32::MAX));
        Coverage { first: first.collect(), patterns: patterns.count() }
    }
}

impl Circuit {
    /// Simulates the good circuit alone. `take` gets the outputs of each block in turn.
    pub fn respond(
        &self,
        patterns: &dyn Patterns,
        instructions: Instructions,
        mut take: impl FnMut(&[Lanes]),
    ) {
        let (mut kernel, mut outputs) = (Kernel::new(self, instructions), Vec::new());
        for block in 0..patterns.count().div_ceil(Lanes::COUNT) {
            patterns.fill(block, kernel.sources());
            kernel.simulate();
            outputs.clear();
            outputs.extend((0..self.outputs.len()).map(|output| kernel.output(output)));
            take(&outputs);
        }
    }
}

impl Grading<'_> {
    fn work(&self, kernel: &mut Kernel, thread: usize, threads: usize) {
        let blocks = self.patterns.count().div_ceil(Lanes::COUNT);
        // Runs of neighbouring stems stay together, to share propagations.
        let is_mine = |target: &&Target| (target.stem.as_u32() / 256) as usize % threads == thread;
        let mut live: Vec<Target> = self.regions.targets.iter().filter(is_mine).copied().collect();
        self.first_block(kernel, &mut live);
        (1..blocks.min(EARLY_BLOCKS)).for_each(|block| self.later_block(kernel, &mut live, block));
        if threads > 1 {
            live.clone_from(&self.regions.targets);
            kernel.widen();
        }
        let mine = std::iter::repeat_with(|| self.next_block.fetch_add(1, Relaxed));
        mine.take_while(|&block| block < blocks)
            .for_each(|block| self.later_block(kernel, &mut live, block));
    }

    fn first_block(&self, kernel: &mut Kernel, live: &mut Vec<Target>) {
        let mut block = vec![Lanes::NONE; self.circuit.sources()];
        self.patterns.fill(0, &mut block);
        let valid = Lanes::first(self.patterns.count());
        let mut tried = Lanes::NONE;
        for period in OPENING_ROUNDS.into_iter().chain([Lanes::COUNT]) {
            kernel
                .sources()
                .iter_mut()
                .zip(&block)
                .for_each(|(to, from)| *to = from.repeat_first(period));
            self.detect(
                kernel,
                live,
                0,
                Slots { period, valid: (valid & !tried).repeat_first(period) },
            );
            tried = Lanes::first(period);
            self.drop_detected(live, period);
        }
    }

    fn later_block(&self, kernel: &mut Kernel, live: &mut Vec<Target>, block: usize) {
        let (count, start) = (self.patterns.count(), block * Lanes::COUNT);
        self.drop_detected(live, start);
        if !live.is_empty() {
            kernel.narrow(live);
            self.patterns.fill(block, kernel.sources());
            self.detect(
                kernel,
                live,
                start,
                Slots { period: Lanes::COUNT, valid: Lanes::first(count - start) },
            );
            tracing::trace!(target: "progress", task = "fault simulation", done = count.min(start + Lanes::COUNT), total = count);
        }
    }

    fn detect(&self, kernel: &mut Kernel, live: &[Target], start: usize, slots: Slots) {
        kernel.detect(&self.regions, live, slots, &mut |fault, lanes| {
            let pattern = start + (lanes.lowest().unwrap_or_default() & (slots.period - 1));
            self.first[fault as usize].fetch_min(pattern as u32, Relaxed);
        });
    }

    /// Drops the faults that a pattern before `start` detects.
    fn drop_detected(&self, live: &mut Vec<Target>, start: usize) {
        live.retain(|target| self.first[target.fault as usize].load(Relaxed) as usize >= start);
    }
}
