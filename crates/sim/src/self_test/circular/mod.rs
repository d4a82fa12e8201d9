//! Grades a circular self-test on the states that its circular BIST path goes through.
//!
//! Until a fault first shows, the faulty chip is in the same state as the good one. So the good
//! states, taken as patterns for one cycle of the netlist, tell exactly which faults ever show and
//! when. Whether their errors then survive into the signature is a question for
//! [sequential simulation](crate::sequential).

mod trace;

use bistro_ir::plan::Line;
use bistro_ir::{Bits, Design, Error, PortBit, Result};

pub use trace::Trace;

use crate::capture::{Capture, Listing};
use crate::circuit::Circuit;
use crate::faults::{Coverage, Fault};
use crate::lanes::{Instructions, Lanes};
use crate::patterns::RandomPatterns;
use crate::sequential::{NetlistCycle, Setup, WatchedNet};

/// The most bits of state that one run may record, which is a gigabyte.
const MOST_BITS: usize = 1 << 33;

/// The hardware of a circular self-test, with the faults of the user's logic.
#[derive(Debug)]
pub struct CircularTest {
    capture: Capture,
    /// One cycle of the netlist while the test runs. Its outputs are the scan cells' next values.
    running: Circuit,
    /// Marks the faults that break a scan chain. They show while the seed is shifted in.
    shifting: Coverage,
}

/// What the scan cells do in a cycle.
#[derive(Clone, Copy, PartialEq)]
enum Activity {
    Shifting,
    Running,
}

impl CircularTest {
    /// The most seeds that can run side by side.
    pub const SEEDS: usize = u64::BITS as usize;

    /// Models the test on the main test clock. `inputs` lists the isolated inputs.
    pub fn new(design: &Design, inputs: &[Line]) -> Result<Self> {
        Self::on_clocks(design, inputs, design.plan.clock.as_slice(), Listing::Own)
    }

    /// Models the test with these clocks pulsing.
    pub(crate) fn on_clocks(
        design: &Design,
        inputs: &[Line],
        clocks: &[PortBit],
        listing: Listing,
    ) -> Result<Self> {
        if let Some(scan) = &design.plan.scan {
            scan.require_own_pins()?;
        }
        let capture = Capture::isolated(design, inputs, listing)?;
        let shift = one_cycle(design, clocks, Activity::Shifting, capture.faults())?;
        let shifting = shift.grade(&RandomPatterns::new(Lanes::COUNT, 1), Instructions::Auto);
        let running = one_cycle(design, clocks, Activity::Running, capture.faults())?;
        Ok(Self { capture, running, shifting })
    }

    /// The user's logic as a scan test would see it, with the faults that are graded.
    pub fn capture(&self) -> &Capture {
        &self.capture
    }

    /// The number of gates that are simulated in each cycle, as a rough measure of the cost.
    pub fn size(&self) -> usize {
        self.running.gates.len()
    }

    /// Runs a good chip for `cycles` from each seed. There may be at most [`Self::SEEDS`] seeds.
    pub fn run(&self, seeds: &[Bits], cycles: usize) -> Result<Vec<Trace>> {
        let flip_flops = self.running.outputs.len();
        let most = MOST_BITS / flip_flops.max(1);
        if cycles > most {
            let cause = format!(
                "a circular BIST path of {flip_flops} flip-flops can be simulated for {most} cycles"
            );
            return Err(Error::usage(cause).remedy("lower --patterns"));
        }
        Ok(trace::record(&self.running, seeds, cycles))
    }

    /// The first cycle in which each fault changes what some flip-flop stores.
    pub fn grade(&self, trace: &Trace, instructions: Instructions) -> Coverage {
        let mut coverage = self.running.grade(trace, instructions);
        for (first, while_shifting) in coverage.first.iter_mut().zip(&self.shifting.first) {
            if while_shifting.is_some() {
                *first = Some(0);
            }
        }
        coverage
    }
}

/// One clock cycle of the netlist. While the chains shift, their outputs are watched too.
fn one_cycle(
    design: &Design,
    clocks: &[PortBit],
    activity: Activity,
    faults: &[Fault],
) -> Result<Circuit> {
    let is_shifting = activity == Activity::Shifting;
    let mut held = Vec::new();
    let mut watched = Vec::new();
    if let Some(scan) = &design.plan.scan {
        held.extend(scan.enable.map(|line| (line.net, is_shifting)));
        held.extend(scan.misr.map(|line| (line.net, !is_shifting)));
        if is_shifting {
            watched.extend(scan.chains.iter().map(|chain| WatchedNet::internal(chain.output.net)));
        }
    }
    let setup = Setup { clocks, watched: &watched, held: &held, scan_cells_only: true };
    Ok(NetlistCycle::new(design, &setup, faults)?.circuit)
}
