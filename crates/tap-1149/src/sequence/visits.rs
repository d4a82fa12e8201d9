//! Turns any test program into visits to the data registers, which give the design exactly its cycles.
//!
//! A visit captures the outputs, gives the pulse that the visit before asked for, shifts the chains, sets
//! the inputs, and then runs. Most do only some of that. A stream that is no load of the chains costs a
//! visit for each cycle.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::plan::{Level, SerialPath, SerialPaths, Stream};
use bistro_ir::program::Step;
use bistro_ir::{Design, Error, Origin, PortBit, Result};
use bistro_logic::fsm::Levels;

use crate::layout::Purpose;

#[derive(Clone, Debug, Default)]
pub(super) struct Visit {
    pub(super) label: String,
    pub(super) expected: BTreeMap<PortBit, bool>,
    /// For each chain, what it is loaded with and what it must have held, from its input on.
    pub(super) paths: Vec<(Levels, Levels)>,
    pub(super) levels: BTreeMap<PortBit, bool>,
    pub(super) run: u64,
    /// Whether the next visit starts with a pulse.
    pub(super) pulses: bool,
    /// Whether it sets or looks at a pin of the user's.
    uses_boundary: bool,
}

impl Visit {
    pub(super) fn purpose(&self) -> Purpose {
        match (self.paths.is_empty(), self.uses_boundary) {
            (false, _) => Purpose::Scan,
            (true, true) => Purpose::Step,
            (true, false) => Purpose::Session,
        }
    }
}

pub(super) struct Translator<'a> {
    design: &'a Design,
    serial: Option<&'a SerialPaths>,
    visits: Vec<Visit>,
    /// The visit to come, with what it must capture and the levels so far.
    next: Visit,
    /// The cycles that no visit gives yet.
    cycles: u64,
    is_shifting: bool,
    /// The test inputs that are not at rest during some load.
    needed_in_loads: BTreeSet<PortBit>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(design: &'a Design, serial: Option<&'a SerialPaths>) -> Self {
        let next = Visit {
            levels: design.plan.resting().map(|level| (level.pin, level.high)).collect(),
            ..Visit::default()
        };
        Self {
            design,
            serial,
            visits: Vec::new(),
            next,
            cycles: 0,
            is_shifting: false,
            needed_in_loads: BTreeSet::new(),
        }
    }

    pub(super) fn apply(&mut self, steps: &[Step]) -> Result<()> {
        steps.iter().try_for_each(|step| match step {
            Step::Label(label) => {
                label.clone_into(&mut self.next.label);
                Ok(())
            }
            Step::Set(levels) => levels.iter().try_for_each(|&level| self.set(level)),
            Step::Expect(levels) => levels.iter().try_for_each(|&level| self.expect(level)),
            Step::Run(cycles) => self.run(*cycles),
            Step::Shift { drive, expect } if self.is_shifting => self.load(drive, expect),
            Step::Shift { drive, expect } => {
                (0..drive.first().map_or(0, |stream| stream.bits.len())).try_for_each(|cycle| {
                    let level =
                        |stream: &Stream| Some(Level::new(stream.pin, *stream.bits.get(cycle)?));
                    drive.iter().filter_map(level).try_for_each(|level| self.set(level))?;
                    expect.iter().filter_map(level).try_for_each(|level| self.expect(level))?;
                    self.run(1)
                })
            }
        })
    }

    pub(super) fn finish(mut self) -> (Vec<Visit>, BTreeSet<PortBit>) {
        self.give_cycles();
        if self.is_due() || self.visits.last().is_some_and(|last| last.run > 0) {
            self.visit();
        }
        (self.visits, self.needed_in_loads)
    }

    fn cannot(&self, what: &str) -> Error {
        Error::new(format!("the port cannot run a test that {what}"))
            .remedy("correct the stage that made the test, or leave the port out")
    }

    fn is_users(&self, pin: PortBit) -> bool {
        self.design.netlist[pin.port].origin != Origin::Test
    }

    fn paths(&self) -> &'a [SerialPath] {
        self.serial.map_or(&[], |serial| &serial.paths)
    }

    /// Whether the next visit has something to capture, or a pulse to give.
    fn is_due(&self) -> bool {
        !self.next.expected.is_empty() || self.visits.last().is_some_and(|last| last.pulses)
    }

    fn visit(&mut self) {
        let next = Visit { levels: self.next.levels.clone(), ..Visit::default() };
        self.visits.push(std::mem::replace(&mut self.next, next));
    }

    /// The last visit, after as many more as it takes for that to suit.
    fn last(&mut self, suits: impl Fn(&Self, &Visit) -> bool) -> &mut Visit {
        while !self.visits.last().is_some_and(|last| suits(self, last)) {
            self.visit();
        }
        self.visits.last_mut().expect("one suits")
    }

    fn set(&mut self, Level { pin, high }: Level) -> Result<()> {
        if self.serial.is_some_and(|serial| serial.shift == pin) {
            self.is_shifting = high;
        } else if self.next.levels.get(&pin) != Some(&high) {
            if self.paths().iter().any(|path| path.input == pin) {
                return Err(self.cannot("drives a chain's input while it does not shift"));
            }
            self.give_cycles();
            let is_users = self.is_users(pin);
            let last = self.last(|this, last| !this.is_due() && last.run == 0);
            last.levels.insert(pin, high);
            last.uses_boundary |= is_users;
            self.next.levels.insert(pin, high);
        }
        Ok(())
    }

    fn expect(&mut self, Level { pin, high }: Level) -> Result<()> {
        if self.is_shifting || self.paths().iter().any(|path| path.output == pin) {
            return Err(
                self.cannot("looks at a chain's output, or at a pin while the chains shift")
            );
        }
        self.give_cycles();
        self.last(|_, last| !last.pulses);
        self.next.uses_boundary |= self.is_users(pin);
        self.next.expected.insert(pin, high);
        Ok(())
    }

    fn run(&mut self, cycles: u64) -> Result<()> {
        self.cycles = self.cycles.saturating_add(cycles);
        match self.is_shifting && cycles > 0 || self.cycles >= 1 << 47 {
            true => Err(self.cannot("has no end, or that shifts without data")),
            false => Ok(()),
        }
    }

    fn give_cycles(&mut self) {
        match std::mem::take(&mut self.cycles) {
            0 => {}
            1 => self.last(|_, last| !last.pulses).pulses = true,
            cycles => {
                self.last(|this, last| {
                    !this.is_due() && last.run == 0 && last.purpose() == Purpose::Session
                })
                .run = cycles
            }
        }
    }

    fn load(&mut self, drive: &[Stream], expect: &[Stream]) -> Result<()> {
        let path = |path: &SerialPath| {
            let load = drive
                .iter()
                .find(|stream| stream.pin == path.input)
                .filter(|stream| stream.bits.len() >= path.length)?;
            let shown = expect
                .iter()
                .find(|stream| stream.pin == path.output)
                .map_or(&[][..], |stream| &stream.bits);
            let held = (0..path.length).rev().map(|cycle| shown.get(cycle).copied());
            (shown.len() <= path.length)
                .then(|| (load.bits.iter().rev().copied().map(Some).collect(), held.collect()))
        };
        let is_in_test_mode = self
            .serial
            .and_then(|serial| serial.test_mode)
            .is_none_or(|pin| self.next.levels.get(&pin) == Some(&true));
        let are_ends = drive.len() == self.paths().len()
            && expect
                .iter()
                .all(|stream| self.paths().iter().any(|path| path.output == stream.pin));
        let paths: Option<Vec<_>> = self.paths().iter().map(path).collect();
        let paths = paths
            .filter(|_| is_in_test_mode && are_ends)
            .ok_or_else(|| self.cannot("shifts other than whole chains in test mode"))?;
        self.give_cycles();
        let changed =
            self.design.plan.resting().filter(|level| self.next.levels[&level.pin] != level.high);
        self.needed_in_loads.extend(changed.map(|level| level.pin));
        self.next.paths = paths;
        self.visit();
        Ok(())
    }
}
