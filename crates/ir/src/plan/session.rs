//! Sessions: what a tester does to run one self-test, and what happens on the chip meanwhile.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::instruments::InstrumentId;
use super::phase::Phase;
use super::registers::RegisterTest;
use super::requested::RequestedTest;
use super::signals::Line;
use super::stumps::Stumps;
use crate::{Bits, Error};

/// One run of a self-test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Session {
    /// The name of the session, for people.
    pub name: String,
    /// What a tester does at the pins, in order.
    pub phases: Vec<Phase>,
    /// What happens on the chip meanwhile.
    pub method: Method,
    /// The instrument that runs the session. A session with none stands alone, and runs on the
    /// main test clock.
    #[serde(default)]
    pub instrument: Option<InstrumentId>,
}

impl Session {
    /// A session that belongs to no instrument yet.
    pub fn new(name: impl Into<String>, phases: Vec<Phase>, method: Method) -> Self {
        Self { name: name.into(), phases, method, instrument: None }
    }

    /// The length of the session in clock cycles.
    pub fn cycles(&self) -> u64 {
        self.phases.iter().fold(0, |total, phase| total.saturating_add(phase.cycles))
    }

    /// The error for a session whose method the caller cannot handle. `work` is what the caller
    /// was asked to do, such as "grade".
    ///
    /// Return it from the wildcard arm of a match on [`Method`], so that a method which is added
    /// later is refused and not ignored.
    pub fn unsupported(&self, work: &str) -> Error {
        let name = &self.name;
        let method = self.method.name();
        Error::unsupported(format!("cannot {work} session `{name}`, whose method is {method}"))
            .remedy("the manual's page on this command lists the tests that it takes")
    }
}

/// How a session makes its patterns and its signature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Through the scan chains, with one pattern for each load.
    Stumps(Stumps),
    /// In a circular BIST path through all the flip-flops, with one pattern in each cycle.
    Circular(Circular),
    /// Only the phases are known: a tester applies them at the pins, and compares the outputs.
    Sequence,
    /// In the registers of a data path, with one pattern in each cycle, in several runs.
    Registers(Box<RegisterTest>),
    /// In test data registers that `bistro tap` builds. The session has no phases at the pins.
    Requested(Box<RequestedTest>),
}

impl Method {
    /// The name of the method, for messages.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stumps(_) => "STUMPS",
            Self::Circular(_) => "circular self-test",
            Self::Sequence => "a sequence at the pins",
            Self::Registers(_) => "a self-test of a data path",
            Self::Requested(_) => "that of a test plan file",
        }
    }
}

/// A session of circular self-test.
///
/// A tester shifts the seed in, runs the chip with [`Scan::misr`](super::Scan::misr) at 1, and
/// shifts the signature out. Every flip-flop that takes part is in a scan chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Circular {
    /// The user's inputs that are cut off from their pins, each with the net that replaces it.
    pub inputs: Vec<Line>,
    /// The contents of the scan cells before the run.
    pub seed: Bits,
    /// The number of cycles in the run.
    pub patterns: u64,
    /// The contents of a good chip's scan cells after the run.
    pub signature: Bits,
}

impl Circular {
    /// A run of `patterns` cycles from `seed` to `signature`.
    pub fn new(inputs: Vec<Line>, seed: Bits, patterns: u64, signature: Bits) -> Self {
        Self { inputs, seed, patterns, signature }
    }
}
