//! Circular self-test, graded on the states that its ring goes through.
//!
//! Until a fault first shows, the faulty chip is in the good one's state. So the good states,
//! taken as patterns for one cycle of the netlist, tell exactly which faults ever show and when.
//! What becomes of them afterwards is for [sequential simulation](crate::sequential).

mod trace;

use bistro_ir::plan::Line;
use bistro_ir::{Bits, Design, Error, Result};

pub use trace::Trace;

use crate::sequential::{Machine, Setup};
use crate::{Capture, Circuit, Coverage, Instructions, Lanes, RandomPatterns};

/// The most state that one run may record: a gigabyte.
const MOST_BITS: usize = 1 << 33;

/// The hardware of a circular self-test, with the faults of the user's logic.
#[derive(Debug)]
pub struct CircularTest {
    capture: Capture,
    running: Circuit,
    /// The faults that break a chain, which show while the seed goes in.
    shifting: Coverage,
}

impl CircularTest {
    /// The most seeds that run side by side.
    pub const SEEDS: usize = u64::BITS as usize;

    /// `inputs` are those that the hardware isolates.
    pub fn new(design: &Design, inputs: &[Line]) -> Result<Self> {
        let capture = Capture::isolated(design, inputs)?;
        let misr = design.plan.scan.as_ref().and_then(|scan| scan.misr);
        let cycle = |shifting: bool| {
            let enable = design.plan.scan.as_ref().and_then(|scan| scan.enable);
            let levels = [(enable, shifting), (misr, !shifting)].into_iter();
            let held = Vec::from_iter(levels.filter_map(|(line, high)| Some((line?.net, high))));
            let outputs =
                design.plan.scan.iter().flat_map(|scan| &scan.chains).filter(|_| shifting);
            let watched = Vec::from_iter(outputs.map(|chain| (chain.output.net, None)));
            let setup = Setup {
                clocks: design.plan.clock.as_slice(),
                watched: &watched,
                held: &held,
                chains_only: true,
            };
            Machine::new(design, &setup, capture.faults()).map(|machine| machine.circuit)
        };
        let shifting =
            cycle(true)?.grade(&RandomPatterns::new(Lanes::COUNT, 1), Instructions::Auto);
        Ok(Self { running: cycle(false)?, shifting, capture })
    }

    /// The user's logic as a scan test would see it, with the faults that are graded.
    pub fn capture(&self) -> &Capture {
        &self.capture
    }

    /// About what one cycle costs to simulate, in gates.
    pub fn size(&self) -> usize {
        self.running.gates.len()
    }

    /// Runs a good chip from each of at most [`Self::SEEDS`] seeds.
    pub fn run(&self, seeds: &[Bits], cycles: usize) -> Result<Vec<Trace>> {
        let most = MOST_BITS / self.running.outputs.len().max(1);
        if cycles > most {
            return Err(Error::usage(format!(
                "a ring of {} flip-flops can be simulated for {most} cycles",
                self.running.outputs.len()
            ))
            .remedy("lower --patterns"));
        }
        Ok(trace::record(&self.running, seeds, cycles))
    }

    /// The first cycle in which each fault changes what some flip-flop stores.
    pub fn grade(&self, trace: &Trace, instructions: Instructions) -> Coverage {
        let mut coverage = self.running.grade(trace, instructions);
        let broken = coverage
            .first
            .iter_mut()
            .zip(&self.shifting.first)
            .filter(|(_, shifting)| shifting.is_some());
        broken.for_each(|(first, _)| *first = Some(0));
        coverage
    }
}
