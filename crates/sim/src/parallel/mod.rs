//! Parallel-pattern fault simulation with fault dropping, over threads.

mod kernel;
mod regions;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

pub(crate) use kernel::Kernel;

use self::regions::Regions;
use crate::{Circuit, Coverage, Instructions, Lanes, Patterns};

impl Circuit {
    /// Finds the first pattern that detects each fault.
    ///
    /// Threads take blocks of patterns in turn, and skip a fault only if an earlier pattern is
    /// known to detect it, so the result does not depend on how they interleave.
    pub fn grade(&self, patterns: &dyn Patterns, instructions: Instructions) -> Coverage {
        let regions = Regions::new(self);
        let first: Vec<AtomicU32> = (0..self.faults()).map(|_| AtomicU32::new(u32::MAX)).collect();
        let blocks = patterns.count().div_ceil(Lanes::COUNT);
        let next_block = AtomicUsize::new(0);
        rayon::broadcast(|_| {
            let mut state = None;
            loop {
                let block = next_block.fetch_add(1, Relaxed);
                if block >= blocks {
                    break;
                }
                let (kernel, live) = state.get_or_insert_with(|| {
                    (Kernel::new(self, instructions), regions.targets.clone())
                });
                let start = block * Lanes::COUNT;
                live.retain(|target| first[target.fault as usize].load(Relaxed) as usize >= start);
                if live.is_empty() {
                    break;
                }
                kernel.load(|sources| patterns.fill(block, sources));
                kernel.detect(
                    &regions,
                    live,
                    Lanes::first(patterns.count() - start),
                    |fault, lanes| {
                        let pattern = start + lanes.lowest().unwrap_or_default();
                        first[fault as usize].fetch_min(pattern as u32, Relaxed);
                    },
                );
                tracing::trace!(target: "progress", task = "fault simulation", done = block + 1, total = blocks);
            }
        });
        let first =
            first.into_iter().map(|first| Some(first.into_inner()).filter(|&p| p != u32::MAX));
        Coverage { first: first.collect(), patterns: patterns.count() }
    }
}
