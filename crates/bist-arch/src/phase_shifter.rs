//! Chooses the phase shifter: for each channel, a few stages of the LFSR to sum.
//!
//! Any such sum is the LFSR's own sequence at some phase. Candidates are drawn at random, and one
//! is kept only if stepping it shows that no earlier channel lies within the separation of it.

use bistro_logic::{Polynomial, Random};
use rustc_hash::FxHashSet;

use super::taps::is_sum_of;

/// Three stages cost two gates. More are used only when the sums of three run out.
const FEWEST_TAPS: usize = 3;
const TRIES_FOR_EACH_WEIGHT: usize = 200;

/// A mask of stages for each of `chains + inputs` channels, or none if they do not fit.
///
/// The inputs are all sampled in one cycle. So neighbouring inputs, which tend to meet in the same
/// logic, are also kept linearly independent: every combination of their values can occur.
pub(crate) fn choose(
    polynomial: Polynomial,
    (chains, inputs): (usize, usize),
    separation: usize,
    random: &mut Random,
) -> Option<Vec<u128>> {
    let width = polynomial.degree();
    // A new channel is too near an old one if it soon reaches the old one's start or end.
    let mut landmarks = FxHashSet::default();
    let mut channels: Vec<u128> = Vec::new();
    let (mut weight, mut failures) = (FEWEST_TAPS, 0);
    while channels.len() < chains + inputs {
        let taps = random.mask(width, weight);
        let neighbours = &channels
            [chains.max(channels.len().saturating_sub(width * 3 / 4)).min(channels.len())..];
        let mut ahead = std::iter::successors(Some(taps), |&taps| Some(polynomial.step_taps(taps)));
        let clear = ahead.by_ref().take(separation).all(|taps| !landmarks.contains(&taps));
        if clear && !is_sum_of(taps, neighbours) {
            landmarks.extend([taps].into_iter().chain(ahead.next()));
            channels.push(taps);
            failures = 0;
        } else if failures < TRIES_FOR_EACH_WEIGHT {
            failures += 1;
        } else if weight < width / 2 {
            (weight, failures) = (weight + 1, 0);
        } else {
            return None;
        }
    }
    Some(channels)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where in the LFSR's whole period each channel's sequence starts, found by running it.
    fn phases(polynomial: Polynomial, channels: &[u128]) -> Vec<usize> {
        let period = polynomial.period() as usize;
        let states = std::iter::successors(Some(1), |&state| Some(polynomial.step(state)));
        let sequence = |taps: u128, length| -> Vec<u32> {
            states.clone().take(length).map(|state| (state & taps).count_ones() % 2).collect()
        };
        let reference = sequence(1, period + polynomial.degree());
        let phase = |&taps: &u128| {
            let start = sequence(taps, polynomial.degree());
            reference.windows(polynomial.degree()).position(|window| window == start).unwrap()
        };
        channels.iter().map(phase).collect()
    }

    #[test]
    fn channels_are_at_least_the_separation_apart() {
        let polynomial = Polynomial::primitive(12, 3).unwrap();
        for seed in 0..20 {
            let channels = choose(polynomial, (10, 10), 100, &mut Random::new(seed)).unwrap();
            let mut phases = phases(polynomial, &channels);
            phases.sort_unstable();
            phases.push(phases[0] + polynomial.period() as usize);
            assert!(phases.windows(2).all(|pair| pair[1] - pair[0] >= 100), "{phases:?}");
        }
    }

    #[test]
    fn neighbouring_inputs_take_every_combination() {
        let polynomial = Polynomial::primitive(12, 3).unwrap();
        let inputs = choose(polynomial, (0, 30), 4, &mut Random::new(1)).unwrap();
        for window in inputs.windows(10) {
            let values =
                |state: u128| window.iter().map(|taps| (state & taps).count_ones() % 2).collect();
            assert_eq!((0..1 << 12).map(values).collect::<FxHashSet<Vec<u32>>>().len(), 1 << 10);
        }
    }

    #[test]
    fn channels_that_cannot_fit_are_refused() {
        let polynomial = Polynomial::primitive(8, 3).unwrap();
        assert_eq!(choose(polynomial, (10, 0), 30, &mut Random::new(1)), None);
    }
}
