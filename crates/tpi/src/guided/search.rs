//! The steps of the guided method, which chooses test points by fault simulation.
//!
//! The main step, *filling*, adds points until the budget (the number of points allowed) is spent.
//! Each *round* of it simulates new random patterns, picks a few promising points (the *nominees*)
//! for the faults that escape detection, and simulates each nominee. A point's *gain* is the number
//! of further faults that a random test is expected to detect with it.
//!
//! A circuit is *huge* if it has more than [`HUGE_CIRCUIT_FAULTS`] faults.

use bistro_ir::Result;
use bistro_logic::Random;
use bistro_sim::Coverage;
use bistro_sim::testability::{Point, Trial};
use rayon::prelude::*;

use super::nominees::Nominator;
use crate::crf;
use crate::options::Options;
use crate::patterns::SteadyPatterns;
use crate::ranking::{Candidate, best};
use crate::sampling::{HUGE_CIRCUIT_FAULTS, one_in};
use crate::selection::Selection;

/// The most escaping faults for which a round nominates points, and the most hard faults on which
/// it simulates a nominee. A longer list is sampled, to bound the time of a round.
const SAMPLE_FAULTS: usize = 4000;
/// A fault is *hard* if the first `1 / HARD_FAULT_SHARE` of the patterns miss it. Nominees are
/// compared on the hard faults alone, since those are the ones whose detection a point is likely to
/// decide, for better or for worse.
const HARD_FAULT_SHARE: usize = 16;
/// A fault counts as escaping if its [`detection_chance`] is below this. That includes a fault that
/// was first detected after about 30% of the patterns, which another test may well miss.
const ESCAPE_CHANCE: f64 = 0.8;
/// The most points that one round adds to a huge circuit, whose rounds are slow. Any other circuit
/// gets one point in a round.
const POINTS_PER_HUGE_ROUND: usize = 6;
/// Simulation is slow under partial scan and in a huge circuit. There a round divides the number of
/// patterns by this.
const SLOW_PATTERN_SHARE: usize = 4;
/// The least gain, in faults, for which a point is added. A gain is an expected value, so it can be
/// a fraction.
const WORTH_A_POINT: f64 = 0.5;
/// A point must gain at least the previous point's gain divided by this. A round with only poor
/// nominees then spends none of the budget.
const GAIN_DROP: f64 = 4.0;
/// A round that adds no point is *idle*. It divides the remembered gain of the previous point by
/// this, so that later rounds accept weaker points, down to [`WORTH_A_POINT`].
const IDLE_GAIN_DROP: f64 = 8.0;
/// Filling stalls after this many rounds in a row that add no point.
const MOST_IDLE_ROUNDS: usize = 4;
/// [`Search::revisit_weakest`] takes out `1 / REVISITED_SHARE` of the points, rounded up.
const REVISITED_SHARE: usize = 6;

/// Why [`Search::fill`] stopped adding points.
#[derive(PartialEq)]
pub(super) enum Ending {
    /// The budget is spent, or the target coverage is met.
    Finished,
    /// Several rounds in a row found no point worth adding.
    Stalled,
}

/// The state of the guided method.
pub(super) struct Search<'a, 'design> {
    /// The points that are chosen so far.
    selection: &'a mut Selection<'design>,
    options: &'a Options,
    /// The index of every fault of the design.
    all_faults: Vec<usize>,
    /// A round simulates one fault in this many.
    stride: usize,
    /// The number of sets of patterns that have been drawn.
    round: usize,
    nominator: Nominator,
    /// The gain of the latest point, divided by [`IDLE_GAIN_DROP`] for each idle round since.
    last_gain: f64,
}

/// What one round's simulation says about the points that are chosen so far.
struct Baseline {
    patterns: SteadyPatterns,
    /// A sample of the hard faults, on which the nominees are compared.
    hard_faults: Vec<usize>,
    /// How many of `hard_faults` the chosen points can be expected to detect.
    detected: f64,
    /// A sample of the escaping faults, for which points are nominated.
    escaped: Vec<usize>,
    /// The fault coverage of the round's patterns, for the log.
    fault_coverage: f64,
}

impl Baseline {
    /// Picks the hard and the escaping faults from `faults`. `coverage` is the result of simulating
    /// `faults`, in that order, on `patterns`.
    fn new(patterns: SteadyPatterns, faults: &[usize], coverage: &Coverage) -> Self {
        let results = || faults.iter().copied().zip(coverage.first_detections().iter().copied());
        let hard = sample(results().filter(|&(_, first)| is_hard(first, &patterns)));
        let escaped =
            results().filter(|&(_, first)| detection_chance(first, &patterns) < ESCAPE_CHANCE);
        Self {
            hard_faults: hard.iter().map(|&(fault, _)| fault).collect(),
            detected: hard.iter().map(|&(_, first)| detection_chance(first, &patterns)).sum(),
            escaped: sample(escaped.map(|(fault, _)| fault)),
            fault_coverage: coverage.fault_coverage(),
            patterns,
        }
    }
}

impl<'a, 'design> Search<'a, 'design> {
    /// Prepares a search. `escapes` is about how many faults random patterns miss with no points.
    /// If it is 0, every round simulates all the faults.
    pub(super) fn new(
        selection: &'a mut Selection<'design>,
        escapes: usize,
        options: &'a Options,
    ) -> Self {
        Self {
            all_faults: (0..selection.fault_count()).collect(),
            selection,
            options,
            // Simulate enough faults to hold about twice `SAMPLE_FAULTS` escapes at first. Points
            // and further patterns will detect many of them.
            stride: (escapes / (2 * SAMPLE_FAULTS)).max(1),
            round: 0,
            nominator: Nominator::default(),
            last_gain: 0.0,
        }
    }

    pub(super) fn is_huge(&self) -> bool {
        self.all_faults.len() > HUGE_CIRCUIT_FAULTS
    }

    /// Adds points until the budget is spent, the target is met, or no point helps.
    pub(super) fn fill(&mut self) -> Result<Ending> {
        let mut idle_rounds = 0;
        while !self.selection.is_full() && idle_rounds < MOST_IDLE_ROUNDS {
            let trial = self.selection.trial(self.selection.points());
            let Some(baseline) = self.start_round(&trial) else { break };
            let nominees = self.try_nominees(&trial, &baseline);
            if self.add_best(nominees, &baseline)? {
                idle_rounds = 0;
            } else {
                idle_rounds += 1;
                self.last_gain /= IDLE_GAIN_DROP;
            }
        }
        Ok(if idle_rounds == MOST_IDLE_ROUNDS { Ending::Stalled } else { Ending::Finished })
    }

    /// Simulates `trial`, the logic with the chosen points, on new patterns. Returns `None` if the
    /// target coverage is met.
    fn start_round(&mut self, trial: &Trial) -> Option<Baseline> {
        let mut patterns = self.fresh_patterns();
        if trial.is_sequential() || self.is_huge() {
            patterns.count = patterns.count.div_ceil(SLOW_PATTERN_SHARE);
        }
        let faults = one_in(self.stride, self.all_faults.len(), Random::new(self.round as u64));
        let coverage = trial.grade(&faults, &patterns);

        // A shortened test that meets the target is proof enough, since more patterns only add
        // coverage. A sample of the faults can be lucky, so its result is confirmed on all faults.
        let meets_target = |coverage: &Coverage| coverage.fault_coverage() >= self.options.target;
        if meets_target(&coverage)
            && (self.stride == 1 || meets_target(&trial.grade(&self.all_faults, &patterns)))
        {
            return None;
        }
        Some(Baseline::new(patterns, &faults, &coverage))
    }

    /// Nominates points, and scores each by the faults that it gains in fault simulation.
    fn try_nominees(&mut self, trial: &Trial, baseline: &Baseline) -> Vec<Candidate> {
        let nominees = self.nominator.nominate(
            self.selection,
            trial,
            &baseline.escaped,
            &baseline.patterns,
            self.round,
        );
        let simulate = |point| Candidate { point, score: self.gain_with(point, baseline) };
        // A sequential simulation of few faults keeps only one thread busy, so several run at once.
        let tried: Vec<Candidate> = if trial.is_sequential() {
            nominees.into_par_iter().map(simulate).collect()
        } else {
            nominees.into_iter().map(simulate).collect()
        };
        self.nominator.record(&tried, self.round);
        tried
    }

    /// Adds the best nominee that timing allows, or the best few in a huge circuit. Returns whether
    /// any point was added.
    fn add_best(&mut self, nominees: Vec<Candidate>, baseline: &Baseline) -> Result<bool> {
        let most_points = if self.is_huge() { POINTS_PER_HUGE_ROUND } else { 1 };
        let least_gain = (self.last_gain / GAIN_DROP).max(WORTH_A_POINT);
        let mut added = 0;
        let mut round_gain = 0.0;
        for Candidate { point, score: mut gain } in best(nominees, usize::MAX) {
            if added == most_points || gain < least_gain || self.selection.is_full() {
                break;
            }
            if added > 0 {
                // The points just added may have used up this nominee's timing slack, or may detect
                // the same faults. So check it and measure its gain again.
                if !self.selection.allows(point) {
                    continue;
                }
                gain = self.gain_with(point, baseline) - round_gain;
            }
            if gain >= least_gain && self.selection.add(point)? {
                tracing::debug!(
                    "{:?} on net `{}` gains {gain:.1} faults on {}%",
                    point.kind,
                    self.selection.design.netlist[point.net],
                    baseline.fault_coverage
                );
                added += 1;
                round_gain += gain;
                self.last_gain = gain;
            }
        }
        Ok(added > 0)
    }

    /// Chooses points afresh by cost reduction factors ([`crf`]), and keeps the better of the new
    /// set and the old one. This helps faults that need several points at once, for which no single
    /// nominee shows a gain.
    pub(super) fn restart_from_crf(&mut self) -> Result<()> {
        let old_points = self.selection.points().to_vec();
        self.selection.replace(Vec::new())?;
        crf::choose(self.selection, self.options)?;

        // The new set must gain `WORTH_A_POINT` for each extra point, and at least that in all.
        let extra_points = self.selection.points().len().saturating_sub(old_points.len());
        self.go_back_unless_better(old_points, WORTH_A_POINT * extra_points.max(1) as f64)
    }

    /// Takes out the least useful points and fills again, since later points can make earlier ones
    /// needless. Does nothing unless the budget is spent and is more than one point.
    pub(super) fn revisit_weakest(&mut self) -> Result<()> {
        if !self.selection.is_full() || self.selection.budget <= 1 {
            return Ok(());
        }
        let old_points = self.selection.points().to_vec();
        let weakest = self.weakest(&old_points);

        let mut kept = old_points.clone();
        kept.retain(|&point| weakest.iter().all(|weak| weak.point != point));
        if self.selection.replace(kept)? {
            self.last_gain = 0.0;
            self.fill()?;
            self.go_back_unless_better(old_points, 0.0)?;
        }
        Ok(())
    }

    /// The least useful of `points`. Each is left out in turn, and the more hard faults the others
    /// still detect, the weaker it is.
    fn weakest(&mut self, points: &[Point]) -> Vec<Candidate> {
        let patterns = self.fresh_patterns();
        let without_points = self.selection.trial(&[]).grade(&self.all_faults, &patterns);
        let mut hard_faults = self.all_faults.clone();
        hard_faults.retain(|&fault| is_hard(without_points.first_detections()[fault], &patterns));

        let leave_out = |&point: &Point| {
            let mut others = points.to_vec();
            others.retain(|&other| other != point);
            // The 1 keeps every score above 0, so that `best` drops no point.
            let score = 1.0 + self.expected_detections(&others, &patterns, &hard_faults);
            Candidate { point, score }
        };
        best(points.iter().map(leave_out), points.len().div_ceil(REVISITED_SHARE))
    }

    /// Restores `old_points`, unless the chosen points detect at least `margin` more faults. The
    /// two sets are compared by their mean over two fresh sets of patterns.
    fn go_back_unless_better(&mut self, old_points: Vec<Point>, margin: f64) -> Result<()> {
        let pattern_sets = [self.fresh_patterns(), self.fresh_patterns()];
        let mean_detections = |points: &[Point]| -> f64 {
            pattern_sets
                .iter()
                .map(|patterns| self.expected_detections(points, patterns, &self.all_faults) / 2.0)
                .sum()
        };
        if mean_detections(self.selection.points()) < mean_detections(&old_points) + margin {
            self.selection.replace(old_points)?;
        }
        Ok(())
    }

    /// Patterns that no earlier step has used, so that no point is fitted to one lucky set.
    fn fresh_patterns(&mut self) -> SteadyPatterns {
        self.round += 1;
        SteadyPatterns::new(self.options.patterns as usize, self.options.seed, self.round)
    }

    /// How many more of the baseline's hard faults are expected to be detected if `point` joins the
    /// chosen points. The result is negative if the points do harm.
    fn gain_with(&self, point: Point, baseline: &Baseline) -> f64 {
        let points = self.selection.points_with(point);
        self.expected_detections(&points, &baseline.patterns, &baseline.hard_faults)
            - baseline.detected
    }

    /// How many of `faults` a random test with these points can be expected to detect, estimated
    /// from a simulation of `patterns`.
    fn expected_detections(
        &self,
        points: &[Point],
        patterns: &SteadyPatterns,
        faults: &[usize],
    ) -> f64 {
        let coverage = self.selection.trial(points).grade(faults, patterns);
        coverage.first_detections().iter().map(|&first| detection_chance(first, patterns)).sum()
    }
}

/// Estimates the chance that another random test, as long as `patterns`, detects a fault. `first`
/// is the index of the first of `patterns` that detected the fault, if any did.
///
/// One detection in `first + 1` patterns suggests a probability of `1 / (first + 1)` for each
/// pattern. The estimate takes half of that as `p`, which errs on the low side. A test of `n`
/// patterns then misses the fault with a chance of about `exp(-n * p)`.
///
/// A plain count of detected faults would be noisy. It would swing with every group of faults that
/// needs about as many patterns as the test has.
fn detection_chance(first: Option<u32>, patterns: &SteadyPatterns) -> f64 {
    let Some(first) = first else { return 0.0 };
    1.0 - (-0.5 * patterns.count as f64 / (f64::from(first) + 1.0)).exp()
}

/// Whether a fault was detected late or never. `first` is the index of the first of `patterns` that
/// detected it.
fn is_hard(first: Option<u32>, patterns: &SteadyPatterns) -> bool {
    first.is_none_or(|first| first as usize > patterns.count / HARD_FAULT_SHARE)
}

/// At most [`SAMPLE_FAULTS`] of the faults, evenly spaced.
fn sample<T: Copy>(faults: impl Iterator<Item = T>) -> Vec<T> {
    let faults: Vec<T> = faults.collect();
    let stride = faults.len().div_ceil(SAMPLE_FAULTS).max(1);
    faults.iter().copied().step_by(stride).collect()
}
