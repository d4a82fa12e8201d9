//! What the user's SDC file says of the chip's surroundings, in nanoseconds and picofarads.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::PortBit;
use crate::plan::Level;

/// Clocks, and the delays and loads outside the chip.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Constraints {
    /// The clocks.
    pub clocks: Vec<Clock>,
    /// When each input arrives, after an edge of its clock.
    pub input_delays: Vec<PinDelay>,
    /// How long before an edge of its clock each output is needed.
    pub output_delays: Vec<PinDelay>,
    /// The transition time at each input.
    pub input_slews: Vec<(PortBit, f32)>,
    /// The load on each output.
    pub output_loads: Vec<(PortBit, f32)>,
}

/// A clock.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clock {
    /// The name of the clock.
    pub name: String,
    /// The period, in nanoseconds.
    pub period: f32,
    /// The pins on which the clock enters. A virtual clock has none.
    pub pins: Vec<PortBit>,
    /// When the clock rises and when it falls, if that is not at 0 and at half the period.
    #[serde(default)]
    pub waveform: Option<[f32; 2]>,
}

impl Clock {
    /// A clock on these pins.
    pub fn new(name: impl Into<String>, period: f32, pins: Vec<PortBit>) -> Self {
        Self { name: name.into(), period, pins, waveform: None }
    }
}

/// The longest delay outside one pin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PinDelay {
    /// The pin.
    pub pin: PortBit,
    /// The name of the clock that the delay is measured from.
    pub clock: Option<String>,
    /// The delay, in nanoseconds.
    pub delay: f32,
}

impl PinDelay {
    /// A delay outside `pin`.
    pub fn new(pin: PortBit, clock: Option<String>, delay: f32) -> Self {
        Self { pin, clock, delay }
    }
}

/// One mode of the chip, such as normal mode, as timing analysis needs it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// The clocks of the mode, and the delays and loads outside the chip.
    pub constraints: Constraints,
    /// The inputs that stay at one level in this mode.
    pub held: Vec<Level>,
}

impl Scenario {
    /// The chip under these constraints, with these inputs held.
    pub fn new(constraints: Constraints, held: Vec<Level>) -> Self {
        Self { constraints, held }
    }
}
