//! The test plan: what test hardware the netlist holds, and how to drive it.
//!
//! Its chains, registers, sessions and phases follow the test plan language of Mukherjee's
//! *An Integrated Test Controller Synthesis System*, chapter 9.

use cranelift_entity::{EntityRef, entity_impl};
use serde::{Deserialize, Serialize};

use crate::netlist::id;
use crate::{Bits, CellId, NetId, PortBit};

id!(
    /// A register of a [`TestPlan`].
    RegisterId, "register"
);

/// The test hardware and its use.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestPlan {
    /// The one clock of every test. In test mode all flip-flops under test take its rising edge.
    pub clock: Option<PortBit>,
    /// The level of every added input in normal use.
    pub normal_mode: Vec<Level>,
    /// The scan chains and their controls.
    pub scan: Option<Scan>,
    /// The pattern generators and signature analysers.
    pub registers: Vec<TestRegister>,
    /// The self-tests, in the order in which they run.
    pub sessions: Vec<Session>,
}

impl TestPlan {
    /// Appends a register.
    pub fn add_register(&mut self, register: TestRegister) -> RegisterId {
        self.registers.push(register);
        RegisterId::new(self.registers.len() - 1)
    }

    /// The levels of normal use, less the test clock's: what a tester holds unless a test says otherwise.
    pub fn resting(&self) -> impl Iterator<Item = Level> {
        self.normal_mode.iter().copied().filter(|level| Some(level.pin) != self.clock)
    }

    /// One of the registers.
    pub fn register(&self, id: RegisterId) -> &TestRegister {
        &self.registers[id.index()]
    }
}

/// A pin at a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Level {
    /// The pin.
    pub pin: PortBit,
    /// Whether it is at 1.
    pub high: bool,
}

impl Level {
    /// `pin` at 1 if `high`, else at 0.
    pub fn new(pin: impl Into<PortBit>, high: bool) -> Self {
        Self { pin: pin.into(), high }
    }
}

/// A test signal. It starts as a port; a later stage may put its own logic between the two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// The signal as the hardware under test sees it.
    pub net: NetId,
    /// The pin that reaches it while no self-test runs.
    pub pin: PortBit,
}

/// The scan chains and their controls. All controls act at 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scan {
    /// Shifts the chains. Absent when there are none.
    pub enable: Option<Line>,
    /// Switches in the repairs of clocks, resets and unknowns. Absent when there are none.
    pub test_mode: Option<Line>,
    /// For each capture group, the line that lets its clock through while the chains do not
    /// shift. At most one may be active. Empty when all flip-flops can capture together.
    pub capture: Vec<Line>,
    /// The clock domains.
    pub domains: Vec<Domain>,
    /// The chains.
    pub chains: Vec<Chain>,
}

impl Scan {
    /// The length of the longest chain.
    pub fn longest_chain(&self) -> usize {
        self.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }

    /// Every scanned flip-flop, chain by chain.
    pub fn cells(&self) -> impl Iterator<Item = &ScanCell> {
        self.chains.iter().flat_map(|chain| &chain.cells)
    }
}

/// Flip-flops that share one edge of one clock in normal use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Domain {
    /// The clock and the edge, for people.
    pub name: String,
    /// Its capture group. No logic joins two domains of one group.
    pub group: u32,
    /// Whether the test clock reaches it through a multiplexer, and so perhaps late.
    pub switched: bool,
}

impl Domain {
    /// A domain in this capture group.
    pub fn new(name: impl Into<String>, group: u32) -> Self {
        Self { name: name.into(), group, switched: false }
    }
}

/// A scan chain. Stored values move along it without inversion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Chain {
    /// Where bits enter.
    pub input: Line,
    /// Where they leave.
    pub output: Line,
    /// Its flip-flops, from input to output.
    pub cells: Vec<ScanCell>,
}

impl Chain {
    /// A chain through these flip-flops.
    pub fn new(input: Line, output: Line, cells: Vec<ScanCell>) -> Self {
        Self { input, output, cells }
    }
}

/// A flip-flop's place in a chain.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanCell {
    /// The flip-flop.
    pub cell: CellId,
    /// The output of the flip-flop by which the chain goes on.
    pub output: NetId,
    /// Its place in [`Scan::domains`].
    pub domain: u32,
}

impl ScanCell {
    /// A flip-flop of this domain.
    pub fn new(cell: CellId, output: NetId, domain: u32) -> Self {
        Self { cell, output, domain }
    }
}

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

/// Some cycles with the pins held still.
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
    /// The outputs of a good chip at its end.
    pub expect: Vec<Level>,
}

impl Phase {
    /// Sets inputs, runs, then expects outputs.
    pub fn new(name: impl Into<String>, set: Vec<Level>, cycles: u64, expect: Vec<Level>) -> Self {
        Self { name: name.into(), set, cycles, expect }
    }
}

/// How a session makes its patterns and its signature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Through the scan chains, one pattern a load.
    Stumps(Stumps),
}

/// Scan-based self-test.
///
/// A pattern is one shift for each cell of the longest chain, then a capture. The generator
/// steps in every cycle. The analyser starts from 0 and steps in every cycle from the first
/// capture to the end of the last unload. Capture groups take turns, a pattern each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stumps {
    /// The net that is 1 throughout the self-test.
    pub active: NetId,
    /// The number of patterns.
    pub patterns: u64,
    /// The pattern generator.
    pub generator: RegisterId,
    /// Its contents in the first cycle.
    pub seed: Bits,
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
            seed: Bits::default(),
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
    /// The user's outputs. They count only in a capture cycle.
    pub outputs: Vec<PortBit>,
    /// The analyser's stages to which the sum is added.
    pub taps: Vec<u16>,
}
