//! How one flow of a set ended. This is what its `result.json` holds.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    Passed,
    Failed,
    TimedOut,
}

impl fmt::Display for Status {
    /// Prints the name that the status has in JSON.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outcome {
    /// The fingerprint of the job that had this outcome.
    pub(super) fingerprint: String,
    pub(super) status: Status,
    pub(super) seconds: f64,
    /// Why the flow did not pass. It is empty if the flow passed.
    pub(super) message: String,
    /// What `flow --json` wrote, without its lists and objects.
    pub(super) figures: Map<String, Value>,
}

impl Outcome {
    /// The outcome of a job that left none, because the Slurm task that ran it was killed.
    pub(super) fn lost() -> Self {
        Self {
            fingerprint: String::new(),
            status: Status::Failed,
            seconds: 0.0,
            message: "the job ended without a result; Slurm's log of it is in .slurm".into(),
            figures: Map::new(),
        }
    }
}
