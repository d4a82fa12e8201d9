//! The test program: what a tester does at the pins, derived from the plan.
//!
//! The testbench and every other rendering come from here, and so does our own simulation.
//! A cycle starts with the clock low. Inputs change, outputs are compared, and then the clock
//! rises and falls. An input that no step sets stays unknown.

use crate::plan::{Level, Scan};
use crate::{Bits, Design, PortBit};

/// Everything that a tester does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The pin that each cycle pulses.
    pub clock: Option<PortBit>,
    /// The steps, in order.
    pub steps: Vec<Step>,
}

/// One step of a [`Program`].
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Names what the following steps do, for messages.
    Label(String),
    /// Changes inputs.
    Set(Vec<Level>),
    /// Runs one cycle for each bit of the streams, which are all equally long.
    Shift {
        /// What each of these inputs takes, cycle by cycle.
        drive: Vec<Stream>,
        /// What each of these outputs shows, cycle by cycle. A stream may end early.
        expect: Vec<Stream>,
    },
    /// Runs this many cycles.
    Run(u64),
    /// Compares outputs.
    Expect(Vec<Level>),
}

/// The values of one pin in consecutive cycles.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    /// The pin.
    pub pin: PortBit,
    /// Its values, the earliest first.
    pub bits: Bits,
}

impl Program {
    /// The program of a design: each self-test, then a test of its chains. A design with no test
    /// hardware has no steps.
    pub fn of(design: &Design) -> Self {
        let plan = &design.plan;
        let resting: Vec<Level> = plan.resting().collect();
        let mut steps = Vec::new();
        for session in &plan.sessions {
            steps.push(Step::Set(resting.clone()));
            for phase in &session.phases {
                steps.push(Step::Label(format!("{}: {}", session.name, phase.name)));
                steps.push(Step::Set(phase.set.clone()));
                steps.push(Step::Run(phase.cycles));
                steps.push(Step::Expect(phase.expect.clone()));
            }
        }
        if let Some(scan) = plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) {
            steps.push(Step::Label("scan chains".into()));
            steps.push(Step::Set(resting));
            flush_chains(scan, &mut steps);
        }
        Self { clock: plan.clock, steps }
    }

    /// Its length in clock cycles.
    pub fn cycles(&self) -> u64 {
        let cycles = |step: &Step| match step {
            Step::Shift { drive, .. } => drive.first().map_or(0, |stream| stream.bits.len() as u64),
            Step::Run(cycles) => *cycles,
            Step::Label(_) | Step::Set(_) | Step::Expect(_) => 0,
        };
        self.steps.iter().map(cycles).fold(0, u64::saturating_add)
    }
}

/// Shifts 00110 repeatedly through every chain. That takes each cell through all four pairs of
/// values, and its odd period shows a chain that is a cell too long or too short.
fn flush_chains(scan: &Scan, steps: &mut Vec<Step>) {
    const PERIOD: [bool; 5] = [false, false, true, true, false];
    let longest = scan.longest_chain();
    let wave =
        |from: usize, count: usize| PERIOD.into_iter().cycle().skip(from).take(count).collect();
    let drive = |from, count| {
        let stream = |pin| Stream { pin, bits: wave(from, count) };
        scan.chains.iter().map(|chain| stream(chain.input.pin)).collect()
    };
    let count = PERIOD.len() + 1;
    let expect = scan.chains.iter().map(|chain| Stream {
        pin: chain.output.pin,
        bits: wave(longest - chain.cells.len(), count),
    });
    let controls = scan.test_mode.iter().chain(&scan.enable);
    steps.push(Step::Set(controls.map(|line| Level::new(line.pin, true)).collect()));
    steps.push(Step::Shift { drive: drive(0, longest), expect: Vec::new() });
    steps.push(Step::Shift { drive: drive(longest, count), expect: expect.collect() });
}
