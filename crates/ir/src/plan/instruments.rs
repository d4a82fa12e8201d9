//! Instruments: pieces of test hardware with controls, status and sessions of their own.
//!
//! A logic self-test is one instrument, and a memory self-test would be another. An instrument
//! names its signals by their nets, not by their pins. So it stays valid when a later stage puts
//! a test controller or a TAP between the signals and the pins.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clocks::ProcedureId;
use crate::NetId;
use crate::ids::id;

id!(
    /// An instrument of a [`TestPlan`](super::TestPlan).
    InstrumentId, "instrument"
);

/// A piece of test hardware. Its sessions are those whose
/// [`Session::instrument`](super::Session::instrument) names it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Instrument {
    /// The name of the instrument, for people.
    pub name: String,
    /// The signals that steer the instrument.
    #[serde(default)]
    pub controls: Vec<Signal>,
    /// The signals on which the instrument reports.
    #[serde(default)]
    pub status: Vec<Signal>,
    /// The control that, at 1, runs the first session with no more help from a tester. One clock
    /// cycle with this control at 0 resets the instrument. An instrument that has such a control
    /// can be run by the TAP's RUNBIST instruction.
    #[serde(default)]
    pub start: Option<NetId>,
    /// The clocks that pulse in the instrument's sessions. The default is the main test clock.
    #[serde(default)]
    pub procedure: Option<ProcedureId>,
}

impl Instrument {
    /// An instrument with no signals yet, on the main test clock.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            controls: Vec::new(),
            status: Vec::new(),
            start: None,
            procedure: None,
        }
    }
}

/// A control input or a status output of an instrument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Signal {
    /// The name of the signal, for people.
    pub name: String,
    /// The net that carries the signal.
    pub net: NetId,
}

impl Signal {
    /// The signal `name` on `net`.
    pub fn new(name: impl Into<String>, net: NetId) -> Self {
        Self { name: name.into(), net }
    }
}

/// One step of the schedule: instruments that run at the same time.
///
/// Each instrument runs its own sessions in order, and the step ends when all have finished. The
/// instruments must not share an input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScheduleStep {
    /// The instruments that start together.
    pub instruments: Vec<InstrumentId>,
}

impl ScheduleStep {
    /// A step that runs `instruments` at the same time.
    pub fn new(instruments: Vec<InstrumentId>) -> Self {
        Self { instruments }
    }
}
