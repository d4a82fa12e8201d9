//! The space compactor and the MISR.

use bistro_ir::plan::{Channel, Scan};
use bistro_ir::{Builder, Design, NetId, PortBit, Role};
use bistro_logic::{Polynomial, Random, lfsr};

use super::sequencer::Sequencer;
use crate::outputs;
use crate::taps::{is_sum_of, stages_in};

/// Deals the chains and the outputs out to at most `width` channels.
pub(super) fn assign(
    design: &Design,
    chains: usize,
    outputs: impl ExactSizeIterator<Item = PortBit>,
    width: usize,
) -> Vec<Channel> {
    let count = chains.max(outputs.len()).min(width);
    let mut channels: Vec<Channel> = entries(count, width)
        .into_iter()
        .map(|mask| Channel { taps: stages_in(mask), ..Channel::default() })
        .collect();
    (0..chains).for_each(|chain| channels[chain % count].chains.push(chain as u32));

    channels
        .iter_mut()
        .zip(outputs::deal(design, outputs, count))
        .for_each(|(channel, outputs)| channel.outputs = outputs);
    channels
}

/// For each channel, the stages of the MISR that it enters.
///
/// With one stage each, an error would cancel any other that entered the next stage a cycle later.
/// With three, spaced differently for every channel, it takes at least four errors. The channels
/// are also independent, so no errors of a single cycle cancel.
fn entries(channels: usize, width: usize) -> Vec<u128> {
    let spacing = |mask: u128| mask >> mask.trailing_zeros();
    let (mut masks, mut random) = (Vec::new(), Random::new(width as u64));
    while masks.len() < channels {
        let mask = random.mask(width, 3);
        if !is_sum_of(mask, &masks) && masks.iter().all(|&other| spacing(other) != spacing(mask)) {
            masks.push(mask);
        }
    }
    masks
}

/// Adds the hardware, and returns the MISR's stages. It keeps its signature once the test is done.
pub(super) fn build(
    builder: &mut Builder,
    sequencer: &Sequencer,
    scan: &Scan,
    channels: &[Channel],
    polynomial: Polynomial,
) -> Vec<NetId> {
    builder.enter(Role::Bist, "compactor");
    let stages = builder.word("misr", polynomial.degree());
    let mut terms: Vec<Vec<NetId>> =
        lfsr::next_state(builder, polynomial, &stages).into_iter().map(|net| vec![net]).collect();
    for channel in channels {
        let mut sum: Vec<NetId> =
            channel.chains.iter().map(|&chain| scan.chains[chain as usize].output.net).collect();
        let outputs: Vec<NetId> =
            channel.outputs.iter().map(|&bit| builder.design().netlist.net_of(bit)).collect();
        if !outputs.is_empty() {
            let parity = builder.xor(&outputs);
            sum.push(sequencer.capture.map_or(parity, |capture| builder.and(&[capture, parity])));
        }
        let sum = builder.xor(&sum);
        channel.taps.iter().for_each(|&tap| terms[usize::from(tap)].push(sum));
    }
    let next: Vec<NetId> = terms.iter().map(|terms| builder.xor(terms)).collect();
    let (mut holds, mut keeps) = (sequencer.finished, sequencer.compacting);
    if let Some(reseeding) = &sequencer.reseeding {
        // One signature runs on from seed to seed.
        let idle = builder.not(sequencer.compacting);
        (holds, keeps) = (builder.or(&[holds, idle]), builder.or(&[keeps, reseeding.mode.net]));
    }
    let next = builder.mux_word(holds, &next, &stages);
    let next = builder.pass_or(keeps, &next, &vec![false; stages.len()]);
    builder.register(sequencer.clock, &next, &stages);
    stages
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_single_errors_cancel() {
        let polynomial = Polynomial::primitive(32, 3).unwrap();
        let effects = entries(32, 32).into_iter().flat_map(|entry| {
            std::iter::successors(Some(entry), |&state| Some(polynomial.step(state))).take(200)
        });
        assert_eq!(effects.collect::<std::collections::BTreeSet<u128>>().len(), 32 * 200);
    }

    #[test]
    fn every_width_has_entries_for_all_its_channels() {
        for width in (8..=64).chain((72..=128).step_by(8)) {
            assert_eq!(entries(width, width).len(), width);
        }
    }
}
