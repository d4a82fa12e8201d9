//! Plays a test program on a simulated chip.

use std::fmt;

use bistro_ir::PortBit;
use bistro_ir::program::{Program, Step};

use super::Chip;

/// An output that was not what the program expected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    label: String,
    cycle: u64,
    pin: String,
    expected: bool,
    found: Option<bool>,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { label, cycle, pin, .. } = self;
        let level = |level| match level {
            Some(true) => "1",
            Some(false) => "0",
            None => "unknown",
        };
        let (found, expected) = (level(self.found), level(Some(self.expected)));
        write!(f, "{label}: after {cycle} cycles `{pin}` is {found}, not {expected}")
    }
}

impl Chip<'_> {
    /// Runs a program up to its first mismatch.
    pub fn run(&mut self, program: &Program) -> Result<(), Mismatch> {
        let mut tester =
            Tester { chip: self, program, label: "", cycle: 0, total: program.cycles() };
        program.clock.iter().for_each(|&clock| tester.chip.set(clock, false));
        program.steps.iter().try_for_each(|step| tester.step(step))
    }
}

struct Tester<'a, 'b> {
    chip: &'a mut Chip<'b>,
    program: &'a Program,
    label: &'a str,
    cycle: u64,
    total: u64,
}

impl<'a> Tester<'a, '_> {
    fn step(&mut self, step: &'a Step) -> Result<(), Mismatch> {
        match step {
            Step::Label(label) => self.label = label,
            Step::Set(levels) => {
                levels.iter().for_each(|level| self.chip.set(level.pin, level.high))
            }
            Step::Run(cycles) => (0..*cycles).for_each(|_| self.pulse()),
            Step::Expect(levels) => {
                levels.iter().try_for_each(|level| self.expect(level.pin, level.high))?
            }
            Step::Shift { drive, expect } => {
                for cycle in 0..drive.first().map_or(0, |stream| stream.bits.len()) {
                    drive.iter().for_each(|stream| self.chip.set(stream.pin, stream.bits[cycle]));
                    for stream in expect.iter().filter(|stream| cycle < stream.bits.len()) {
                        self.expect(stream.pin, stream.bits[cycle])?;
                    }
                    self.pulse();
                }
            }
        }
        Ok(())
    }

    fn pulse(&mut self) {
        self.program
            .clock
            .iter()
            .chain(&self.program.system_clock)
            .for_each(|&clock| self.chip.pulse(clock));
        self.cycle += 1;
        if self.cycle.is_multiple_of(256) {
            tracing::trace!(target: "progress", task = "cycle simulation", done = self.cycle, total = self.total);
        }
    }

    fn expect(&mut self, pin: PortBit, expected: bool) -> Result<(), Mismatch> {
        let netlist = &self.chip.design.netlist;
        let found = self.chip.get(netlist.net_of(pin));
        if found == Some(expected) {
            return Ok(());
        }
        Err(Mismatch {
            label: self.label.into(),
            cycle: self.cycle,
            pin: netlist.bit_name(pin),
            expected,
            found,
        })
    }
}
