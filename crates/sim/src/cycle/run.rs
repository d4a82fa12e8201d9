//! Plays a test program on a simulated chip, and reports the outputs that are not as expected.

use std::fmt;
use std::ops::ControlFlow;

use bistro_ir::PortBit;
use bistro_ir::plan::Stream;
use bistro_ir::program::{ExpectedBit, Program, Step};

use super::chip::Chip;

/// The cycles between two reports of progress.
const PROGRESS_INTERVAL: u64 = 256;

/// An output that was not what the program expected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    label: String,
    cycle: u64,
    pin: String,
    expected: bool,
    found: Option<bool>,
    source: Box<ExpectedBit>,
}

impl Mismatch {
    /// The number of cycles of the program that had run before the comparison.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// The pattern, the chain and the scan cell that the expected bit comes from.
    pub fn source(&self) -> &ExpectedBit {
        &self.source
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { label, cycle, pin, .. } = self;
        let expected = u8::from(self.expected);
        let found = match self.found {
            Some(true) => "1",
            Some(false) => "0",
            None => "unknown",
        };
        write!(f, "{label}: after {cycle} cycles `{pin}` is {found}, not {expected}")
    }
}

impl Chip<'_> {
    /// Runs a program up to its first mismatch.
    pub fn run(&mut self, program: &Program) -> Result<(), Mismatch> {
        self.mismatches(program, 1).pop().map_or(Ok(()), Err)
    }

    /// Runs a program to its end, or until it has found `most` mismatches, and returns them.
    pub fn mismatches(&mut self, program: &Program, most: usize) -> Vec<Mismatch> {
        for clock in program.pulsed_clocks() {
            self.set(clock, false);
        }
        let mut tester = Tester {
            chip: self,
            program,
            label: "",
            cycle: 0,
            total_cycles: program.cycles(),
            mismatches: Vec::new(),
            most,
        };
        for place in 0..program.steps.len() {
            if tester.step(place).is_break() {
                break;
            }
        }
        tester.mismatches
    }
}

struct Tester<'a, 'b> {
    chip: &'a mut Chip<'b>,
    program: &'a Program,
    /// The last label that the program gave.
    label: &'a str,
    cycle: u64,
    total_cycles: u64,
    mismatches: Vec<Mismatch>,
    /// The number of mismatches at which to stop.
    most: usize,
}

/// A comparison's index in the program.
#[derive(Clone, Copy)]
struct Moment {
    step: usize,
    cycle_in_step: usize,
}

impl Tester<'_, '_> {
    /// Runs the step at this index in the program.
    fn step(&mut self, step: usize) -> ControlFlow<()> {
        match &self.program.steps[step] {
            Step::Label(label) => self.label = label,
            Step::Set(levels) => {
                for level in levels {
                    self.chip.set(level.pin, level.high);
                }
            }
            Step::Run(cycles) => {
                for _ in 0..*cycles {
                    self.pulse(step);
                }
            }
            Step::Expect(levels) => {
                for level in levels {
                    self.compare(Moment { step, cycle_in_step: 0 }, level.pin, level.high)?;
                }
            }
            Step::Shift { drive, expect } => self.shift(step, drive, expect)?,
        }
        ControlFlow::Continue(())
    }

    fn shift(&mut self, step: usize, drive: &[Stream], expect: &[Stream]) -> ControlFlow<()> {
        for cycle_in_step in 0..drive.first().map_or(0, |stream| stream.bits.len()) {
            for stream in drive {
                self.chip.set(stream.pin, stream.bits[cycle_in_step]);
            }
            for stream in expect {
                if let Some(&expected) = stream.bits.get(cycle_in_step) {
                    self.compare(Moment { step, cycle_in_step }, stream.pin, expected)?;
                }
            }
            self.pulse(step);
        }
        ControlFlow::Continue(())
    }

    /// One cycle of a step. Each clock that runs all the time has one cycle too, which is the
    /// slowest that it may be.
    fn pulse(&mut self, step: usize) {
        let clocks = self.program.clocks_at(step);
        if !clocks.is_empty() {
            self.chip.pulse_together(clocks);
        }
        for clock in self.program.system_clocks() {
            self.chip.pulse(clock);
        }
        self.cycle += 1;
        if self.cycle.is_multiple_of(PROGRESS_INTERVAL) {
            tracing::trace!(
                target: "progress",
                task = "cycle simulation",
                done = self.cycle,
                total = self.total_cycles
            );
        }
    }

    fn compare(&mut self, moment: Moment, pin: PortBit, expected: bool) -> ControlFlow<()> {
        let design = self.chip.design;
        let found = self.chip.get(design.netlist.net_of(pin));
        if found == Some(expected) {
            return ControlFlow::Continue(());
        }
        if self.mismatches.len() < self.most {
            let source = self.program.expected_bit(design, moment.step, pin, moment.cycle_in_step);
            self.mismatches.push(Mismatch {
                label: self.label.into(),
                cycle: self.cycle,
                pin: design.netlist.bit_name(pin),
                expected,
                found,
                source: Box::new(source),
            });
        }
        if self.mismatches.len() < self.most {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}
