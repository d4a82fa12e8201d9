//! The space compactor and the MISR of a STUMPS self-test.
//!
//! The space compactor has at most as many outputs, called channels, as the MISR has stages. Each
//! channel is the XOR of some chains and some of the user's outputs.

use bistro_ir::plan::{Channel, Scan};
use bistro_ir::{Builder, Design, NetId, PortBit, Role};
use bistro_logic::{Polynomial, Random, lfsr};

use super::sequencer::Sequencer;
use crate::output_groups::group_outputs;
use crate::taps::{is_xor_of, stages_in};

/// The stages of the MISR that each channel enters.
///
/// With one stage each, an error would cancel any other that entered the next stage a cycle later.
/// With three, spaced differently for every channel, it takes at least four errors to cancel.
const STAGES_PER_CHANNEL: usize = 3;

/// Shares out the chains and the outputs among the channels of a MISR of `width` stages.
pub(super) fn channels(
    design: &Design,
    chains: usize,
    outputs: impl ExactSizeIterator<Item = PortBit>,
    width: usize,
) -> Vec<Channel> {
    let count = chains.max(outputs.len()).min(width);
    let output_groups = group_outputs(design, outputs, count);
    let mut channels: Vec<Channel> = (misr_taps(count, width).into_iter().zip(output_groups))
        .map(|(mask, outputs)| Channel { chains: Vec::new(), outputs, taps: stages_in(mask) })
        .collect();
    for chain in 0..chains {
        channels[chain % count].chains.push(chain as u32);
    }
    channels
}

/// For each channel, a mask of the stages of the MISR that it enters. The masks are linearly
/// independent, so that no errors of different channels cancel within one cycle.
fn misr_taps(channels: usize, width: usize) -> Vec<u128> {
    let spacing = |mask: u128| mask >> mask.trailing_zeros();
    let mut random = Random::new(width as u64);
    let mut masks = Vec::new();
    while masks.len() < channels {
        let mask = random.mask(width, STAGES_PER_CHANNEL);
        let is_spaced_anew = masks.iter().all(|&other| spacing(other) != spacing(mask));
        if is_spaced_anew && !is_xor_of(mask, &masks) {
            masks.push(mask);
        }
    }
    masks
}

/// Builds the space compactor and the MISR, and returns the MISR's stages.
///
/// The MISR is cleared until it may start, and keeps its signature once the test has finished.
pub(super) fn build(
    builder: &mut Builder,
    sequencer: &Sequencer,
    scan: &Scan,
    channels: &[Channel],
    polynomial: Polynomial,
) -> Vec<NetId> {
    builder.enter(Role::Bist, "compactor");
    let stages = builder.word("misr", polynomial.degree());

    let stepped = lfsr::next_state(builder, polynomial, &stages);
    let mut terms: Vec<Vec<NetId>> = stepped.into_iter().map(|net| vec![net]).collect();
    for channel in channels {
        let compacted = build_channel(builder, sequencer, scan, channel);
        for &stage in &channel.taps {
            terms[usize::from(stage)].push(compacted);
        }
    }
    let next: Vec<NetId> = terms.iter().map(|terms| builder.xor(terms)).collect();

    let mut holds = sequencer.finished;
    let mut is_not_cleared = sequencer.compacting;
    if let Some(reseeding) = &sequencer.reseeding {
        // One signature covers all the seeds, so between their runs the MISR holds its contents.
        let between_runs = builder.not(sequencer.compacting);
        holds = builder.or(&[holds, between_runs]);
        is_not_cleared = builder.or(&[is_not_cleared, reseeding.mode.net]);
    }
    let next = builder.mux_word(holds, &next, &stages);
    let next = builder.pass_or(is_not_cleared, &next, &vec![false; stages.len()]);
    builder.register(sequencer.clock, &next, &stages);
    stages
}

/// Builds the XOR of one channel. The user's outputs count only in a pattern's last capture cycle.
fn build_channel(
    builder: &mut Builder,
    sequencer: &Sequencer,
    scan: &Scan,
    channel: &Channel,
) -> NetId {
    let mut terms: Vec<NetId> =
        channel.chains.iter().map(|&chain| scan.chains[chain as usize].output.net).collect();
    let outputs: Vec<NetId> =
        channel.outputs.iter().map(|&pin| builder.design().netlist.net_of(pin)).collect();
    if !outputs.is_empty() {
        let mut parity = builder.xor(&outputs);
        if let Some(last_capture) = sequencer.last_capture {
            parity = builder.and(&[last_capture, parity]);
        }
        terms.push(parity);
    }
    builder.xor(&terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_single_errors_cancel() {
        let polynomial = Polynomial::primitive(32, 3).unwrap();
        let effects = misr_taps(32, 32).into_iter().flat_map(|mask| {
            std::iter::successors(Some(mask), |&state| Some(polynomial.step(state))).take(200)
        });
        assert_eq!(effects.collect::<std::collections::BTreeSet<u128>>().len(), 32 * 200);
    }

    #[test]
    fn every_width_has_taps_for_all_its_channels() {
        for width in (8..=64).chain((72..=128).step_by(8)) {
            assert_eq!(misr_taps(width, width).len(), width);
        }
    }
}
