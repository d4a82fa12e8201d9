//! The programs of sessions: each phase sets inputs, runs, and compares outputs.

use super::concurrent;
use super::steps::{Program, Step};
use crate::Design;
use crate::plan::{Method, Session};

impl Program {
    /// The program of one session alone. A session whose hardware is not built yet has no steps.
    pub fn of_session(design: &Design, session: &Session) -> Self {
        let plan = &design.plan;
        let mut program = Self::new(plan.clock);
        if matches!(session.method, Method::Requested(_)) {
            return program;
        }
        program.steps.push(Step::Set(plan.resting().collect()));
        for phase in &session.phases {
            program.steps.push(Step::Label(format!("{}: {}", session.name, phase.name)));
            program.steps.push(Step::Set(phase.set.clone()));
            let cycles = if phase.drive.is_empty() {
                Step::Run(phase.cycles)
            } else {
                Step::Shift { drive: phase.drive.clone(), expect: phase.observe.clone() }
            };
            program.push_clocked(cycles, plan.clocks_in(session, phase));
            program.steps.push(Step::Expect(phase.expect.clone()));
        }
        program
    }

    /// The program of one step of the
    /// [schedule](crate::plan::TestPlan::scheduled_sessions). The lanes run at the same time.
    pub fn of_lanes(design: &Design, lanes: &[Vec<&Session>]) -> Self {
        let [sessions] = lanes else { return concurrent::program(&design.plan, lanes) };
        let mut program = Self::new(design.plan.clock);
        for session in sessions {
            program.append(Self::of_session(design, session));
        }
        program
    }
}
