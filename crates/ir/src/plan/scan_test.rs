//! Stored patterns, which a tester applies through the scan chains.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clocks::ProcedureId;
use crate::{Bits, PortBit};

/// A list of patterns that all set the same inputs and compare the same outputs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanTest {
    /// The name of the test, for people.
    pub name: String,
    /// The inputs that each pattern sets.
    pub inputs: Vec<PortBit>,
    /// The outputs that each pattern compares.
    pub outputs: Vec<PortBit>,
    /// The patterns, in the order in which they are applied.
    pub patterns: Vec<ScanPattern>,
    /// The clocks that pulse in a capture cycle. The default is the main test clock.
    #[serde(default)]
    pub capture_procedure: Option<ProcedureId>,
}

impl ScanTest {
    /// A test with no patterns yet.
    pub fn new(name: impl Into<String>, inputs: Vec<PortBit>, outputs: Vec<PortBit>) -> Self {
        Self { name: name.into(), inputs, outputs, patterns: Vec::new(), capture_procedure: None }
    }
}

/// One pattern: a load, one capture cycle or more, and an unload.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanPattern {
    /// The bit that each scan cell is loaded with, in the order of
    /// [`Scan::cells`](super::Scan::cells).
    pub load: Bits,
    /// The capture group that is clocked.
    pub group: u32,
    /// For each capture cycle, the levels of the test's inputs.
    pub inputs: Vec<Bits>,
    /// The levels of the test's outputs in the last capture cycle.
    pub outputs: Bits,
    /// The bit that each scan cell of a good chip holds after the last capture.
    pub unload: Bits,
    /// The chains that are masked during the unload, as places in
    /// [`Scan::chains`](super::Scan::chains).
    #[serde(default)]
    pub masked: Vec<u32>,
}
