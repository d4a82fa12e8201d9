//! Chooses the seed and the length of a circular self-test, by simulation.
//!
//! Several random seeds are graded, and the best is kept. An error can leave the circular BIST path
//! again after it has entered, so the detected faults are then followed to the end of the run. The
//! run is cut short by a few cycles if that leaves more of them in the signature.

use bistro_ir::plan::Line;
use bistro_ir::{Bits, Design, Result};
use bistro_logic::Random;
use bistro_sim::circular::{CircularTest, Trace};
use bistro_sim::sequential::simulate_session;
use bistro_sim::{Coverage, Fault, Instructions, Lanes, Patterns, percentage};
use rayon::prelude::*;

use super::session::session;
use crate::options::{DEFAULT_PATTERNS, Options};

/// Without `--patterns`, the cycles that are simulated times the gates. A small design is cheap to
/// simulate, so it may run for longer than [`DEFAULT_PATTERNS`].
const RUN_EFFORT: usize = 1 << 29;
/// Without `--patterns`, the most cycles of a run.
const LONGEST_RUN: usize = 1 << 20;
/// Without `--patterns`, the fewest cycles of a run, however soon the last fault is detected.
const SHORTEST_RUN: usize = 1024;
/// The bits of state that may be recorded for all the seeds together: 128 megabytes.
const MOST_RECORDED_BITS: usize = 1 << 30;
/// The most seeds times gates times cycles that are graded. It bounds the time on a large design.
const SEED_EFFORT: usize = 1 << 35;
/// The most gates times cycles times batches of faults that are followed to the end of the run.
const FOLLOW_EFFORT: usize = 1 << 31;
/// The fewest batches of faults that are followed, so that the sample means something.
const FEWEST_BATCHES: usize = 2;
/// The run may end up to this many cycles early, at a cycle where fewer faults alias.
const STOP_WINDOW: usize = 128;

/// How good a seed is. Less is better, and the fields count in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    missed_faults: usize,
    falls_into_cycle: bool,
    /// The cycles up to and including the last one that detects a new fault.
    useful_cycles: usize,
}

/// The run, from one of several random seeds, that detects the most faults and does so soonest.
pub(super) fn choose_seed(
    design: &Design,
    test: &CircularTest,
    options: &Options,
) -> Result<Trace> {
    let width = design.plan.scan.iter().flat_map(|scan| scan.cells()).count();
    let cycles = match options.patterns {
        Some(patterns) => patterns as usize,
        None => (RUN_EFFORT / test.size()).clamp(DEFAULT_PATTERNS as usize, LONGEST_RUN),
    };
    let fit_in_memory = MOST_RECORDED_BITS / (width * cycles);
    let fit_in_time = SEED_EFFORT / (test.size() * cycles);
    let count = fit_in_memory.min(fit_in_time).clamp(1, CircularTest::SEEDS);

    let mut random = Random::new(options.seed);
    let seeds: Vec<Bits> =
        (0..count).map(|_| (0..width).map(|_| random.below(2) == 1).collect()).collect();
    let traces = test.run(&seeds, cycles)?;
    let ranked: Vec<(Rank, Trace)> =
        traces.into_par_iter().map(|trace| (rank(test, &trace), trace)).collect();
    let (rank, mut trace) =
        ranked.into_iter().min_by_key(|&(rank, _)| rank).expect("there is a seed");

    if options.patterns.is_none() {
        trace.stop_after((rank.useful_cycles + STOP_WINDOW).max(SHORTEST_RUN));
    }
    Ok(trace)
}

fn rank(test: &CircularTest, trace: &Trace) -> Rank {
    let coverage = test.grade(trace, Instructions::Auto);
    Rank {
        missed_faults: coverage.missed().len(),
        falls_into_cycle: trace.period().is_some(),
        useful_cycles: last_detection(&coverage).map_or(0, |cycle| cycle + 1),
    }
}

/// The last cycle that detects a new fault.
fn last_detection(coverage: &Coverage) -> Option<usize> {
    coverage.first_detections().iter().flatten().max().map(|&cycle| cycle as usize)
}

/// What becomes of a sample of the detected faults by the end of a run.
pub(super) struct Survival {
    /// The number of faults in the sample.
    pub(super) followed: usize,
    /// The number of faults in the sample that change the signature.
    in_signature: usize,
    /// The number of faults in the sample under which the signature is unknown. Such a fault lies
    /// in logic that the chains shift through, and keeps the seed from replacing the unknown state
    /// of power-up.
    signature_unknown: usize,
    pub(super) error_loss: f64,
    /// For each cycle, the number of faults in the sample under which the state is wrong.
    faults_in_state: Vec<u32>,
    /// The last cycle that detects a new fault, or 0 if there is none.
    last_detection: usize,
}

impl Survival {
    /// The faults that change the signature, as a percentage of all faults, judging by the sample.
    pub(super) fn signature_coverage(&self, coverage: &Coverage) -> f64 {
        let in_signature = coverage.detected() * self.in_signature / self.followed.max(1);
        percentage(in_signature, coverage.faults())
    }

    /// The number of faults under which the signature is unknown, judging by the sample.
    pub(super) fn possibly_detected(&self, coverage: &Coverage) -> usize {
        coverage.detected() * self.signature_unknown / self.followed.max(1)
    }
}

/// Ends the run at one of its last cycles, where the state shows as many faults as possible.
pub(super) fn choose_last_cycle(
    design: &Design,
    test: &CircularTest,
    inputs: &[Line],
    trace: &mut Trace,
) -> Result<Survival> {
    // One lane of each batch simulates the good chip.
    let batches = (FOLLOW_EFFORT / (test.size() * trace.count())).max(FEWEST_BATCHES);
    let most_faults = batches * (Lanes::COUNT - 1);

    let survival = follow_faults(design, test, inputs, trace, most_faults)?;
    if survival.in_signature == survival.followed {
        return Ok(survival);
    }

    // The run never ends before its last detection.
    let counts = &survival.faults_in_state;
    let earliest = survival.last_detection.max(counts.len().saturating_sub(STOP_WINDOW));
    match (earliest..counts.len()).max_by_key(|&cycle| counts[cycle]) {
        Some(best) if best + 1 < trace.count() => {
            trace.stop_after(best + 1);
            follow_faults(design, test, inputs, trace, most_faults)
        }
        _ => Ok(survival),
    }
}

/// Simulates the whole session under an even sample of at most `most_faults` detected faults.
fn follow_faults(
    design: &Design,
    test: &CircularTest,
    inputs: &[Line],
    trace: &Trace,
    most_faults: usize,
) -> Result<Survival> {
    let coverage = test.grade(trace, Instructions::Auto);
    let detected: Vec<Fault> = (test.capture().faults().iter().zip(coverage.first_detections()))
        .filter(|(_, detection)| detection.is_some())
        .map(|(&fault, _)| fault)
        .collect();
    let followed = detected.len().min(most_faults);
    let sample: Vec<Fault> =
        (0..followed).map(|place| detected[place * detected.len() / followed]).collect();

    let session = session(design, inputs, trace);
    let found = simulate_session(design, &session, &sample, Instructions::Auto)?;
    Ok(Survival {
        followed,
        signature_unknown: found.possibly_detected().len(),
        in_signature: found.in_signature.map_or(0, |coverage| coverage.detected()),
        error_loss: found.error_loss.unwrap_or_default(),
        faults_in_state: found.showing,
        last_detection: last_detection(&coverage).unwrap_or(0),
    })
}
