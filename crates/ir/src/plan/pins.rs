//! The roles that the chip's pins have in its tests.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::signals::Level;
use crate::{CellId, PortBit};

/// A pin that carries a test signal. It may be a pin that a stage added, or one of the user's own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestPin {
    /// The pin.
    pub pin: PortBit,
    /// The test signal that the pin carries.
    pub role: PinRole,
    /// For a pin that has another job in normal mode, the input and the level that give it its
    /// test role. A tester holds that level throughout every test.
    #[serde(default)]
    pub shared_while: Option<Level>,
    /// The pad cell between the pin and the logic, if the netlist has one.
    #[serde(default)]
    pub pad: Option<CellId>,
}

impl TestPin {
    /// A pin that always has `role`, and has no pad cell.
    pub fn new(pin: impl Into<PortBit>, role: PinRole) -> Self {
        Self { pin: pin.into(), role, shared_while: None, pad: None }
    }
}

/// What a pin does in a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PinRole {
    /// A clock that the tester pulses.
    Clock,
    /// The input that is 1 throughout a test.
    TestMode,
    /// The input that makes serial paths shift.
    ScanEnable,
    /// The input of a serial path, or of an input channel.
    ScanIn,
    /// The output of a serial path, or of an output channel.
    ScanOut,
    /// Any other input of the test hardware.
    Control,
    /// Any other output of the test hardware.
    Status,
    /// One of the five pins of the TAP.
    Tap,
}
