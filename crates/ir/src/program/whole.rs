//! The whole program of a design, put together from its parts.

use super::steps::Program;
use super::through_tap;
use crate::Design;

impl Program {
    /// The program of a design: its sessions as scheduled, a test of its chains, and then each
    /// scan test. A chip with a TAP runs them all through the TAP. A design with no test hardware
    /// and no patterns has no steps.
    pub fn of(design: &Design) -> Self {
        if let Some(tap) = &design.tap {
            return through_tap::program(design, tap);
        }
        let mut program = Self::new(design.plan.clock);
        for lanes in design.plan.scheduled_sessions() {
            program.append(Self::of_lanes(design, &lanes));
        }
        program.append(Self::of_chains(design));
        for test in &design.plan.scan_tests {
            program.append(Self::of_scan_test(design, test));
        }
        program
    }
}
