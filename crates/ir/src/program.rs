//! The test program: what a tester does at the pins, derived from the plan.
//!
//! The testbench and every other rendering come from here, and so does our own simulation.
//! A cycle starts with the clock low. Inputs change, outputs are compared, and then the clock
//! rises and falls. An input that no step sets stays unknown.

use crate::plan::{Level, Scan, ScanTest, Session, Stream};
use crate::{Bits, Design, PortBit};

/// Everything that a tester does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The pin that each cycle pulses.
    pub clock: Option<PortBit>,
    /// A second clock, which runs all the time. It may be in any phase, but no slower.
    pub system_clock: Option<PortBit>,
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

impl Program {
    /// The program of a design: each self-test, a test of its chains, and then each scan test. A
    /// design with no test hardware and no patterns has no steps. One with a port runs them through that.
    pub fn of(design: &Design) -> Self {
        let plan = &design.plan;
        if let Some(tap) = &design.tap {
            let steps = crate::tap::steps(design, tap);
            return Self { clock: Some(tap.pins.tck), system_clock: tap.system_clock, steps };
        }
        let sessions = plan.sessions.iter().map(|session| Self::of_session(design, session));
        let patterns = plan.scan_tests.iter().map(|test| Self::of_scan_test(design, test));
        let parts = sessions.chain([Self::of_chains(design)]).chain(patterns);
        Self::new(design, parts.flat_map(|part| part.steps).collect())
    }

    fn new(design: &Design, steps: Vec<Step>) -> Self {
        Self { clock: design.plan.clock, system_clock: None, steps }
    }

    /// The program of one scan test alone.
    pub fn of_scan_test(design: &Design, test: &ScanTest) -> Self {
        let scan = design.plan.scan.clone().unwrap_or_default();
        let test_mode = scan.test_mode.map(|line| Level::new(line.pin, true));
        let mut steps = vec![
            Step::Set(design.plan.resting().collect()),
            Step::Set(test_mode.into_iter().collect()),
        ];
        apply_patterns(&scan, test, &mut steps);
        Self::new(design, steps)
    }

    /// The test of the chains alone.
    pub fn of_chains(design: &Design) -> Self {
        let (plan, mut steps) = (&design.plan, Vec::new());
        if let Some(scan) = plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) {
            steps.extend([Step::Label("scan chains".into()), Step::Set(plan.resting().collect())]);
            flush_chains(scan, &mut steps);
        }
        Self::new(design, steps)
    }

    /// The program of one self-test alone.
    pub fn of_session(design: &Design, session: &Session) -> Self {
        let mut steps = vec![Step::Set(design.plan.resting().collect())];
        for phase in &session.phases {
            steps.extend([
                Step::Label(format!("{}: {}", session.name, phase.name)),
                Step::Set(phase.set.clone()),
                match phase.drive.is_empty() {
                    true => Step::Run(phase.cycles),
                    false => {
                        Step::Shift { drive: phase.drive.clone(), expect: phase.observe.clone() }
                    }
                },
                Step::Expect(phase.expect.clone()),
            ]);
        }
        Self::new(design, steps)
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

/// Each load goes in while the response before it comes out.
fn apply_patterns(scan: &Scan, test: &ScanTest, steps: &mut Vec<Step>) {
    let enable = |high| scan.enable.map(|line| Level::new(line.pin, high));
    let levels = |pins: &[PortBit], bits: &Bits| {
        pins.iter().zip(bits.iter()).map(|(&pin, &high)| Level::new(pin, high)).collect::<Vec<_>>()
    };
    let shift = |steps: &mut Vec<Step>, load: &[bool], unload: Option<&Bits>| {
        let (drive, expect) = (scan.load(load), scan.unload(unload.map_or(&[], |bits| bits)));
        if !drive.is_empty() {
            steps.extend([
                Step::Set(enable(true).into_iter().collect()),
                Step::Shift { drive, expect },
            ]);
        }
    };
    let mut unload = None;
    for (number, pattern) in (1..).zip(&test.patterns) {
        shift(steps, &pattern.load, unload.replace(&pattern.unload));
        steps.push(Step::Label(format!("{}: pattern {number}", test.name)));
        let groups = (0..)
            .zip(&scan.capture)
            .map(|(group, line)| Level::new(line.pin, group == pattern.group));
        steps.push(Step::Set(groups.chain(enable(false)).collect()));
        for (cycle, inputs) in (1..).zip(&pattern.inputs) {
            steps.push(Step::Set(levels(&test.inputs, inputs)));
            steps.extend(
                (cycle == pattern.inputs.len())
                    .then(|| Step::Expect(levels(&test.outputs, &pattern.outputs))),
            );
            steps.push(Step::Run(1));
        }
    }
    unload.iter().for_each(|unload| shift(steps, &vec![false; unload.len()], Some(unload)));
}
