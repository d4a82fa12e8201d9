//! Stored patterns, which a tester applies through the chains.

use serde::{Deserialize, Serialize};

use crate::{Bits, PortBit};

/// A list of patterns on one set of pins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanTest {
    /// Its name.
    pub name: String,
    /// The inputs that a pattern sets.
    pub inputs: Vec<PortBit>,
    /// The outputs that a pattern expects.
    pub outputs: Vec<PortBit>,
    /// The patterns, in order.
    pub patterns: Vec<ScanPattern>,
}

impl ScanTest {
    /// A test with no patterns yet.
    pub fn new(name: impl Into<String>, inputs: Vec<PortBit>, outputs: Vec<PortBit>) -> Self {
        Self { name: name.into(), inputs, outputs, patterns: Vec::new() }
    }
}

/// A load, one capture cycle or more, and an unload.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanPattern {
    /// What each flip-flop is loaded with, in the order of [`Scan::cells`](super::Scan::cells).
    pub load: Bits,
    /// The capture group that is clocked.
    pub group: u32,
    /// The inputs in each capture cycle.
    pub inputs: Vec<Bits>,
    /// The outputs in the last of them.
    pub outputs: Bits,
    /// What each flip-flop then holds.
    pub unload: Bits,
}
