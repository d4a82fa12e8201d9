//! Chooses the seed and the stopping cycle, by simulation.

use bistro_ir::plan::Session;
use bistro_ir::{Bits, Design, Result};
use bistro_logic::Random;
use bistro_sim::circular::{CircularTest, Trace};
use bistro_sim::sequential::simulate_session;
use bistro_sim::{Coverage, Instructions, Lanes, Patterns, percentage};
use rayon::prelude::*;

use crate::{DEFAULT_PATTERNS, Options};

/// With no `--patterns`, a small circuit may run for this many cycles times gates.
const RUN_EFFORT: usize = 1 << 29;
const LONGEST_RUN: usize = 1 << 20;
const SHORTEST_RUN: usize = 1024;
/// The bits of state that are recorded for all seeds together.
const RECORDED: usize = 1 << 30;
/// The gates times cycles for which seeds are graded.
const SEED_EFFORT: usize = 1 << 35;
/// The gates times cycles times words of faults that are followed.
const FOLLOW_EFFORT: usize = 1 << 31;
/// The run may end up to this many cycles early, where fewer faults are aliased.
const WINDOW: usize = 128;

/// The run that detects most faults, and soonest. Also its period, if it falls into a cycle.
pub(super) fn choose_seed(
    design: &Design,
    test: &CircularTest,
    options: &Options,
) -> Result<(Trace, Option<usize>)> {
    let width = design.plan.scan.iter().flat_map(|scan| scan.cells()).count();
    let cycles = options.patterns.map_or(
        (RUN_EFFORT / test.size()).clamp(DEFAULT_PATTERNS as usize, LONGEST_RUN),
        |count| count as usize,
    );
    let count = (RECORDED / (width * cycles))
        .min(SEED_EFFORT / (test.size() * cycles))
        .clamp(1, CircularTest::SEEDS);
    let mut random = Random::new(options.seed);
    let seeds: Vec<Bits> =
        (0..count).map(|_| (0..width).map(|_| random.below(2) == 1).collect()).collect();
    let rank = |trace: Trace| {
        let coverage = test.grade(&trace, Instructions::Auto);
        let needed =
            coverage.first_detections().iter().flatten().max().map_or(0, |&last| last as usize + 1);
        ((coverage.missed().len(), trace.period().is_some(), needed), trace)
    };
    let ranked: Vec<_> = test.run(&seeds, cycles)?.into_par_iter().map(rank).collect();
    let ((_, _, needed), mut trace) =
        ranked.into_iter().min_by_key(|ranked| ranked.0).expect("there is a seed");
    if options.patterns.is_none() {
        trace.stop_after((needed + WINDOW).max(SHORTEST_RUN));
    }
    let period = trace.period();
    if let Some(period) = period {
        tracing::warn!(
            "the ring falls into a cycle of {period} states, so it makes no new patterns after that"
        );
    }
    Ok((trace, period))
}

/// What becomes of the detected faults that were followed.
pub(super) struct Fate {
    pub(super) followed: usize,
    kept: usize,
    pub(super) error_loss: f64,
}

impl Fate {
    pub(super) fn signature_coverage(&self, coverage: &Coverage) -> f64 {
        percentage(coverage.detected() * self.kept / self.followed.max(1), coverage.faults())
    }
}

/// Ends the run in a cycle in which as many faults as possible are in the ring.
pub(super) fn choose_stop(
    design: &Design,
    test: &CircularTest,
    trace: &mut Trace,
    session: impl Fn(&Trace) -> Session,
) -> Result<Fate> {
    let most = (FOLLOW_EFFORT / (test.size() * trace.count())).max(2) * (Lanes::COUNT - 1);
    let follow = |trace: &Trace| {
        let coverage = test.grade(trace, Instructions::Auto);
        let faults = test.capture().faults().iter().zip(coverage.first_detections());
        let detected = Vec::from_iter(faults.filter_map(|(&fault, first)| first.map(|_| fault)));
        let count = detected.len().min(most);
        let sample =
            Vec::from_iter((0..count).map(|place| detected[place * detected.len() / count]));
        let found = simulate_session(design, &session(trace), &sample, Instructions::Auto)?;
        let kept = found.in_signature.map_or(0, |coverage| coverage.detected());
        Ok((
            Fate { followed: count, kept, error_loss: found.error_loss.unwrap_or_default() },
            found.showing,
            coverage,
        ))
    };
    let (fate, showing, coverage) = follow(trace)?;
    if fate.kept == fate.followed {
        return Ok(fate);
    }
    // No detection is given up for it.
    let needed =
        coverage.first_detections().iter().flatten().max().map_or(0, |&last| last as usize);
    let last = (needed.max(showing.len().saturating_sub(WINDOW))..showing.len())
        .max_by_key(|&cycle| showing[cycle]);
    match last.map(|last| last + 1).filter(|&cycles| cycles < trace.count()) {
        Some(cycles) => {
            trace.stop_after(cycles);
            follow(trace).map(|followed| followed.0)
        }
        None => Ok(fate),
    }
}
