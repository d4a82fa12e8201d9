//! The access network as it was built: instructions, the registers that they select, and the
//! fields of those registers.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Bits, NetId, PortBit};

/// An instruction, and the test data register that it puts between TDI and TDO.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Instruction {
    /// The name of the instruction in BSDL.
    pub name: String,
    /// The code of the instruction, with the bit nearest TDO first.
    pub opcode: Bits,
    /// The name of the selected test data register in BSDL.
    pub register: String,
    /// The number of cells in the selected test data register.
    pub length: u32,
    /// The registers in series that make up the selected one, from TDI to TDO, as places in
    /// [`Tap::registers`](super::Tap::registers). The list is empty for the bypass register and
    /// the identification register, and in a file of version 1.
    #[serde(default)]
    pub segments: Vec<u32>,
}

impl Instruction {
    /// The instruction under which a chip takes no part in a test.
    pub const BYPASS: &str = "BYPASS";
    /// The instruction under which a chip takes no part, but keeps the state of its own test.
    pub const CLAMP: &str = "CLAMP";
    /// The instruction that drives the pins and captures them.
    pub const EXTEST: &str = "EXTEST";
    /// The instruction that a reset selects, which shows the identification code.
    pub const IDCODE: &str = "IDCODE";
}

/// A named shift register behind the TAP.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DataRegister {
    /// The name of the register.
    pub name: String,
    /// The number of cells.
    pub length: u32,
    /// What the cells mean. One cell may be in a control field and in a status field, because it
    /// captures one signal and sets another.
    pub fields: Vec<Field>,
}

impl DataRegister {
    /// The register `name`, of `length` cells.
    pub fn new(name: impl Into<String>, length: u32, fields: Vec<Field>) -> Self {
        Self { name: name.into(), length, fields }
    }
}

/// Neighbouring cells of a [`DataRegister`] that have one meaning.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Field {
    /// The name of the field.
    pub name: String,
    /// The first cell, counted from the register's end nearest TDI.
    pub offset: u32,
    /// The number of cells.
    pub length: u32,
    /// What the cells are for.
    pub purpose: FieldPurpose,
}

impl Field {
    /// The field `name`, in these cells of its register.
    pub fn new(name: impl Into<String>, cells: Range<u32>, purpose: FieldPurpose) -> Self {
        Self { name: name.into(), offset: cells.start, length: cells.len() as u32, purpose }
    }
}

/// What the cells of a [`Field`] are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FieldPurpose {
    /// They are the boundary cells of this pin.
    Pin(PortBit),
    /// They are the scan chain at this place in [`Scan::chains`](crate::plan::Scan::chains).
    ScanChain(u32),
    /// The cell sets this net, which was a test input. A 1 takes the net from its level in normal
    /// mode.
    Control(NetId),
    /// The cell captures this net, which was a test output.
    Status(NetId),
    /// They hold other test data, such as a seed or a signature.
    Data,
    /// They steer the TAP's own hardware, such as its cycle counter.
    Internal,
}

impl FieldPurpose {
    /// Whether what comes out of the cells tells something about the chip.
    pub(crate) fn is_captured(self) -> bool {
        !matches!(self, Self::Control(_) | Self::Internal)
    }
}

/// A field, at its place in the test data register that one instruction selects.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PlacedField<'a> {
    /// The register that has the field.
    pub register: &'a DataRegister,
    /// The field.
    pub field: &'a Field,
    /// The field's first cell, counted from TDI.
    pub first_cell: u32,
}

impl PlacedField<'_> {
    /// The field's cells, counted from TDI.
    pub fn cells(&self) -> Range<u32> {
        self.first_cell..self.first_cell + self.field.length
    }
}
