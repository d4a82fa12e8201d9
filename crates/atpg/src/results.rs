//! What test generation returns to its caller.

use bistro_sim::Vectors;
use bistro_sim::command::Outcome;
use serde::Serialize;

/// The generated patterns, and the faults that they detect.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tests {
    /// The patterns, in the form of a vector file.
    pub vectors: Vectors,
    /// The statistics, and the class of each fault.
    pub outcome: Outcome,
    /// The further statistics of a test with no scan.
    pub paths: Option<PathStats>,
}

/// The statistics of a test with no scan. That test has two sequences: one along the test paths of
/// the data path, and one of normal use.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathStats {
    /// The clock cycles of the sequence along the test paths.
    pub path_cycles: u64,
    /// The fault coverage of the sequence along the test paths, without the controller's faults.
    pub path_coverage: f64,
    /// The clock cycles of both sequences together.
    pub cycles: u64,
}
