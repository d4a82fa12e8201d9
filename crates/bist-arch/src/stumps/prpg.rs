//! The PRPG of a STUMPS self-test, with its phase shifter and the isolation of the inputs.

use bistro_ir::plan::{Chain, DrivenInput, Line, Scan};
use bistro_ir::{Bits, Builder, Design, Error, NetId, Result, Role};
use bistro_logic::{Polynomial, Random, lfsr};

use super::sequencer::{SYNCHRONISER_CYCLES, Sequencer};
use crate::isolation::{isolate_inputs, take_over};
use crate::options::Options;
use crate::phase_shifter::{self, Needs};
use crate::taps::{prpg_polynomial, stages_in};

/// The cells of a chain that are spaced like the exponents of the polynomial always XOR to 0. With
/// five taps that ties seven particular cells together, and few faults depend on such a set.
const FEEDBACK_TAPS: usize = 5;
/// The separation of the phase shifter's channels to aim for, in cycles. It is raised to the length
/// of a pattern, and lowered if the period of the PRPG is short.
const WANTED_SEPARATION: u128 = 1024;
/// The channels may take up one part in this many of the PRPG's period. Then most candidates for a
/// channel are far enough from all the others.
const PERIOD_SHARE: u128 = 4;

/// The design of a PRPG and its phase shifter.
pub(super) struct Prpg {
    pub(super) polynomial: Polynomial,
    pub(super) seed: Bits,
    /// For each chain, the stages whose XOR feeds it.
    pub(super) chain_taps: Vec<Vec<u16>>,
    /// For each isolated input, the stages whose XOR drives it.
    input_taps: Vec<Vec<u16>>,
    /// No two channels of the phase shifter carry the same sequence within this many cycles.
    pub(super) separation: usize,
}

impl Prpg {
    /// Designs a PRPG of `width` stages for the chains of `scan` and for this many inputs.
    pub(super) fn choose(
        options: &Options,
        width: usize,
        scan: &Scan,
        inputs: usize,
    ) -> Result<Self> {
        let polynomial = prpg_polynomial(width, FEEDBACK_TAPS)?;
        let chains = scan.chains.len();
        let pattern_cycles = scan.longest_chain() + usize::from(options.captures());
        let room = polynomial.period() / (PERIOD_SHARE * (chains + inputs).max(1) as u128);
        let separation = pattern_cycles.max(room.min(WANTED_SEPARATION) as usize);

        let mut random = Random::new(options.seed);
        let needs = Needs { chains, inputs, separation };
        let Some(masks) = phase_shifter::choose(polynomial, needs, &mut random) else {
            let cause = format!(
                "an LFSR of {width} stages is too short to give {chains} chains and {inputs} \
                 inputs separate sequences"
            );
            return Err(Error::infeasible(cause).remedy("raise --lfsr-width"));
        };
        if u128::from(options.stumps_patterns()) * pattern_cycles as u128 > polynomial.period() {
            tracing::warn!(
                "an LFSR of {width} stages repeats itself during this test; raise --lfsr-width"
            );
        }

        let mut chain_taps: Vec<Vec<u16>> = masks.into_iter().map(stages_in).collect();
        let input_taps = chain_taps.split_off(chains);
        let seed = Bits::from_number(random.mask(width, width / 2), width);
        Ok(Self { polynomial, seed, chain_taps, input_taps, separation })
    }

    /// Builds the LFSR, and returns its stages. While the test does not run, it loads its seed.
    pub(super) fn build_lfsr(&self, builder: &mut Builder, sequencer: &Sequencer) -> Vec<NetId> {
        builder.enter(Role::Bist, "feedback");
        let stages = builder.word("lfsr", self.polynomial.degree());
        let mut state = stages.clone();
        let mut steps = sequencer.running;
        if let Some(reseeding) = &sequencer.reseeding
            && let Some(feedback) = state.last_mut()
        {
            // A tester's seed enters in place of the feedback, and pushes the old contents out.
            *feedback = builder.mux(sequencer.start.net, reseeding.seed.net, *feedback);
            steps = builder.or(&[steps, reseeding.mode.net]);
        }
        let next = lfsr::next_state(builder, self.polynomial, &state);
        let next = builder.pass_or(steps, &next, &self.seed);
        builder.register(sequencer.clock, &next, &stages);
        stages
    }

    /// Builds the phase shifter on the LFSR's `stages`, and lets it drive the chains and the inputs
    /// during the self-test.
    pub(super) fn connect(
        &self,
        builder: &mut Builder,
        sequencer: &Sequencer,
        stages: &[NetId],
        scan: &Scan,
        inputs: &[Line],
    ) -> Vec<DrivenInput> {
        builder.enter(Role::Bist, "phase");
        let channels = self.build_phase_shifter(builder, sequencer, stages);
        let (to_chains, to_inputs) = channels.split_at(scan.chains.len());
        let start = sequencer.start.net;

        for (chain, &channel) in scan.chains.iter().zip(to_chains) {
            let scan_in = match scan.enable {
                // The signature is computed with every scan input at 0 during a capture.
                Some(enable) if captures_scan_input(builder.design(), chain) => {
                    builder.and(&[enable.net, channel])
                }
                _ => channel,
            };
            take_over(builder, start, chain.input, scan_in);
        }

        let isolated = isolate_inputs(builder, start, inputs, to_inputs);
        let with_taps = isolated.into_iter().zip(self.input_taps.iter().cloned());
        with_taps.map(|(line, taps)| DrivenInput { line, taps }).collect()
    }

    /// Returns the channels of the chains, and then the channels of the inputs.
    fn build_phase_shifter(
        &self,
        builder: &mut Builder,
        sequencer: &Sequencer,
        stages: &[NetId],
    ) -> Vec<NetId> {
        // A stage gets at most one lockup latch, however many channels tap it.
        let mut held_stages = vec![None; stages.len()];
        let mut channels = Vec::new();
        for taps in self.chain_taps.iter().chain(&self.input_taps) {
            let mut terms = Vec::new();
            for stage in taps.iter().copied().map(usize::from) {
                let held = held_stages[stage]
                    .get_or_insert_with(|| sequencer.hold_against_skew(builder, stages[stage]));
                terms.push(*held);
            }
            channels.push(builder.xor(&terms));
        }
        channels
    }

    /// The bits that a tester shifts in, earliest first, so that a run starts from `seed`.
    pub(super) fn serial_load(&self, seed: &Bits) -> Bits {
        let polynomial = self.polynomial;
        let width = seed.len();

        // The LFSR keeps stepping while the start passes the synchroniser, so it must be loaded
        // with the state that comes that many steps before the seed.
        let steps_back =
            polynomial.power_of_x(polynomial.period() - u128::from(SYNCHRONISER_CYCLES));
        let mut missing = polynomial.multiply(seed.to_number(), steps_back);

        // A 1 that went in `age` cycles before the end has flipped the feedback taps, which have
        // since moved up by `age` stages. The lowest stage that it flips is stage `age`.
        let feedback_taps = polynomial.step(1 << (width - 1));
        let mut bits = vec![false; width];
        for age in 0..width {
            if missing >> age & 1 == 1 {
                missing ^= feedback_taps << age;
                bits[width - 1 - age] = true;
            }
        }
        bits.into_iter().collect()
    }
}

/// Whether the first cell of a chain takes the chain's input in a capture too. The stages that a
/// circular self-test puts at the head of a chain do so, because they have no scan multiplexer.
fn captures_scan_input(design: &Design, chain: &Chain) -> bool {
    chain.cells.first().is_some_and(|first| design.netlist[first.cell].role == Role::Bist)
}
