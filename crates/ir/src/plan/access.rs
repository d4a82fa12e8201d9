//! The access network that a plan asks for: the test data registers to put behind the TAP.
//!
//! `bistro tap` builds from this. A test plan file is read into it, and a stage of your own can
//! write it directly. Without one, `bistro tap` makes a boundary register of the pins and a test
//! data register of each serial path. What was really built is recorded in
//! [`Tap::registers`](crate::tap::Tap::registers).

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ids::id;
use crate::{CellId, NetId, PortBit};

id!(
    /// A register of an [`AccessNetwork`].
    AccessRegisterId, "access_register"
);

/// Named registers, and the chains in which the TAP's instructions select them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AccessNetwork {
    /// The registers. The boundary registers among them make up the TAP's boundary register, in
    /// this order from TDI. Pins and serial paths that are left out get registers of their own.
    #[serde(default)]
    pub registers: Vec<AccessRegister>,
    /// The chains, each of which gets an instruction. A register may be in several.
    #[serde(default)]
    pub chains: Vec<AccessChain>,
    /// The user's nets that requested sessions drive in place of the design's own logic.
    #[serde(default)]
    pub control_lines: Vec<NetId>,
}

impl AccessNetwork {
    /// Appends a register.
    pub fn add_register(&mut self, register: AccessRegister) -> AccessRegisterId {
        self.registers.push(register);
        AccessRegisterId::new(self.registers.len() - 1)
    }
}

impl std::ops::Index<AccessRegisterId> for AccessNetwork {
    type Output = AccessRegister;

    fn index(&self, id: AccessRegisterId) -> &AccessRegister {
        &self.registers[id.index()]
    }
}

/// A named register. Its cells are counted from TDI.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AccessRegister {
    /// The name of the register.
    pub name: String,
    /// What the register is made of.
    pub cells: RegisterCells,
    /// The line of the test plan file that defines the register, for messages.
    #[serde(default)]
    pub source_line: Option<u32>,
}

impl AccessRegister {
    /// The register `name`, made of `cells`.
    pub fn new(name: impl Into<String>, cells: RegisterCells) -> Self {
        Self { name: name.into(), cells, source_line: None }
    }
}

/// What an [`AccessRegister`] is made of.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum RegisterCells {
    /// The boundary cells of these input pins.
    Inputs(Vec<PortBit>),
    /// The boundary cells of these output and inout pins. A pin that can float has several cells.
    Outputs(Vec<PortBit>),
    /// A serial path that the design has already. The paths of all
    /// [serial groups](super::TestPlan::serial_groups) are numbered in order, from 0.
    SerialPath(u32),
    /// These flip-flops of the user's, which are to be made scannable.
    FlipFlops(Vec<CellId>),
    /// These flip-flops of the user's, which are to be made scannable, and which one line of the
    /// design makes load or hold. A test loads them whatever that line says.
    FlipFlopsWithHold(Vec<CellId>),
    /// These flip-flops of the user's, which are in no chain, but which a session may make hold.
    Unscanned(Vec<CellId>),
    /// This many new flip-flops, which only lengthen a PRPG or a MISR.
    TestOnly(u32),
}

/// Registers in series, which one instruction puts between TDI and TDO.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AccessChain {
    /// The number in the name of the chain's instruction, as in `CHAIN2`.
    pub number: u32,
    /// The registers, from TDI to TDO.
    pub registers: Vec<AccessRegisterId>,
}

impl AccessChain {
    /// The chain `number`, through `registers`.
    pub fn new(number: u32, registers: Vec<AccessRegisterId>) -> Self {
        Self { number, registers }
    }
}
