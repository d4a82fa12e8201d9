//! The test plan: what test hardware the netlist holds, and how to drive it.
//!
//! Its chains, registers, sessions and phases follow the test plan language of Mukherjee's
//! *An Integrated Test Controller Synthesis System*, chapter 9.

mod registers;
mod scan_test;
mod session;

use cranelift_entity::{EntityRef, entity_impl};
use serde::{Deserialize, Serialize};

pub use registers::{
    ControllerAccess, ModulePaths, RegisterTest, SessionPlan, ShiftRegister, TestLine,
};
pub use scan_test::{ScanPattern, ScanTest};
pub use session::{Channel, Circular, DrivenInput, Method, Phase, Session, Stumps, TestRegister};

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
    /// The test points.
    #[serde(default)]
    pub points: Vec<TestPoint>,
    /// The pattern generators and signature analysers.
    pub registers: Vec<TestRegister>,
    /// The self-tests, in the order in which they run.
    pub sessions: Vec<Session>,
    /// The patterns that a tester applies through the chains.
    #[serde(default)]
    pub scan_tests: Vec<ScanTest>,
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

    /// The paths that shift while one line is 1: the chain of a data path's self-test, or else the scan chains.
    pub fn serial_paths(&self) -> Option<SerialPaths> {
        if let Some(Method::Registers(test)) = self.sessions.first().map(|session| &session.method)
        {
            let path = SerialPath {
                input: test.input.pin,
                output: test.output.pin,
                length: test.length as usize,
                flush: test.flush as usize,
            };
            return Some(SerialPaths {
                shift: test.shift?.pin,
                test_mode: Some(test.test_mode.pin),
                paths: vec![path],
            });
        }
        let scan = self.scan.as_ref().filter(|scan| !scan.chains.is_empty())?;
        let path = |chain: &Chain| SerialPath {
            input: chain.input.pin,
            output: chain.output.pin,
            length: chain.cells.len(),
            flush: 0,
        };
        Some(SerialPaths {
            shift: scan.enable?.pin,
            test_mode: scan.test_mode.map(|line| line.pin),
            paths: scan.chains.iter().map(path).collect(),
        })
    }

    /// One of the registers.
    pub fn register(&self, id: RegisterId) -> &TestRegister {
        &self.registers[id.index()]
    }
}

/// The serial paths of a design, as its pins see them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SerialPaths {
    /// Shifts them all.
    pub shift: PortBit,
    /// Must be 1 meanwhile.
    pub test_mode: Option<PortBit>,
    /// The paths.
    pub paths: Vec<SerialPath>,
}

/// A shift register between two pins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SerialPath {
    /// Where bits enter.
    pub input: PortBit,
    /// Where they leave.
    pub output: PortBit,
    /// Its flip-flops.
    pub length: usize,
    /// The further bits before a load that the state of the design depends on.
    pub flush: usize,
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

/// The values of one pin in consecutive cycles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stream {
    /// The pin.
    pub pin: PortBit,
    /// Its values, the earliest first.
    pub bits: Bits,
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
    /// The flip-flops that partial scan leaves out of the chains.
    #[serde(default)]
    pub unscanned: Option<Unscanned>,
    /// While the chains do not shift, makes each cell add the one before it to what it captures.
    #[serde(default)]
    pub misr: Option<Line>,
}

/// Flip-flops that are clocked in a capture and keep their state while the chains shift.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Unscanned {
    /// Each comes after all the others that it reads.
    pub cells: Vec<CellId>,
    /// Makes those that read themselves capture a constant. Absent if none does.
    pub initialise: Option<Line>,
    /// The captures with that line at 1 after which all are known.
    pub depth: u32,
}

impl Unscanned {
    /// These flip-flops, which so many captures make known.
    pub fn new(cells: Vec<CellId>, initialise: Option<Line>, depth: u32) -> Self {
        Self { cells, initialise, depth }
    }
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

    /// The streams that leave these bits in the [cells](Scan::cells), all as long as the longest chain.
    pub fn load(&self, bits: &[bool]) -> Vec<Stream> {
        let stream = |(chain, out): (&Chain, Stream)| {
            let padding = std::iter::repeat_n(false, self.longest_chain() - chain.cells.len());
            Stream { pin: chain.input.pin, bits: padding.chain(out.bits.iter().copied()).collect() }
        };
        self.chains.iter().zip(self.unload(bits)).map(stream).collect()
    }

    /// The streams that come out while the cells shift from these bits.
    pub fn unload(&self, mut bits: &[bool]) -> Vec<Stream> {
        let stream = |chain: &Chain| {
            let own = bits.split_off(..chain.cells.len()).unwrap_or_default();
            Stream { pin: chain.output.pin, bits: own.iter().rev().copied().collect() }
        };
        self.chains.iter().map(stream).collect()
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
    /// Whether it is clocked in every capture, whatever its group.
    #[serde(default)]
    pub ungated: bool,
}

impl Domain {
    /// A domain in this capture group.
    pub fn new(name: impl Into<String>, group: u32) -> Self {
        Self { name: name.into(), group, switched: false, ungated: false }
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
    /// Whether they obey [`Scan::misr`]. Until a ring is closed, the first then adds the input.
    #[serde(default)]
    pub has_misr_mode: bool,
}

impl Chain {
    /// A chain through these flip-flops.
    pub fn new(input: Line, output: Line, cells: Vec<ScanCell>) -> Self {
        Self { input, output, cells, has_misr_mode: false }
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

/// What a test point does to its net in test mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PointKind {
    /// The gates that read it see a 0 in half the patterns.
    And,
    /// They see a 1 in half the patterns.
    Or,
    /// A flip-flop captures it.
    Observe,
}

/// A control point or an observation point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestPoint {
    /// What it does.
    pub kind: PointKind,
    /// The user's net.
    pub net: NetId,
    /// The scan flip-flop that drives it or captures it. One may serve a point of each sort.
    pub cell: CellId,
}

impl TestPoint {
    /// A point on this net.
    pub fn new(kind: PointKind, net: NetId, cell: CellId) -> Self {
        Self { kind, net, cell }
    }
}
