//! Samples the faults of a huge circuit, to keep fault simulation affordable.
//!
//! A fault *escapes* if no pattern detects it. An escaping fault is simulated on every pattern, so
//! the number of escapes sets the cost of a simulation, and thereby the size of a sample.

use bistro_logic::Random;

use crate::patterns::SteadyPatterns;
use crate::selection::Selection;

/// A circuit with more faults than this is *huge*: too slow to simulate in full for each point, so
/// its faults may be sampled.
pub(crate) const HUGE_CIRCUIT_FAULTS: usize = 100_000;
/// About how many faults are simulated to estimate the number of escapes.
const PILOT_FAULTS: usize = 2048;
/// The number of patterns that are simulated to estimate the number of escapes.
const PILOT_PATTERNS: usize = 2048;

/// Draws one fault at random from each run of `stride` faults. Evenly spaced faults could fall on
/// the same pin in each slice of a regular circuit.
pub(crate) fn one_in(stride: usize, fault_count: usize, mut random: Random) -> Vec<usize> {
    let draw = |start| start + random.below(stride);
    (0..fault_count).step_by(stride).map(draw).filter(|&fault| fault < fault_count).collect()
}

/// Estimates how many faults of a huge circuit escape [`PILOT_PATTERNS`] random patterns, with no
/// test points. The result is 0 for a circuit that is not huge, since that is never sampled.
pub(crate) fn estimate_escapes(selection: &Selection, seed: u64) -> usize {
    let fault_count = selection.fault_count();
    if fault_count <= HUGE_CIRCUIT_FAULTS {
        return 0;
    }
    let stride = fault_count / PILOT_FAULTS;
    let faults = one_in(stride, fault_count, Random::new(seed));
    let patterns = SteadyPatterns::new(PILOT_PATTERNS, seed, 0);
    let coverage = selection.trial(&[]).grade(&faults, &patterns);
    stride * coverage.first_detections().iter().filter(|first| first.is_none()).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_has_one_fault_from_each_run() {
        let runs: Vec<usize> =
            one_in(10, 50, Random::new(1)).iter().map(|fault| fault / 10).collect();
        assert_eq!(runs, [0, 1, 2, 3, 4]);
        assert_eq!(one_in(1, 3, Random::new(1)), [0, 1, 2]);
    }
}
