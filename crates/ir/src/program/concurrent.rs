//! The program of instruments that run at the same time.
//!
//! Each instrument is a lane of phases. The program runs until the next phase ends in any lane,
//! compares that phase's outputs, starts the lane's next phase, and goes on. A cycle pulses the
//! clocks of all the phases that are under way.

use std::collections::{BTreeSet, VecDeque};

use super::steps::{Program, Step};
use crate::PortBit;
use crate::plan::{Level, Phase, Session, Stream, TestPlan};

/// A phase in its lane.
#[derive(Clone, Copy)]
struct Turn<'a> {
    session: &'a Session,
    phase: &'a Phase,
    /// Whether this is the first phase of its session.
    opens_session: bool,
}

impl Turn<'_> {
    fn label(&self) -> Step {
        Step::Label(format!("{}: {}", self.session.name, self.phase.name))
    }
}

/// One instrument's progress through its sessions.
struct Lane<'a> {
    /// The phase that is under way.
    current: Option<Turn<'a>>,
    /// The cycles of that phase that have run.
    elapsed: u64,
    waiting: VecDeque<Turn<'a>>,
    /// The resting levels of the instrument's own inputs, from which each session starts.
    resting: Vec<Level>,
}

pub(super) fn program(plan: &TestPlan, lanes: &[Vec<&Session>]) -> Program {
    let mut program = Program::new(plan.clock);
    program.steps.push(Step::Set(plan.resting().collect()));
    let mut lanes: Vec<Lane> = lanes.iter().map(|sessions| Lane::new(plan, sessions)).collect();
    loop {
        for lane in &mut lanes {
            lane.pass_finished_phases(&mut program);
        }
        let Some(cycles) = lanes.iter().filter_map(Lane::remaining).min() else { return program };
        run_together(&mut program, plan, &mut lanes, cycles);
    }
}

/// Runs every lane for `cycles`, which takes none of them past the end of its phase.
fn run_together(program: &mut Program, plan: &TestPlan, lanes: &mut [Lane], cycles: u64) {
    let mut drive = Vec::new();
    let mut expect = Vec::new();
    let mut pulsed: BTreeSet<PortBit> = BTreeSet::new();
    for lane in lanes {
        let Some(Turn { session, phase, .. }) = lane.current else { continue };
        let slice = |stream: &Stream| {
            let bits = stream.bits.iter().skip(lane.elapsed as usize).take(cycles as usize);
            Stream { pin: stream.pin, bits: bits.copied().collect() }
        };
        drive.extend(phase.drive.iter().map(slice));
        expect.extend(phase.observe.iter().map(slice));
        pulsed.extend(plan.clocks_in(session, phase));
        lane.elapsed += cycles;
    }

    let mut clocks = plan.clock_pins();
    clocks.retain(|clock| pulsed.contains(clock));
    let step = if drive.is_empty() { Step::Run(cycles) } else { Step::Shift { drive, expect } };
    program.push_clocked(step, &clocks);
}

impl<'a> Lane<'a> {
    fn new(plan: &TestPlan, sessions: &[&'a Session]) -> Self {
        let mut waiting = VecDeque::new();
        let mut inputs = BTreeSet::new();
        for &session in sessions {
            for (place, phase) in session.phases.iter().enumerate() {
                waiting.push_back(Turn { session, phase, opens_session: place == 0 });
                inputs.extend(phase.inputs());
            }
        }
        let resting = plan.resting().filter(|level| inputs.contains(&level.pin)).collect();
        Self { current: None, elapsed: 0, waiting, resting }
    }

    /// The cycles that are left of the current phase, unless the lane has finished.
    fn remaining(&self) -> Option<u64> {
        Some(self.current?.phase.cycles - self.elapsed)
    }

    /// Ends each phase that has had its cycles, and starts the next.
    fn pass_finished_phases(&mut self, program: &mut Program) {
        while self.remaining().is_none_or(|cycles| cycles == 0) {
            if let Some(finished) = self.current {
                program.steps.push(finished.label());
                program.steps.push(Step::Expect(finished.phase.expect.clone()));
            }
            self.current = self.waiting.pop_front();
            self.elapsed = 0;
            let Some(next) = self.current else { return };
            program.steps.push(next.label());
            if next.opens_session {
                program.steps.push(Step::Set(self.resting.clone()));
            }
            program.steps.push(Step::Set(next.phase.set.clone()));
        }
    }
}
