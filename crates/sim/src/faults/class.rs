//! The classes into which a test sorts the faults.

use super::coverage::{Coverage, percentage};
use super::verdict::{Proof, Verdict};

/// What a test does about one fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// The fault turns a known response into its opposite.
    Detected,
    /// The fault makes a response unknown, so the result depends on the state at power-up. It earns
    /// no credit.
    PossiblyDetected,
    /// The fault is proved unable to change the user's design in any use.
    Redundant,
    /// The fault can change the user's design, but no pattern detects it in test mode. The cause is
    /// a black box, a held pin or a repair.
    Blocked,
    /// The search ran out of effort before it found a test or a proof.
    Aborted,
    /// The test misses the fault, and nothing is known to prevent another test from detecting it.
    Undetected,
}

impl Class {
    /// The name of the class in a fault list.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::PossiblyDetected => "possibly-detected",
            Self::Redundant => "redundant",
            Self::Blocked => "blocked",
            Self::Aborted => "aborted",
            Self::Undetected => "undetected",
        }
    }
}

/// The class of each fault of a list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Classes(pub(crate) Vec<Class>);

impl Classes {
    /// Sorts the faults into detected and undetected ones, with no proofs.
    pub fn unproved(coverage: &Coverage) -> Self {
        Self::from_verdicts(coverage, &[])
    }

    /// Takes each verdict at its word: a fault with no test is redundant. `verdicts` may be empty.
    pub(crate) fn from_verdicts(coverage: &Coverage, verdicts: &[Verdict]) -> Self {
        let class = |(fault, first): (usize, &Option<u32>)| match (first, verdicts.get(fault)) {
            (Some(_), _) => Class::Detected,
            (None, Some(Verdict::Redundant)) => Class::Redundant,
            (None, Some(Verdict::Aborted)) => Class::Aborted,
            (None, Some(Verdict::Testable(_)) | None) => Class::Undetected,
        };
        Self(coverage.first.iter().enumerate().map(class).collect())
    }

    /// Marks the faults at these indices as possibly detected, unless they are detected or
    /// redundant.
    pub fn mark_possibly_detected(&mut self, faults: &[usize]) {
        for &fault in faults {
            if !matches!(self.0[fault], Class::Detected | Class::Redundant) {
                self.0[fault] = Class::PossiblyDetected;
            }
        }
    }

    /// The class of each fault, in the order of the fault list.
    pub fn of_faults(&self) -> &[Class] {
        &self.0
    }

    /// The number of faults in a class.
    pub fn count(&self, class: Class) -> usize {
        self.0.iter().filter(|&&other| other == class).count()
    }

    /// The counts of the classes that take a proof, and the test coverage.
    pub fn proof(&self) -> Proof {
        let redundant = self.count(Class::Redundant);
        Proof {
            redundant,
            blocked: self.count(Class::Blocked),
            aborted: self.count(Class::Aborted),
            test_coverage: percentage(self.count(Class::Detected), self.0.len() - redundant),
        }
    }
}
