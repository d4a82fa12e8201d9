//! STUMPS, the scan-based self-test: its PRPG, its MISR, and the XOR networks beside them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::signals::Line;
use crate::ids::id;
use crate::{Bits, NetId, PortBit};

id!(
    /// An LFSR of a [`TestPlan`](super::TestPlan).
    RegisterId, "register"
);

/// An LFSR with internal feedback, used as a PRPG or as a MISR.
///
/// Each cycle multiplies its contents by x, where the contents are read as a polynomial whose
/// lowest term is stage 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestRegister {
    /// The name of the register, for people.
    pub name: String,
    /// The exponents of the feedback polynomial, ascending. The last is the register's width.
    pub polynomial: Vec<u16>,
    /// The output of each stage.
    pub stages: Vec<NetId>,
}

impl TestRegister {
    /// The most stages that a register may have.
    pub const MAX_WIDTH: usize = 128;

    /// A register with this polynomial and these stages.
    pub fn new(name: impl Into<String>, polynomial: Vec<u16>, stages: Vec<NetId>) -> Self {
        Self { name: name.into(), polynomial, stages }
    }
}

/// A STUMPS session.
///
/// The PRPG runs once from each seed, and steps in every cycle. A pattern is one shift for each
/// cell of the longest chain, and then its capture cycles. The MISR starts from 0. In each run it
/// steps in every cycle from the first capture to the end of the last unload. Within a run the
/// capture groups take turns, a pattern each. Under partial scan, the first patterns only make the
/// unscanned flip-flops known, and the MISR starts after them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stumps {
    /// The net that is 1 throughout the self-test.
    pub active: NetId,
    /// The number of patterns from each seed.
    pub patterns: u64,
    /// The number of capture cycles in each pattern: 1 or 2.
    pub captures: u8,
    /// The PRPG.
    pub generator: RegisterId,
    /// The contents of the PRPG in the first cycle of each run.
    pub seeds: Vec<Bits>,
    /// The phase shifter: for each chain, the stages of the PRPG whose XOR is shifted in.
    pub chain_taps: Vec<Vec<u16>>,
    /// The inputs that the PRPG drives in place of their pins.
    pub inputs: Vec<DrivenInput>,
    /// The MISR.
    pub analyser: RegisterId,
    /// The space compactor: each of its outputs, which the MISR takes in.
    pub channels: Vec<Channel>,
    /// The contents of a good chip's MISR at the end of the session.
    pub signature: Bits,
}

impl Stumps {
    /// A session with nothing connected yet to its PRPG `generator` and its MISR `analyser`.
    pub fn new(active: NetId, patterns: u64, generator: RegisterId, analyser: RegisterId) -> Self {
        Self {
            active,
            patterns,
            generator,
            captures: 1,
            seeds: Vec::new(),
            chain_taps: Vec::new(),
            inputs: Vec::new(),
            analyser,
            channels: Vec::new(),
            signature: Bits::default(),
        }
    }
}

/// One of the user's inputs, which is cut off from its pin during a self-test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DrivenInput {
    /// The pin, and the net that the user's logic reads in its place.
    pub line: Line,
    /// The stages of the PRPG whose XOR the input takes.
    pub taps: Vec<u16>,
}

/// One output of the space compactor: the XOR of some chains and some of the user's outputs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// The chains, as places in [`Scan::chains`](super::Scan::chains). They count in every cycle.
    pub chains: Vec<u32>,
    /// The user's outputs. They count only in a pattern's last capture cycle.
    pub outputs: Vec<PortBit>,
    /// The stages of the MISR that take the XOR.
    pub taps: Vec<u16>,
}
