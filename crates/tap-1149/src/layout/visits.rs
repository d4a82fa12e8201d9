//! Translates a test program into visits to test data registers, which give the design exactly the
//! cycles of that program.
//!
//! A visit is one data scan, and the stay in Run-Test/Idle after it. In this order, it
//!
//! 1. captures the outputs,
//! 2. gives the clock pulse that the visit before it asked for,
//! 3. shifts the paths of a serial group,
//! 4. sets the inputs, and
//! 5. runs for a counted number of cycles.
//!
//! Most visits do only some of that. The translator packs the program's steps into as few visits
//! as this order allows. A stream of bits that loads the serial paths takes one visit. Any other
//! stream, such as that of a control line with no test controller, takes a visit for each of its
//! cycles.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::plan::{Level, SerialPath, Stream};
use bistro_ir::program::{Program, Step};
use bistro_ir::tap::Response;
use bistro_ir::{Design, Error, Origin, PortBit, Result};
use bistro_logic::fsm::Levels;

use super::model::{Purpose, SerialGroup};

/// A run with this many cycles would take years, so it is taken for a mistake.
const ENDLESS_RUN: u64 = 1 << 47;

#[derive(Clone, Debug, Default)]
pub(crate) struct Visit {
    pub(crate) label: String,
    /// The levels that the outputs must have when the visit starts.
    pub(crate) expected: BTreeMap<PortBit, bool>,
    /// Which response of the test plan the visit compares, if any. It lets a mismatch be traced.
    pub(crate) response: Option<Response>,
    /// The shift of a serial group, if the visit has one.
    pub(crate) shift: Option<Shift>,
    /// The levels that the visit leaves on the inputs.
    pub(crate) levels: BTreeMap<PortBit, bool>,
    /// The cycles of the run that ends the visit.
    pub(crate) run: u64,
    /// Whether the next visit starts with a pulse.
    pub(crate) pulses: bool,
    /// The test clocks that take the run and the pulse.
    pub(crate) clocks: Vec<PortBit>,
    /// Whether the visit sets or compares a pin of the user's, and so needs the boundary register.
    uses_boundary: bool,
}

/// One shift through all the paths of a serial group.
#[derive(Clone, Debug)]
pub(crate) struct Shift {
    pub(crate) group: usize,
    pub(crate) paths: Vec<PathShift>,
}

/// The bits of one serial path, each counted from the path's input.
#[derive(Clone, Debug)]
pub(crate) struct PathShift {
    /// What the path is loaded with.
    pub(crate) load: Levels,
    /// What the path must have held before.
    pub(crate) expected: Levels,
}

impl Visit {
    /// Of SCAN, STEP and SESSION, the instruction with the shortest scan that can make the visit.
    pub(crate) fn purpose(&self) -> Purpose {
        if self.shift.is_some() {
            Purpose::Scan
        } else if self.uses_boundary {
            Purpose::Step
        } else {
            Purpose::Session
        }
    }
}

pub(super) struct Translator<'a> {
    design: &'a Design,
    groups: &'a [SerialGroup],
    visits: Vec<Visit>,
    /// The visit that is still to come, with what it must capture and the inputs' levels so far.
    next: Visit,
    /// The cycles of the program that no visit gives yet, and the test clocks that they pulse.
    pending_cycles: u64,
    pending_clocks: Vec<PortBit>,
    /// The serial group whose shift line the program has raised.
    shifting: Option<usize>,
    /// The test inputs that leave their resting levels, those of normal mode, during some load.
    needed_in_loads: BTreeSet<PortBit>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(design: &'a Design, groups: &'a [SerialGroup]) -> Self {
        let levels = design.plan.resting().map(|level| (level.pin, level.high)).collect();
        Self {
            design,
            groups,
            visits: Vec::new(),
            next: Visit { levels, ..Visit::default() },
            pending_cycles: 0,
            pending_clocks: Vec::new(),
            shifting: None,
            needed_in_loads: BTreeSet::new(),
        }
    }

    /// Translates those steps of a program that `is_wanted` accepts.
    pub(super) fn apply(
        &mut self,
        program: &Program,
        is_wanted: impl Fn(&Step) -> bool,
    ) -> Result<()> {
        for (place, step) in program.steps.iter().enumerate().filter(|(_, step)| is_wanted(step)) {
            let clocks = program.clocks_at(place);
            let response = program.response_at(place);
            match step {
                Step::Label(label) => label.clone_into(&mut self.next.label),
                Step::Set(levels) => {
                    for &level in levels {
                        self.set(level)?;
                    }
                }
                Step::Expect(levels) => {
                    for &level in levels {
                        self.expect(level, response)?;
                    }
                }
                Step::Run(cycles) => self.run(*cycles, clocks)?,
                Step::Shift { drive, expect } => match self.shifting {
                    Some(group) => self.load(group, drive, expect, clocks, response)?,
                    None => self.play_cycle_by_cycle(step.cycles(), drive, expect, clocks)?,
                },
            }
        }
        Ok(())
    }

    /// Returns the visits, and the test inputs that leave their resting levels during some load.
    pub(super) fn finish(mut self) -> (Vec<Visit>, BTreeSet<PortBit>) {
        self.give_pending_cycles();
        let ends_in_run = self.visits.last().is_some_and(|last| last.run > 0);
        if self.next_visit_is_due() || ends_in_run {
            self.start_visit();
        }
        (self.visits, self.needed_in_loads)
    }

    fn is_users(&self, pin: PortBit) -> bool {
        self.design.netlist[pin.port].origin != Origin::Test
    }

    fn all_paths(&self) -> impl Iterator<Item = &'a SerialPath> {
        self.groups.iter().flat_map(|group| &group.serial.paths)
    }

    /// Whether the next visit has something to capture, or a pulse to give.
    fn next_visit_is_due(&self) -> bool {
        !self.next.expected.is_empty() || self.visits.last().is_some_and(|last| last.pulses)
    }

    /// Appends the next visit to the list.
    fn start_visit(&mut self) {
        let after = Visit { levels: self.next.levels.clone(), ..Visit::default() };
        self.visits.push(std::mem::replace(&mut self.next, after));
    }

    /// Returns the last visit. First appends new visits until `suits` accepts the last one.
    fn last_visit(&mut self, suits: impl Fn(&Self, &Visit) -> bool) -> &mut Visit {
        while !self.visits.last().is_some_and(|last| suits(self, last)) {
            self.start_visit();
        }
        self.visits.last_mut().expect("the loop ends only when there is a visit")
    }

    fn set(&mut self, Level { pin, high }: Level) -> Result<()> {
        if let Some(group) = self.groups.iter().position(|group| group.serial.shift == pin) {
            return self.set_shift_line(group, high);
        }
        if self.next.levels.get(&pin) == Some(&high) {
            return Ok(());
        }
        if self.all_paths().any(|path| path.input == pin) {
            return Err(cannot_run("drives a chain's input while it does not shift"));
        }

        self.give_pending_cycles();
        let is_users = self.is_users(pin);
        let visit = self.last_visit(|this, last| !this.next_visit_is_due() && last.run == 0);
        visit.levels.insert(pin, high);
        visit.uses_boundary |= is_users;
        self.next.levels.insert(pin, high);
        Ok(())
    }

    /// The TAP drives a shift line itself, in Shift-DR, so this only notes what the program wants.
    fn set_shift_line(&mut self, group: usize, high: bool) -> Result<()> {
        match self.shifting {
            Some(other) if other != group && high => {
                return Err(cannot_run("shifts two groups of chains at once"));
            }
            Some(other) if other != group => {}
            _ => self.shifting = high.then_some(group),
        }
        Ok(())
    }

    fn expect(&mut self, Level { pin, high }: Level, response: Option<Response>) -> Result<()> {
        if self.shifting.is_some() || self.all_paths().any(|path| path.output == pin) {
            return Err(cannot_run(
                "looks at a chain's output, or at a pin while the chains shift",
            ));
        }
        self.give_pending_cycles();
        // A visit captures before it pulses, so a pulse that is still owed needs a visit first.
        self.last_visit(|_, last| !last.pulses);
        self.next.uses_boundary |= self.is_users(pin);
        self.next.expected.insert(pin, high);
        self.next.response = response.or(self.next.response);
        Ok(())
    }

    fn run(&mut self, cycles: u64, clocks: &[PortBit]) -> Result<()> {
        if cycles == 0 {
            return Ok(());
        }
        if self.pending_clocks != clocks {
            self.give_pending_cycles();
            self.pending_clocks = clocks.to_vec();
        }
        self.pending_cycles = self.pending_cycles.saturating_add(cycles);
        if self.shifting.is_some() || self.pending_cycles >= ENDLESS_RUN {
            return Err(cannot_run("has no end, or that shifts without data"));
        }
        Ok(())
    }

    /// Gives the pending cycles to a visit: a single one as a pulse, and more as a counted run.
    fn give_pending_cycles(&mut self) {
        let cycles = std::mem::take(&mut self.pending_cycles);
        let clocks = self.pending_clocks.clone();
        if cycles == 1 {
            // A visit has one set of clocks, for both its run and the pulse after that.
            let visit =
                self.last_visit(|_, last| !last.pulses && (last.run == 0 || last.clocks == clocks));
            visit.pulses = true;
            visit.clocks = clocks;
        } else if cycles > 1 {
            // Only the instruction SESSION has the counter.
            let visit = self.last_visit(|this, last| {
                !this.next_visit_is_due() && last.run == 0 && last.purpose() == Purpose::Session
            });
            visit.run = cycles;
            visit.clocks = clocks;
        }
    }

    /// Applies streams that are not a load of serial paths.
    fn play_cycle_by_cycle(
        &mut self,
        cycles: u64,
        drive: &[Stream],
        expect: &[Stream],
        clocks: &[PortBit],
    ) -> Result<()> {
        for cycle in 0..cycles as usize {
            let level = |stream: &Stream| Some(Level::new(stream.pin, *stream.bits.get(cycle)?));
            for input in drive.iter().filter_map(level) {
                self.set(input)?;
            }
            for output in expect.iter().filter_map(level) {
                self.expect(output, None)?;
            }
            self.run(1, clocks)?;
        }
        Ok(())
    }

    /// Applies streams that load every path of the serial group `group`.
    fn load(
        &mut self,
        group: usize,
        drive: &[Stream],
        expect: &[Stream],
        clocks: &[PortBit],
        response: Option<Response>,
    ) -> Result<()> {
        let SerialGroup { serial, clocks: shift_clocks, .. } = &self.groups[group];
        if clocks != shift_clocks {
            return Err(cannot_run("shifts chains on other clocks than their own"));
        }
        let is_in_test_mode =
            serial.test_mode.is_none_or(|pin| self.next.levels.get(&pin) == Some(&true));
        let is_path_output =
            |stream: &Stream| serial.paths.iter().any(|path| path.output == stream.pin);
        let uses_only_paths =
            drive.len() == serial.paths.len() && expect.iter().all(is_path_output);
        let paths: Option<Vec<PathShift>> =
            serial.paths.iter().map(|path| path_shift(path, drive, expect)).collect();
        let Some(paths) = paths.filter(|_| is_in_test_mode && uses_only_paths) else {
            return Err(cannot_run("shifts other than whole chains in test mode"));
        };

        self.give_pending_cycles();
        for level in self.design.plan.resting() {
            if self.next.levels[&level.pin] != level.high {
                self.needed_in_loads.insert(level.pin);
            }
        }
        self.next.shift = Some(Shift { group, paths });
        self.next.response = response.or(self.next.response);
        self.start_visit();
        Ok(())
    }
}

/// The bits that some streams load into one serial path, and expect from it. Returns `None` if they
/// do not fill the path, or if they compare more bits than it holds.
fn path_shift(path: &SerialPath, drive: &[Stream], expect: &[Stream]) -> Option<PathShift> {
    let driven = drive.iter().find(|stream| stream.pin == path.input)?;
    let shown = expect.iter().find(|stream| stream.pin == path.output);
    let shown: &[bool] = shown.map_or(&[], |stream| &stream.bits);
    if driven.bits.len() < path.length || shown.len() > path.length {
        return None;
    }
    // The last bit that goes in stays in the first cell, and the last cell comes out first.
    Some(PathShift {
        load: driven.bits.iter().rev().copied().map(Some).collect(),
        expected: (0..path.length).rev().map(|cycle| shown.get(cycle).copied()).collect(),
    })
}

fn cannot_run(what: &str) -> Error {
    Error::unsupported(format!("the TAP cannot run a test that {what}"))
        .remedy("correct the stage that made the test, or leave the TAP out")
}
