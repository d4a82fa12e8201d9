//! Grades the self-test of a data path, by sequential simulation of the whole netlist.
//!
//! The data path and its controllers are also counted apart, because the self-test is built for
//! the data path, and exercises the controllers only in passing.

use bistro_ir::plan::{Method, RegisterTest, Session};
use bistro_ir::{Design, Result};
use bistro_logic::data_path::controller_nets;
use serde::Serialize;

use crate::capture::{Capture, Listing};
use crate::faults::{Class, Classes};
use crate::faults::{Coverage, Fault, HardFault, Model, Proof, percentage};
use crate::lanes::Instructions;
use crate::sequential::{from_plan_file, simulate_session};

/// The conflicts that SAT may spend on one fault. It is far below the default effort, which
/// bounds the time that a few hard faults can add to a stage.
const SAT_CONFLICTS: u64 = 20_000;

/// The coverage of the data path, and beside it the coverage of its controllers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Shares {
    /// The detected faults of the data path, as a percentage of all its faults.
    pub data_path_fault_coverage: f64,
    /// The detected faults of the data path, as a percentage of those that are not proved redundant
    /// in normal mode.
    pub data_path_test_coverage: f64,
    /// The detected faults of the controllers, as a percentage of all their faults.
    pub controller_fault_coverage: f64,
    /// The detected faults of the controllers, as a percentage of those that are not proved
    /// redundant in normal mode.
    pub controller_test_coverage: f64,
}

/// What a session achieves.
#[non_exhaustive]
pub struct Grade {
    /// The cycle in which the tester first sees each fault.
    pub coverage: Coverage,
    /// What is proved about the undetected faults.
    pub proof: Proof,
    /// The number of undetected faults under which some compared bit is unknown.
    pub possibly_detected: usize,
    /// The coverage of the data path and of its controllers, counted apart.
    pub shares: Shares,
    /// Some of the faults that are missed, and those that are detected last.
    pub hardest: Vec<HardFault>,
}

/// The user's logic in normal mode, as if every flip-flop were scanned. Its faults are those on
/// which the self-test is graded.
pub fn capture(design: &Design, test: &RegisterTest) -> Result<Capture> {
    Capture::isolated(design, &test.inputs, Listing::Own)
}

/// Grades a session. A fault is detected if a bit that the tester compares is known to be wrong.
#[deny(clippy::wildcard_enum_match_arm, reason = "each new method needs its own fault list")]
pub fn grade(design: &Design, session: &Session) -> Result<Grade> {
    let capture = match &session.method {
        Method::Registers(test) => capture(design, test)?,
        Method::Sequence | Method::Stumps(_) | Method::Circular(_) => Capture::new(design)?,
        Method::Requested(_) => return Err(from_plan_file(session)),
        _ => return Err(session.unsupported("grade")),
    };
    let faults = capture.faults();
    let detections = simulate_session(design, session, faults, Instructions::Auto)?;
    let possibly_detected = detections.possibly_detected();
    let coverage = detections.seen;
    let mut classes = capture.classify(design, &coverage, SAT_CONFLICTS)?;
    classes.mark_possibly_detected(&possibly_detected);
    Ok(Grade {
        proof: classes.proof(),
        possibly_detected: classes.count(Class::PossiblyDetected),
        shares: shares(design, faults, &classes),
        hardest: classes.hardest(design, (faults, Model::Stuck), &coverage),
        coverage,
    })
}

/// Counts of the faults in one part of a design.
#[derive(Default)]
struct Tally {
    faults: usize,
    detected: usize,
    redundant: usize,
}

impl Tally {
    fn fault_coverage(&self) -> f64 {
        percentage(self.detected, self.faults)
    }

    fn test_coverage(&self) -> f64 {
        percentage(self.detected, self.faults - self.redundant)
    }
}

fn shares(design: &Design, faults: &[Fault], classes: &Classes) -> Shares {
    let controller_nets =
        design.data_path.as_ref().map(|path| controller_nets(design, path)).unwrap_or_default();
    let mut data_path = Tally::default();
    let mut controllers = Tally::default();
    for (fault, &class) in faults.iter().zip(classes.of_faults()) {
        let is_in_controller = controller_nets.contains(fault.first_net(design));
        let tally = if is_in_controller { &mut controllers } else { &mut data_path };
        tally.faults += 1;
        tally.detected += usize::from(class == Class::Detected);
        tally.redundant += usize::from(class == Class::Redundant);
    }
    Shares {
        data_path_fault_coverage: data_path.fault_coverage(),
        data_path_test_coverage: data_path.test_coverage(),
        controller_fault_coverage: controllers.fault_coverage(),
        controller_test_coverage: controllers.test_coverage(),
    }
}
