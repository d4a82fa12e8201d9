//! The figures of a simulation, as a line of text and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Serialize, Serializer};

use crate::faults::Proof;

/// What a simulation found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of collapsed faults in the user's logic.
    pub faults: usize,
    /// The number of faults that are detected.
    pub detected: usize,
    /// Detected faults, as a percentage of all faults.
    pub fault_coverage: f64,
    /// The number of patterns, or of cycles in a sequential simulation.
    pub patterns: usize,
    /// What is proved about the undetected faults, if proofs were asked for.
    pub proof: Option<Proof>,
    /// After a sequential simulation, the number of undetected faults that make a response unknown.
    pub possibly_detected: Option<usize>,
    /// After a sequential simulation of a self-test, the number of faults that reach the MISR or
    /// the circular BIST path in some cycle. `detected` counts those that are still there at the
    /// end.
    pub seen: Option<usize>,
    /// Of the cycles from a fault's first showing in the flip-flops on, the percentage in which it
    /// does not show.
    pub error_loss: Option<f64>,
    /// The fault coverage after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// The signature of the session that runs first, in hexadecimal, if that session has one.
    pub signature: Option<String>,
    /// If the plan has several instruments, the signature of each session that has one, in
    /// hexadecimal, under the session's name.
    pub signatures: Option<BTreeMap<String, String>>,
    /// Whether faults were simulated. If not, the test was only replayed on a good chip, and the
    /// other fields mean nothing.
    pub graded: bool,
}

/// The JSON form of a test that was graded.
#[derive(Serialize)]
struct Graded<'a> {
    faults: usize,
    detected: usize,
    fault_coverage: f64,
    patterns: usize,
    #[serde(flatten)]
    proof: Option<Proof>,
    #[serde(skip_serializing_if = "Option::is_none")]
    possibly_detected: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seen: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_loss: Option<f64>,
    coverage_curve: &'a [(usize, f64)],
    #[serde(skip_serializing_if = "Option::is_none")]
    signature: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    signatures: Option<&'a BTreeMap<String, String>>,
}

/// The JSON form of a test that was only replayed. It has no figure that could be mistaken for a
/// coverage.
#[derive(Serialize)]
struct Ungraded {
    graded: bool,
}

impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.graded {
            return Ungraded { graded: false }.serialize(serializer);
        }
        let graded = Graded {
            faults: self.faults,
            detected: self.detected,
            fault_coverage: self.fault_coverage,
            patterns: self.patterns,
            proof: self.proof,
            possibly_detected: self.possibly_detected,
            seen: self.seen,
            error_loss: self.error_loss,
            coverage_curve: &self.coverage_curve,
            signature: self.signature.as_deref(),
            signatures: self.signatures.as_ref(),
        };
        graded.serialize(serializer)
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.graded {
            return f.write_str("a good chip passes the test program; no faults were simulated");
        }
        let Self { faults, detected, fault_coverage, patterns, .. } = self;
        write!(f, "{patterns} patterns detect {detected} of {faults} faults")?;
        write!(f, ": fault coverage {fault_coverage}%")?;
        if let Some(possibly_detected @ 1..) = self.possibly_detected {
            write!(f, ", {possibly_detected} possibly detected")?;
        }
        if let Some(Proof { redundant, blocked, aborted, test_coverage }) = self.proof {
            write!(f, "; {redundant} redundant")?;
            if blocked > 0 {
                write!(f, ", {blocked} blocked")?;
            }
            write!(f, ", {aborted} aborted")?;
            write!(f, ": test coverage {test_coverage}%")?;
        }
        if let Some(seen) = self.seen {
            write!(f, ", {seen} seen at some cycle")?;
        }
        if let Some(loss) = self.error_loss {
            write!(f, ", error loss {loss}%")?;
        }
        if let Some(signatures) = &self.signatures {
            for (session, signature) in signatures {
                write!(f, ", signature {signature} of `{session}`")?;
            }
        } else if let Some(signature) = &self.signature {
            write!(f, ", signature {signature}")?;
        }
        Ok(())
    }
}
