//! The coverage of a data path's self-test, by sequential simulation of the whole netlist.

use bistro_ir::plan::{Method, RegisterTest, Session};
use bistro_ir::{Design, Result};
use bistro_logic::data_path::controller_nets;
use serde::Serialize;

use crate::search::{Proof, Verdict};
use crate::sequential::simulate_session;
use crate::{Capture, Coverage, Instructions, percentage};

/// The conflicts that SAT may spend on one fault.
const EFFORT: u64 = 20_000;

/// The coverage of the data path, and beside it that of its controllers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Shares {
    /// Detected over all faults of the data path, as a percentage.
    pub data_path_fault_coverage: f64,
    /// The same without those that are proved redundant in normal mode.
    pub data_path_test_coverage: f64,
    /// Detected over all faults of the controllers.
    pub controller_fault_coverage: f64,
    /// The same without the redundant.
    pub controller_test_coverage: f64,
}

/// The user's logic in normal mode with every flip-flop free, and the faults that such a test is graded on.
pub fn capture(design: &Design, test: &RegisterTest) -> Result<Capture> {
    Capture::isolated(design, &test.inputs)
}

/// What a session achieves.
#[non_exhaustive]
pub struct Grade {
    /// When each fault is first seen.
    pub coverage: Coverage,
    /// What is proved of the others.
    pub proof: Proof,
    /// The data path and its controller apart.
    pub shares: Shares,
    /// Some faults that are missed, and those that are found last.
    pub hardest: Vec<crate::HardFault>,
}

/// A fault is detected if a bit that the tester compares is known to be wrong.
pub fn grade(design: &Design, session: &Session) -> Result<Grade> {
    let capture = if let Method::Registers(test) = &session.method {
        capture(design, test)
    } else {
        Capture::new(design)
    }?;
    let coverage = simulate_session(design, session, capture.faults(), Instructions::Auto)?.seen;
    let verdicts = capture.circuit().classify(&coverage, EFFORT);
    let controller =
        design.data_path.as_ref().map(|path| controller_nets(design, path)).unwrap_or_default();
    // For each part: all faults, the detected and the redundant.
    let mut counts = [[0; 3]; 2];
    for ((fault, first), verdict) in
        capture.faults().iter().zip(coverage.first_detections()).zip(&verdicts)
    {
        let part = &mut counts[usize::from(controller.contains(fault.first_net(design)))];
        part.iter_mut()
            .zip([true, first.is_some(), *verdict == Verdict::Redundant])
            .for_each(|(count, is)| *count += usize::from(is));
    }
    let [own, other] = counts.map(|[all, detected, redundant]| {
        [percentage(detected, all), percentage(detected, all - redundant)]
    });
    let shares = Shares {
        data_path_fault_coverage: own[0],
        data_path_test_coverage: own[1],
        controller_fault_coverage: other[0],
        controller_test_coverage: other[1],
    };
    let proof = Proof::new(&coverage, &verdicts);
    let hardest = coverage.hardest(design, (capture.faults(), crate::Model::Stuck), &verdicts);
    Ok(Grade { coverage, proof, shares, hardest })
}
