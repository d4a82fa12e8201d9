//! The ways in which a plan speaks of a pin: held at a level, given a stream of bits, or tied to
//! a net inside the chip.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Bits, NetId, PortBit};

/// A pin at a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Level {
    /// The pin of the chip.
    pub pin: PortBit,
    /// Whether the pin is at 1.
    pub high: bool,
}

impl Level {
    /// `pin` at 1 if `high`, else at 0.
    pub fn new(pin: impl Into<PortBit>, high: bool) -> Self {
        Self { pin: pin.into(), high }
    }
}

/// The values of one pin in consecutive clock cycles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stream {
    /// The pin of the chip.
    pub pin: PortBit,
    /// The value in each cycle, the earliest first.
    pub bits: Bits,
}

/// A test signal. It starts as a port; a later stage may put logic between the pin and the net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// The signal as the hardware under test sees it.
    pub net: NetId,
    /// The pin that reaches the net while no self-test runs.
    pub pin: PortBit,
}
