//! Fault simulation a few patterns at a time, for a caller that decides which faults to drop.

use super::kernel::{Kernel, Slots};
use super::regions::{Regions, Target};
use crate::circuit::Circuit;
use crate::lanes::{Instructions, Lanes};

/// A fault simulator with a shrinking set of live faults. Only the live faults are simulated.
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
        assert!(circuit.first_cycle_locations.is_empty(), "each fault must lie in one place");
        let regions = Regions::new(circuit);
        let mut grader = Self {
            kernel: Kernel::new(circuit, Instructions::Auto),
            live: regions.targets.clone(),
            regions,
        };
        grader.retain(is_live);
        grader
    }

    /// Drops the faults that `is_live` rejects. They cannot be brought back.
    pub fn retain(&mut self, is_live: impl Fn(usize) -> bool) {
        self.live.retain(|target| is_live(target.fault as usize));
        self.kernel.narrow(&self.live);
    }

    /// Simulates the patterns in the first `count` lanes of `sources`. `report` gets each live
    /// fault that they detect, with all the lanes that detect it.
    pub fn detect(
        &mut self,
        sources: &[Lanes],
        count: usize,
        mut report: impl FnMut(usize, Lanes),
    ) {
        // Patterns that fit in one word are repeated, so that stems can share propagations.
        let period = if count <= 64 { count.next_power_of_two() } else { Lanes::COUNT };
        self.kernel.load_repeated(sources, period);
        let slots = Slots { period, valid: Lanes::first(count).repeat_first(period) };
        self.kernel.detect(&self.regions, &self.live, slots, &mut |fault, lanes| {
            report(fault as usize, lanes.to_first(period))
        });
    }
}
