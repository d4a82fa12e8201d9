//! Fault simulation a few patterns at a time, for a caller that decides which faults to drop.

use super::Kernel;
use super::kernel::Slots;
use super::regions::{Regions, Target};
use crate::{Circuit, Instructions, Lanes};

/// A simulator with a shrinking set of live faults.
pub struct Grader<'a> {
    kernel: Kernel<'a>,
    regions: Regions,
    live: Vec<Target>,
}

impl<'a> Grader<'a> {
    /// Starts with the faults that `is_live` accepts.
    ///
    /// # Panics
    /// If the circuit's faults act in two cycles, as stuck-at faults do under a double capture.
    pub fn new(circuit: &'a Circuit, is_live: impl Fn(usize) -> bool) -> Self {
        assert!(circuit.earlier.is_empty(), "each fault must lie in one place");
        let regions = Regions::new(circuit);
        let mut grader = Self {
            kernel: Kernel::new(circuit, Instructions::Auto),
            live: regions.targets.clone(),
            regions,
        };
        grader.retain(is_live);
        grader
    }

    /// Drops the other faults for good.
    pub fn retain(&mut self, is_live: impl Fn(usize) -> bool) {
        self.live.retain(|target| is_live(target.fault as usize));
        self.kernel.narrow(&self.live);
    }

    /// Reports each live fault that some of the first `count` lanes detect, with all those lanes.
    pub fn detect(
        &mut self,
        sources: &[Lanes],
        count: usize,
        mut report: impl FnMut(usize, Lanes),
    ) {
        let period = if count <= 64 { count.next_power_of_two() } else { Lanes::COUNT };
        self.kernel
            .sources()
            .iter_mut()
            .zip(sources)
            .for_each(|(to, from)| *to = from.repeat_first(period));
        let slots = Slots { period, valid: Lanes::first(count).repeat_first(period) };
        self.kernel.detect(&self.regions, &self.live, slots, &mut |fault, lanes| {
            report(fault as usize, lanes.to_first(period))
        });
    }
}
