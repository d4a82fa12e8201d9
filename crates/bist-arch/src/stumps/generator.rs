//! The pattern generator: the LFSR, its phase shifter, and the isolation of the inputs.

use bistro_ir::plan::{DrivenInput, Line, RegisterId, Scan, Stumps, TestRegister};
use bistro_ir::{Bits, Builder, Error, NetId, Result, Role};
use bistro_logic::{Polynomial, Random, lfsr};

use super::sequencer::{SYNCHRONISER_CYCLES, Sequencer};
use crate::isolation::{isolate, take_over};
use crate::taps::{polynomial, stages_in};
use crate::{Options, phase_shifter};

/// The cells at a polynomial's exponents along a chain always sum to 0. With five taps it takes
/// seven particular cells to be tied that way, and few faults depend on such a set.
const FEEDBACK_TAPS: usize = 5;
/// The separation to aim for, if one pattern is shorter and the LFSR's period has the room.
const SEPARATION: usize = 1024;

pub(super) struct Generator {
    polynomial: Polynomial,
    seed: Bits,
    /// The stages that each chain sums, then those that each input does.
    taps: Vec<Vec<u16>>,
    pub(super) separation: usize,
}

impl Generator {
    pub(super) fn choose(
        options: &Options,
        width: usize,
        scan: &Scan,
        inputs: usize,
    ) -> Result<Self> {
        let polynomial = polynomial("--lfsr-width", width, FEEDBACK_TAPS)?;
        let (chains, period) =
            (scan.chains.len(), scan.longest_chain() + 1 + usize::from(options.double_capture));
        let room = polynomial.period() / (4 * (chains + inputs).max(1) as u128);
        let separation = period.max(room.min(SEPARATION as u128) as usize);
        let mut random = Random::new(options.seed);
        let Some(masks) =
            phase_shifter::choose(polynomial, (chains, inputs), separation, &mut random)
        else {
            let cause = format!(
                "an LFSR of {width} stages cannot feed {chains} chains and {inputs} inputs apart"
            );
            return Err(Error::new(cause).remedy("raise --lfsr-width"));
        };
        if u128::from(options.patterns()) * period as u128 > polynomial.period() {
            tracing::warn!(
                "an LFSR of {width} stages repeats itself during this test; raise --lfsr-width"
            );
        }
        let seed = Bits::from_number(random.mask(width, width / 2), width);
        Ok(Self { polynomial, seed, taps: masks.into_iter().map(stages_in).collect(), separation })
    }

    /// Adds the hardware. Returns the LFSR, and each input with the net that now stands in for it.
    pub(super) fn build(
        &self,
        builder: &mut Builder,
        sequencer: &Sequencer,
        scan: &Scan,
        inputs: &[Line],
    ) -> (RegisterId, Vec<Line>) {
        builder.enter(Role::Bist, "feedback");
        let stages = builder.word("lfsr", self.polynomial.degree());
        let (mut fed_back, mut moves) = (stages.clone(), sequencer.running);
        if let (Some(reseeding), Some(last)) = (&sequencer.reseeding, fed_back.last_mut()) {
            // A seed enters in place of the feedback, which pushes the old contents out.
            *last = builder.mux(sequencer.start.net, reseeding.seed.net, *last);
            moves = builder.or(&[moves, reseeding.mode.net]);
        }
        let next = lfsr::next_state(builder, self.polynomial, &fed_back);
        let next = builder.pass_or(moves, &next, &self.seed);
        builder.register(sequencer.clock, &next, &stages);

        builder.enter(Role::Bist, "phase");
        let mut launched = vec![None; stages.len()];
        let mut channel = |taps: &Vec<u16>| {
            let launch = |&tap: &u16| {
                *launched[usize::from(tap)]
                    .get_or_insert_with(|| sequencer.launch(builder, stages[usize::from(tap)]))
            };
            let terms: Vec<NetId> = taps.iter().map(launch).collect();
            builder.xor(&terms)
        };
        let channels: Vec<NetId> = self.taps.iter().map(&mut channel).collect();
        let (to_chains, to_inputs) = channels.split_at(scan.chains.len());
        let start = sequencer.start.net;
        scan.chains
            .iter()
            .zip(to_chains)
            .for_each(|(chain, &net)| take_over(builder, start, chain.input, net));

        let driven = isolate(builder, start, inputs, to_inputs);
        let register = TestRegister::new("lfsr", self.polynomial.exponents(), stages);
        (builder.design_mut().plan.add_register(register), driven)
    }

    /// The bits, earliest first, that leave the LFSR at a seed when the run begins.
    pub(super) fn serial_load(&self, seed: &Bits) -> Bits {
        let (polynomial, width) = (self.polynomial, seed.len());
        // It steps on while the start passes the synchroniser.
        let back = polynomial.power_of_x(polynomial.period() - u128::from(SYNCHRONISER_CYCLES));
        let (mut state, feedback) =
            (polynomial.multiply(seed.to_number(), back), polynomial.step(1 << (width - 1)));
        let mut bits = vec![false; width];
        for age in 0..width {
            if state >> age & 1 == 1 {
                state ^= feedback << age;
                bits[width - 1 - age] = true;
            }
        }
        bits.into_iter().collect()
    }

    pub(super) fn describe(&self, stumps: &mut Stumps, driven: Vec<Line>) {
        let (chains, inputs) = self.taps.split_at(self.taps.len() - driven.len());
        stumps.seeds = vec![self.seed.clone()];
        stumps.chain_taps = chains.to_vec();
        stumps.inputs = driven
            .into_iter()
            .zip(inputs)
            .map(|(line, taps)| DrivenInput { line, taps: taps.clone() })
            .collect();
    }
}
