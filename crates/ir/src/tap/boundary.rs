//! The cells of the boundary register, which stand between the chip's pins and its logic.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::PortBit;

/// One cell of the boundary register.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BoundaryCell {
    /// The pin that the cell serves.
    pub pin: PortBit,
    /// What the cell does at that pin.
    pub function: CellFunction,
    /// Whether the cell has an update stage, which keeps its output still during a shift.
    pub has_update: bool,
    /// The level that the cell holds during a test that does not use it.
    pub safe: bool,
}

impl BoundaryCell {
    /// A cell at `pin`.
    pub fn new(pin: PortBit, function: CellFunction, has_update: bool, safe: bool) -> Self {
        Self { pin, function, has_update, safe }
    }
}

/// What a boundary cell does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CellFunction {
    /// It captures an input pin, and can drive the logic in place of the pin.
    Input,
    /// It only captures a clock pin.
    Clock,
    /// It drives an output pin that never floats.
    Output,
    /// It gives the level of an output pin that can float.
    Tristate,
    /// At 1, it enables the driver of a pin that can float.
    Control,
}
