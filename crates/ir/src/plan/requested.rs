//! Sessions that run in the registers of an [`AccessNetwork`](super::AccessNetwork).
//!
//! These are the sessions of a test plan file, with every name resolved and every vector read.
//! `bistro tap` builds the hardware that they need, and turns them into scans.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::access::AccessRegisterId;
use crate::Bits;

/// A session that loads chains of the access network, runs, and unloads them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RequestedTest {
    /// How the patterns are applied.
    pub methodology: Methodology,
    /// The chains that are loaded before the run, and unloaded after it.
    pub loads: Vec<ChainLoad>,
    /// The rows of the control table. They take turns during the run, one cycle each.
    #[serde(default)]
    pub rows: Vec<ControlRow>,
    /// The number of cycles in the run.
    pub cycles: u64,
    /// The line of the test plan file that defines the session, for messages.
    #[serde(default)]
    pub source_line: Option<u32>,
}

/// How a session applies its patterns, in the terms of Mukherjee's sections 3.3 and 5.2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Methodology {
    /// Each vector gets one capture. Flip-flops outside the chains are unknown.
    #[default]
    FullScan,
    /// Each vector is held while the flip-flops outside the chains load, and is then captured.
    BalancedScan,
    /// Each vector gets one capture, and the flip-flops outside the chains load only then.
    UnbalancedScan,
    /// The registers act as PRPGs and MISRs, from one seed.
    Bilbo,
}

/// The vectors that go into one chain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ChainLoad {
    /// The chain, as a place in [`AccessNetwork::chains`](super::AccessNetwork::chains).
    pub chain: u32,
    /// The vectors, in order. A self-test has one, which is its seed.
    pub vectors: Vec<ChainVector>,
    /// The line of the test plan file that gives the results, for messages.
    #[serde(default)]
    pub source_line: Option<u32>,
}

/// What goes into a chain, and what must come out after the run. Cells are counted from TDI.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ChainVector {
    /// The bit that each cell is loaded with.
    pub seed: Bits,
    /// What each cell must hold after the run. Without this, every known bit is compared.
    #[serde(default)]
    pub result: Option<Vec<ResultBit>>,
}

/// What one cell must hold after a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ResultBit {
    /// The cell must hold this level.
    Level(bool),
    /// The cell must hold a known level, which simulation finds.
    Computed,
    /// The cell is not compared.
    Ignored,
}

/// What the control lines and the registers do in one cycle of a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ControlRow {
    /// The level of each of the network's control lines, where it matters.
    #[serde(default)]
    pub lines: Vec<Option<bool>>,
    /// What the registers do. A register that another row of the session names holds in this one.
    #[serde(default)]
    pub registers: Vec<RegisterUse>,
}

/// What one register does in one cycle of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RegisterUse {
    /// The register.
    pub register: AccessRegisterId,
    /// What the register does.
    pub function: RegisterFunction,
    /// For each cell of a PRPG or a MISR, the cells whose XOR it shifts in. They may belong to
    /// other registers, so several registers can work as one LFSR.
    #[serde(default)]
    pub feedback: Vec<Vec<RegisterBit>>,
    /// The line of the test plan file that asks for this, for messages.
    #[serde(default)]
    pub source_line: Option<u32>,
}

impl RegisterUse {
    /// A use of `register` with no feedback yet.
    pub fn new(register: AccessRegisterId, function: RegisterFunction) -> Self {
        Self { register, function, feedback: Vec::new(), source_line: None }
    }
}

/// What a register can do in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RegisterFunction {
    /// It steps as a PRPG.
    Prpg,
    /// It steps as a MISR, which takes in the register's normal data.
    Misr,
    /// It takes its normal data.
    Load,
    /// It keeps its contents.
    Hold,
}

/// One cell of one register of the access network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RegisterBit {
    /// The register.
    pub register: AccessRegisterId,
    /// The cell, counted from TDI.
    pub cell: u32,
}
