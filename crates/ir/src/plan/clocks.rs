//! The clocks that a tester drives, and the procedures that say which of them pulse.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::PortBit;
use crate::ids::id;

id!(
    /// A procedure of a [`TestPlan`](super::TestPlan).
    ProcedureId, "procedure"
);

/// An input pin that a tester pulses. The hardware under test takes its rising edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestClock {
    /// The pin.
    pub pin: PortBit,
    /// The period in a test, in nanoseconds. Without one, Bistro chooses a period that the chip
    /// meets.
    #[serde(default)]
    pub period: Option<f32>,
}

impl TestClock {
    /// A clock on `pin`, with its period in nanoseconds if that is fixed.
    pub fn new(pin: impl Into<PortBit>, period: Option<f32>) -> Self {
        Self { pin: pin.into(), period }
    }
}

/// A named way of clocking the chip, such as `shift` or `capture`.
///
/// In each cycle of the procedure all of its clocks pulse together. The other test clocks stay low.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Procedure {
    /// The name of the procedure, for people.
    pub name: String,
    /// The pins of the test clocks that pulse.
    pub clocks: Vec<PortBit>,
}

impl Procedure {
    /// A procedure that pulses these test clocks.
    pub fn new(name: impl Into<String>, clocks: Vec<PortBit>) -> Self {
        Self { name: name.into(), clocks }
    }
}
