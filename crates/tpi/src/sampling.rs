//! Samples of the faults of a huge circuit. A fault that escapes is simulated on every pattern, so it is
//! their number that sets the cost.

use bistro_logic::Random;
use bistro_sim::testability::Trial;

use crate::grading::SteadyPatterns;

/// A circuit with more faults than this is huge.
pub(crate) const HUGE: usize = 100_000;
/// The faults and the patterns from which the escapes are estimated.
const PILOT: usize = 2048;

/// One fault at random from each run of `stride`. Even steps would keep time with a regular circuit.
pub(crate) fn one_in(stride: usize, faults: usize, mut random: Random) -> Vec<usize> {
    let draw = |start| start + random.below(stride);
    (0..faults).step_by(stride).map(draw).filter(|&fault| fault < faults).collect()
}

/// About how many faults of a huge circuit outlast the first patterns. It is 0 for any other circuit.
pub(crate) fn escapes(trial: &Trial, faults: usize, seed: u64) -> usize {
    if faults <= HUGE {
        return 0;
    }
    let stride = faults / PILOT;
    let coverage = SteadyPatterns::new(PILOT, seed, 0)
        .grade(trial, &one_in(stride, faults, Random::new(seed)));
    stride * coverage.first_detections().iter().filter(|first| first.is_none()).count()
}
