//! Designs the phase shifter, the XOR network between a PRPG and what it feeds.
//!
//! Each output of the phase shifter, called a channel here, is the XOR of a few stages of the PRPG.
//! Any such XOR carries the PRPG's own sequence, shifted in time. Two channels with nearly the same
//! shift would load neighbouring chains with nearly the same bits. So candidates are drawn at
//! random, and a candidate is kept only if it is far enough in time from every earlier channel.

use bistro_logic::{Polynomial, Random};
use rustc_hash::FxHashSet;

use crate::taps::is_xor_of;

/// An XOR of three stages costs two gates. More stages are used only when those XORs run out.
const FEWEST_TAPS: usize = 3;
/// After this many rejected candidates in a row, the candidates get one more tap.
const MOST_REJECTIONS: usize = 200;

/// What a phase shifter must provide.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// The number of channels that feed scan chains.
    pub(crate) chains: usize,
    /// The number of channels that drive the user's inputs.
    pub(crate) inputs: usize,
    /// No two channels may carry the same sequence within this many cycles.
    pub(crate) separation: usize,
}

/// The taps of each channel as a mask, first for the chains and then for the inputs. Returns `None`
/// if the PRPG is too short for them all.
///
/// The inputs are all sampled in one cycle. So neighbouring inputs, which tend to meet in the same
/// logic, are also kept linearly independent: every combination of their values can occur.
pub(crate) fn choose(
    polynomial: Polynomial,
    needs: Needs,
    random: &mut Random,
) -> Option<Vec<u128>> {
    let width = polynomial.degree();
    // At most `width` channels can be independent. Asking for fewer leaves candidates to choose
    // from.
    let independent_neighbours = width * 3 / 4;

    // The taps of each channel, and the taps that give its sequence `separation` cycles on. A
    // candidate is too near to a channel if it steps onto either within `separation` cycles.
    let mut landmarks = FxHashSet::default();
    let mut channels: Vec<u128> = Vec::new();
    let mut tap_count = FEWEST_TAPS;
    let mut rejections = 0;
    while channels.len() < needs.chains + needs.inputs {
        let candidate = random.mask(width, tap_count);
        let mut stepped =
            std::iter::successors(Some(candidate), |&taps| Some(polynomial.step_taps(taps)));
        let is_separated =
            stepped.by_ref().take(needs.separation).all(|taps| !landmarks.contains(&taps));

        let earlier_inputs = channels.get(needs.chains..).unwrap_or_default();
        let neighbours =
            &earlier_inputs[earlier_inputs.len().saturating_sub(independent_neighbours)..];

        if is_separated && !is_xor_of(candidate, neighbours) {
            landmarks.insert(candidate);
            landmarks.extend(stepped.next());
            channels.push(candidate);
            rejections = 0;
        } else if rejections < MOST_REJECTIONS {
            rejections += 1;
        } else if tap_count < width / 2 {
            tap_count += 1;
            rejections = 0;
        } else {
            return None;
        }
    }
    Some(channels)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where in the PRPG's whole period each channel's sequence starts, found by running the PRPG.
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
        let needs = Needs { chains: 10, inputs: 10, separation: 100 };
        for seed in 0..20 {
            let channels = choose(polynomial, needs, &mut Random::new(seed)).unwrap();
            let mut phases = phases(polynomial, &channels);
            phases.sort_unstable();
            phases.push(phases[0] + polynomial.period() as usize);
            assert!(phases.windows(2).all(|pair| pair[1] - pair[0] >= 100), "{phases:?}");
        }
    }

    #[test]
    fn neighbouring_inputs_take_every_combination() {
        let polynomial = Polynomial::primitive(12, 3).unwrap();
        let needs = Needs { chains: 0, inputs: 30, separation: 4 };
        let inputs = choose(polynomial, needs, &mut Random::new(1)).unwrap();
        for window in inputs.windows(10) {
            let values =
                |state: u128| window.iter().map(|taps| (state & taps).count_ones() % 2).collect();
            assert_eq!((0..1 << 12).map(values).collect::<FxHashSet<Vec<u32>>>().len(), 1 << 10);
        }
    }

    #[test]
    fn channels_that_cannot_fit_are_refused() {
        let polynomial = Polynomial::primitive(8, 3).unwrap();
        let needs = Needs { chains: 10, inputs: 0, separation: 30 };
        assert_eq!(choose(polynomial, needs, &mut Random::new(1)), None);
    }
}
