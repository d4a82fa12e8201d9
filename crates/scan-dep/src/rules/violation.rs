//! The list of the test design rules, and the report of one violation.

use std::fmt;

use serde::Serialize;

/// A test design rule, named for the construct that breaks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// Flip-flops that are clocked by another input than the test clock.
    SeveralClocks,
    /// Flip-flops that take a falling edge.
    FallingEdge,
    /// A clock that comes from logic, from a flip-flop or from an undriven net.
    DerivedClock,
    /// An integrated clock gate that may stop its clock during a test.
    ClockGate,
    /// A clock that is read as data.
    ClockAsData,
    /// An asynchronous set or reset that may act during a test.
    AsynchronousControl,
    /// A latch that may be closed during a test.
    Latch,
    /// A combinational loop.
    CombinationalLoop,
    /// A net that may float, or have two drivers enabled.
    Tristate,
    /// An output of a black box that logic reads.
    BlackBox,
    /// An `x` or an undriven net that logic reads.
    UnknownValue,
    /// A flip-flop or latch that logic reads, and that must be left alone or cannot be loaded.
    Unscanned,
    /// A scan flip-flop that is in no chain of the plan.
    ExistingScan,
}

impl Rule {
    /// What scan insertion does about a violation of the rule, in words.
    fn repair(self) -> &'static str {
        match self {
            Self::SeveralClocks | Self::FallingEdge | Self::DerivedClock => {
                "in test mode they take the test clock, as a domain of their own"
            }
            Self::ClockGate | Self::Latch => "it is held open in test mode",
            Self::AsynchronousControl => "it is held off in test mode",
            Self::CombinationalLoop => "a scan flip-flop breaks the loop in test mode",
            Self::Tristate => {
                "in test mode its drivers are held, and its readers see a scan flip-flop"
            }
            Self::ClockAsData | Self::BlackBox | Self::UnknownValue | Self::Unscanned => {
                "in test mode its readers see a scan flip-flop"
            }
            Self::ExistingScan => "it joins the new chains, and keeps its own scan function",
        }
    }
}

/// A rule prints as its name in JSON, such as `falling-edge`.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One violation of a test design rule. It prints as its `problem`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The rule that is broken.
    pub rule: Rule,
    /// The name of the instance at fault, or of the first if there are several. Where no instance
    /// is at fault, it is the name of the net.
    pub instance: String,
    /// What is wrong, in words.
    pub problem: String,
    /// What `bistro scan` does about the violation, in words.
    pub repair: &'static str,
}

impl Violation {
    pub(super) fn new(rule: Rule, instance: String, problem: String) -> Self {
        Self { rule, instance, problem, repair: rule.repair() }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)
    }
}
