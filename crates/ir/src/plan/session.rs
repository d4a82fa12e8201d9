//! Self-tests: their registers, what a tester does, and what happens on the chip meanwhile.

use serde::{Deserialize, Serialize};

use super::{Level, Line, RegisterId, RegisterTest, Stream};
use crate::{Bits, NetId, PortBit};

/// A linear feedback shift register with internal feedback: each cycle multiplies its contents,
/// read as a polynomial with stage 0 lowest, by x.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestRegister {
    /// Its name.
    pub name: String,
    /// The exponents of its feedback polynomial, ascending. The last is its width.
    pub polynomial: Vec<u16>,
    /// The outputs of its stages.
    pub stages: Vec<NetId>,
}

impl TestRegister {
    /// The most stages that a register may have.
    pub const MAX_WIDTH: usize = 128;

    /// A register with these stages.
    pub fn new(name: impl Into<String>, polynomial: Vec<u16>, stages: Vec<NetId>) -> Self {
        Self { name: name.into(), polynomial, stages }
    }
}

/// One self-test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Session {
    /// Its name.
    pub name: String,
    /// What a tester does at the pins, in order.
    pub phases: Vec<Phase>,
    /// What happens on the chip meanwhile.
    pub method: Method,
}

impl Session {
    /// A session with these phases.
    pub fn new(name: impl Into<String>, phases: Vec<Phase>, method: Method) -> Self {
        Self { name: name.into(), phases, method }
    }

    /// Its length in clock cycles.
    pub fn cycles(&self) -> u64 {
        self.phases.iter().fold(0, |sum, phase| sum.saturating_add(phase.cycles))
    }
}

/// Some cycles with the pins held still, but for those that take a stream.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Phase {
    /// Its name.
    pub name: String,
    /// The inputs that change at its start.
    pub set: Vec<Level>,
    /// Its length in clock cycles.
    pub cycles: u64,
    /// The inputs that take a new bit in each of them.
    #[serde(default)]
    pub drive: Vec<Stream>,
    /// What outputs of a good chip show in each of them, if inputs take streams. One may end early.
    #[serde(default)]
    pub observe: Vec<Stream>,
    /// The outputs of a good chip at its end.
    pub expect: Vec<Level>,
}

impl Phase {
    /// Sets inputs, runs, then expects outputs.
    pub fn new(name: impl Into<String>, set: Vec<Level>, cycles: u64, expect: Vec<Level>) -> Self {
        Self { name: name.into(), set, cycles, drive: Vec::new(), observe: Vec::new(), expect }
    }
}

/// How a session makes its patterns and its signature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Through the scan chains, one pattern a load.
    Stumps(Stumps),
    /// In one ring of all the flip-flops, one pattern a cycle.
    Circular(Circular),
    /// Not on the chip: a tester applies every pattern at the ports, and compares the outputs.
    Sequence,
    /// In the registers of a data path or at its ports, one pattern a cycle, in several sessions.
    Registers(Box<RegisterTest>),
}

/// Circular self-test. A tester shifts the seed in, runs the chip with [`Scan::misr`] at 1, and
/// shifts the signature out. Every flip-flop that takes part is in a chain.
///
/// [`Scan::misr`]: super::Scan::misr
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Circular {
    /// The user's inputs that are cut off from their pins, each with the net that stands in for it.
    pub inputs: Vec<Line>,
    /// What the chains' cells hold before the run.
    pub seed: Bits,
    /// The cycles of the run.
    pub patterns: u64,
    /// What those of a good chip hold after it.
    pub signature: Bits,
}

impl Circular {
    /// A run of so many cycles from one state to another.
    pub fn new(inputs: Vec<Line>, seed: Bits, patterns: u64, signature: Bits) -> Self {
        Self { inputs, seed, patterns, signature }
    }
}

/// Scan-based self-test.
///
/// The generator runs once from each seed, and steps in every cycle. A pattern is one shift for
/// each cell of the longest chain, then its capture cycles. The analyser starts from 0, and in each
/// run steps in every cycle from the first capture to the end of the last unload. Within a run the
/// capture groups take turns, a pattern each. Under partial scan, the first patterns only make the
/// unscanned flip-flops known, and the analyser starts after them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stumps {
    /// The net that is 1 throughout the self-test.
    pub active: NetId,
    /// The number of patterns from each seed.
    pub patterns: u64,
    /// The capture cycles of each pattern: 1 or 2.
    pub captures: u8,
    /// The pattern generator.
    pub generator: RegisterId,
    /// Its contents in the first cycle of each run.
    pub seeds: Vec<Bits>,
    /// For each chain, the generator's stages whose sum is shifted in.
    pub chain_taps: Vec<Vec<u16>>,
    /// The inputs that the generator drives in place of their pins.
    pub inputs: Vec<DrivenInput>,
    /// The signature analyser.
    pub analyser: RegisterId,
    /// What the analyser takes in.
    pub channels: Vec<Channel>,
    /// What the analyser of a good chip ends with.
    pub signature: Bits,
}

impl Stumps {
    /// A self-test with nothing yet connected to its two registers.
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

/// An input of the user's, cut off from its pin during a self-test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DrivenInput {
    /// The pin, and the net that the user's logic reads in its place.
    pub line: Line,
    /// The generator's stages whose sum it takes.
    pub taps: Vec<u16>,
}

/// One output of the space compactor: the sum of some chains and some outputs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// The chains, by their place in [`Scan::chains`]. They count in every cycle.
    pub chains: Vec<u32>,
    /// The user's outputs. They count only in a pattern's last capture cycle.
    pub outputs: Vec<PortBit>,
    /// The analyser's stages to which the sum is added.
    pub taps: Vec<u16>,
}
