//! Phases: the steps in which a tester runs a session at the pins.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clocks::ProcedureId;
use super::signals::{Level, Stream};

/// Some clock cycles in which the inputs stay still, except for those that take a stream.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Phase {
    /// The name of the phase, for people.
    pub name: String,
    /// The inputs that change at the start of the phase.
    pub set: Vec<Level>,
    /// The length of the phase in clock cycles.
    pub cycles: u64,
    /// The inputs that take a new bit in each cycle.
    #[serde(default)]
    pub drive: Vec<Stream>,
    /// What outputs of a good chip show in each cycle. Only a phase that drives streams has these,
    /// and they may end before the phase does.
    #[serde(default)]
    pub observe: Vec<Stream>,
    /// What outputs of a good chip show at the end of the phase.
    pub expect: Vec<Level>,
    /// The clocks that pulse. The default is the procedure of the session's instrument.
    #[serde(default)]
    pub procedure: Option<ProcedureId>,
}

impl Phase {
    /// A phase that sets inputs, runs for `cycles`, and then compares outputs.
    pub fn new(name: impl Into<String>, set: Vec<Level>, cycles: u64, expect: Vec<Level>) -> Self {
        Self {
            name: name.into(),
            set,
            cycles,
            drive: Vec::new(),
            observe: Vec::new(),
            expect,
            procedure: None,
        }
    }

    /// Every input that the phase sets or drives.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = crate::PortBit> {
        let driven = self.drive.iter().map(|stream| stream.pin);
        self.set.iter().map(|level| level.pin).chain(driven)
    }

    /// Every output that the phase compares.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = crate::PortBit> {
        let observed = self.observe.iter().map(|stream| stream.pin);
        observed.chain(self.expect.iter().map(|level| level.pin))
    }
}
