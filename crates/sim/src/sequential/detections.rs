//! The result of a sequential fault simulation.

use crate::faults::Coverage;

/// What a sequential test detects. In each coverage, a pattern is one clock cycle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detections {
    /// The first cycle in which each fault gives a watched net the opposite of its good value.
    pub seen: Coverage,
    /// For a session, `seen` without the faults that alias and so are missing from the signature.
    pub in_signature: Option<Coverage>,
    /// If the flip-flops were watched, the error loss: of the cycles from each fault's first
    /// showing on, the percentage in which the faulty chip looks like the good one.
    pub error_loss: Option<f64>,
    /// If the flip-flops were watched, the number of faults that show in each cycle.
    pub showing: Vec<u32>,
}
