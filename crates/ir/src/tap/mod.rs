//! The IEEE 1149.1 port: its instructions, its boundary register, and the scans that run the tests.
//!
//! A design with a port has no other test pins, and its own plan only says how to rest the port.
//! [`Design::core`] gives the design as it was behind the port, with the plan of that.
//!
//! [`Design::core`]: crate::Design::core

mod core;
mod program;
mod script;
mod state;

use serde::{Deserialize, Serialize};

pub(crate) use program::steps;
pub use script::{Operation, script};
pub use state::State;

pub(crate) use self::core::Core;
use crate::{Bits, Design, PortBit};

/// A test access port.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Tap {
    /// Its pins.
    pub pins: Pins,
    /// The user's clock.
    pub system_clock: Option<PortBit>,
    /// Whether counted runs and RUNBIST take that clock, and not TCK.
    pub at_speed: bool,
    /// The shortest period of TCK, in nanoseconds.
    pub period: f32,
    /// The identification code.
    pub idcode: u32,
    /// The instructions. Any other opcode is BYPASS.
    pub instructions: Vec<Instruction>,
    /// The boundary register, from TDO to TDI.
    pub boundary: Vec<BoundaryCell>,
    /// The cycles that RUNBIST takes. A good chip then shows all ones.
    pub self_test: Option<u64>,
    /// The tests, which start from a reset.
    pub scans: Vec<DataScan>,
    /// The test plan file that the port was built from, if the user gave one.
    pub plan_file: Option<String>,
    pub(crate) core: Core,
}

/// The pins of the standard.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pins {
    /// The test clock.
    pub tck: PortBit,
    /// The mode select.
    pub tms: PortBit,
    /// The data input.
    pub tdi: PortBit,
    /// The data output.
    pub tdo: PortBit,
    /// The reset, which acts at 0.
    pub trst: PortBit,
}

/// An instruction, and the register that it puts between TDI and TDO.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Instruction {
    /// Its name in BSDL.
    pub name: String,
    /// Its code, with the bit nearest TDO first.
    pub opcode: Bits,
    /// The name of its register in BSDL.
    pub register: String,
    /// The length of that.
    pub length: u32,
}

impl Instruction {
    /// The name of the instruction that every port has for taking no part.
    pub const BYPASS: &str = "BYPASS";
    /// That of the one that takes no part, but keeps the state of a test.
    pub const CLAMP: &str = "CLAMP";
    /// That of the one that drives the pins and captures them.
    pub const EXTEST: &str = "EXTEST";
    /// That of the one that a reset selects.
    pub const IDCODE: &str = "IDCODE";
}

/// One cell of the boundary register.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BoundaryCell {
    /// The pin that it serves.
    pub pin: PortBit,
    /// What it does there.
    pub function: CellFunction,
    /// Whether it keeps what it drives while the register shifts.
    pub has_update: bool,
    /// What it holds during a test that does not use it.
    pub safe: bool,
}

impl BoundaryCell {
    /// A cell with these parts.
    pub fn new(pin: PortBit, function: CellFunction, has_update: bool, safe: bool) -> Self {
        Self { pin, function, has_update, safe }
    }
}

/// What a boundary cell does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CellFunction {
    /// It captures a pin, and stands in for it.
    Input,
    /// It only captures a pin.
    Clock,
    /// It drives a pin that never floats.
    Output,
    /// It gives the level of a pin that can.
    Tristate,
    /// At 1, it lets that pin be driven.
    Control,
}

/// One pass through a data register, and the stay in Run-Test/Idle after it. Bits are in the order of
/// shifting.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DataScan {
    /// What it starts, for messages. It may be empty.
    pub label: String,
    /// Its place in [`Tap::instructions`].
    pub instruction: u32,
    /// What goes in, and what comes out.
    pub exchange: Exchange,
    /// The cycles of a run that the chip then times itself, so that a longer stay does no harm.
    pub run: u64,
    /// The further cycles of TCK to stay for.
    pub wait: u32,
}

/// The bits of one scan.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Exchange {
    /// What TDI takes.
    pub load: Bits,
    /// What TDO shows.
    pub expected: Bits,
    /// Which bits of that are compared.
    pub mask: Bits,
}

impl FromIterator<(bool, Option<bool>)> for Exchange {
    fn from_iter<I: IntoIterator<Item = (bool, Option<bool>)>>(bits: I) -> Self {
        let bits = Vec::from_iter(bits);
        Self {
            load: bits.iter().map(|bit| bit.0).collect(),
            expected: bits.iter().map(|bit| bit.1 == Some(true)).collect(),
            mask: bits.iter().map(|bit| bit.1.is_some()).collect(),
        }
    }
}

impl Exchange {
    /// Each bit that goes in, with the one that must come out.
    pub fn bits(&self) -> impl Iterator<Item = (bool, Option<bool>)> {
        (0..self.load.len()).map(|at| (self.load[at], self.mask[at].then_some(self.expected[at])))
    }
}

impl Tap {
    /// A port with no instructions yet. `chip` is `core` with more cells and nets, and some pins moved.
    pub fn new(pins: Pins, core: Design, chip: &Design) -> Self {
        Self {
            pins,
            system_clock: None,
            at_speed: false,
            period: 100.0,
            idcode: 1,
            instructions: Vec::new(),
            boundary: Vec::new(),
            self_test: None,
            scans: Vec::new(),
            plan_file: None,
            core: Core::between(core, chip),
        }
    }

    /// The instruction with this name.
    pub fn instruction(&self, name: &str) -> Option<&Instruction> {
        self.instructions.iter().find(|instruction| instruction.name == name)
    }
}
