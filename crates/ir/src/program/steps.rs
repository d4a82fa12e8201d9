//! A test program as a list of steps, with the clocks that each step pulses.

use std::collections::BTreeMap;

use crate::PortBit;
use crate::plan::{Level, Stream};
use crate::tap::Response;

/// Everything that a tester does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The main test clock. Each cycle pulses it, unless [`Program::clocks_at`] says otherwise.
    pub clock: Option<PortBit>,
    /// A clock that runs all the time beside a TAP's TCK. It may be in any phase, but no slower.
    pub system_clock: Option<PortBit>,
    /// Further clocks that run as `system_clock` does, each in a phase of its own.
    pub other_system_clocks: Vec<PortBit>,
    /// The steps, in order.
    pub steps: Vec<Step>,
    /// The clocks of each step that does not pulse just the main test clock.
    clocking: BTreeMap<usize, Vec<PortBit>>,
    /// What is known of the bits that a step compares.
    pub(super) comparisons: BTreeMap<usize, Comparison>,
}

/// One step of a [`Program`].
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Names what the following steps do, for messages.
    Label(String),
    /// Changes inputs.
    Set(Vec<Level>),
    /// Runs one cycle for each bit of the driven streams, which are all equally long.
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

impl Step {
    /// The number of clock cycles that the step takes.
    pub fn cycles(&self) -> u64 {
        match self {
            Self::Shift { drive, .. } => drive.first().map_or(0, |stream| stream.bits.len() as u64),
            Self::Run(cycles) => *cycles,
            Self::Label(_) | Self::Set(_) | Self::Expect(_) => 0,
        }
    }
}

/// Where the bits that one step compares come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    /// The step compares this response at the pins.
    AtPins(Response),
    /// The step is part of one of the TAP's data scans.
    InScan {
        /// The scan, as a place in [`Tap::scans`](crate::tap::Tap::scans).
        scan: usize,
        /// The number of bits of the scan that came out before the step.
        first_bit: usize,
    },
}

impl Program {
    /// A program with no steps yet, on the main test clock `clock`.
    pub(super) fn new(clock: Option<PortBit>) -> Self {
        Self {
            clock,
            system_clock: None,
            other_system_clocks: Vec::new(),
            steps: Vec::new(),
            clocking: BTreeMap::new(),
            comparisons: BTreeMap::new(),
        }
    }

    /// The length of the program in clock cycles.
    pub fn cycles(&self) -> u64 {
        self.steps.iter().map(Step::cycles).fold(0, u64::saturating_add)
    }

    /// The clocks that pulse in each cycle of the step at this place in [`Program::steps`].
    pub fn clocks_at(&self, step: usize) -> &[PortBit] {
        self.clocking.get(&step).map_or(self.clock.as_slice(), Vec::as_slice)
    }

    /// Every clock that the tester pulses in some step, the main test clock first.
    pub fn pulsed_clocks(&self) -> Vec<PortBit> {
        let mut clocks: Vec<PortBit> = self.clock.into_iter().collect();
        for &clock in self.clocking.values().flatten() {
            if !clocks.contains(&clock) {
                clocks.push(clock);
            }
        }
        clocks
    }

    /// Every clock that runs all the time.
    pub fn system_clocks(&self) -> impl Iterator<Item = PortBit> {
        self.system_clock.into_iter().chain(self.other_system_clocks.iter().copied())
    }

    /// The response that the step at this place compares at the pins, if the plan names one.
    pub fn response_at(&self, step: usize) -> Option<Response> {
        match self.comparisons.get(&step)? {
            Comparison::AtPins(response) => Some(*response),
            Comparison::InScan { .. } => None,
        }
    }

    /// Appends the steps of another program for the same design.
    pub fn append(&mut self, other: Self) {
        let offset = self.steps.len();
        for (step, clocks) in other.clocking {
            self.clocking.insert(offset + step, clocks);
        }
        for (step, comparison) in other.comparisons {
            self.comparisons.insert(offset + step, comparison);
        }
        self.steps.extend(other.steps);
    }

    /// Appends a step that pulses `clocks` in each of its cycles.
    pub(super) fn push_clocked(&mut self, step: Step, clocks: &[PortBit]) {
        if clocks != self.clock.as_slice() {
            self.clocking.insert(self.steps.len(), clocks.to_vec());
        }
        self.steps.push(step);
    }

    /// Records where the bits that the last step compares come from.
    pub(super) fn explain_last_step(&mut self, comparison: Comparison) {
        self.comparisons.insert(self.steps.len() - 1, comparison);
    }
}
