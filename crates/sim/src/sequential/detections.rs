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
    /// The faults under which a response was unknown, where that of a good chip is known.
    pub(super) unknown: Vec<usize>,
}

impl Detections {
    /// The indices of the faults that are not detected, but make the signature or another response
    /// unknown. Whether a real chip fails then depends on its state at power-up.
    pub fn possibly_detected(&self) -> Vec<usize> {
        let detected = self.in_signature.as_ref().unwrap_or(&self.seen);
        let mut faults = self.unknown.clone();
        faults.retain(|&fault| detected.first[fault].is_none());
        faults.sort_unstable();
        faults.dedup();
        faults
    }
}
