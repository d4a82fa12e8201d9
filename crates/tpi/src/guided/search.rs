//! Chooses points by the faults that really escape.
//!
//! COP cannot see correlation or redundancy, so here it only nominates. Each round simulates fresh
//! patterns, and nominates the nets that most escaping faults reach, those that most often stop
//! them, and the control points that COP expects to help them most. Fault simulation with each
//! nominee decides. Once the budget is spent, the points that later ones have made least useful
//! are taken out and chosen again, and the change is kept if it holds on further patterns.
//!
//! Some faults need several points at once, so that no one point gains anything. If the search
//! stalls, it therefore starts again from the paper's points, and keeps the better result.
//!
//! A huge circuit has many good points far apart, and each round costs much. It takes several points a
//! round, on fewer patterns and a sample of the faults, and chooses none again.

use bistro_ir::Result;
use bistro_ir::plan::PointKind;
use bistro_logic::Random;
use bistro_sim::testability::{Cop, Cost, Escapes, Gradients, Point, Trial};
use bistro_sim::{Capture, Coverage};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::grading::{SteadyPatterns, best};
use crate::sampling::{HUGE, one_in};
use crate::selection::Selection;
use crate::{Options, crf};

/// The nominees of a round: by arrivals, by blockages, by COP, and from earlier rounds.
const NOMINEES: [usize; 4] = [2, 3, 5, 3];
/// A circuit with fewer faults than this has more nominees in proportion, up to four times as many.
const LARGE: usize = 30_000;
/// The control points that COP evaluates exactly.
const COP_SHORTLIST: usize = 40;
/// The most faults that are followed or simulated for a nominee. More are sampled.
const SAMPLE: usize = 4000;
const FOLLOWED_PATTERNS: usize = 4096;
/// A fault that takes more than this share of the patterns is watched, since a point may lose it.
const AT_RISK: usize = 16;
/// A nominee that did poorly is left out for this many rounds, to make room for others.
const REST: usize = 10;
/// A huge circuit takes up to so many points a round.
const BATCH: usize = 6;
/// Under partial scan and in a huge circuit, a round has one in this many patterns.
const SLOW_SHARE: usize = 4;
/// The fewest faults that a point must be expected to gain.
const WORTH_A_POINT: f64 = 0.5;
/// The search ends after this many rounds in a row with no gain.
const PATIENCE: usize = 4;
/// How often points are chosen again, and one in how many.
const REVISITS: usize = 2;
const SHARE_REVISITED: usize = 6;

#[derive(PartialEq)]
enum Ending {
    Finished,
    Stalled,
}

struct Search<'a, 'b> {
    selection: &'a mut Selection<'b>,
    options: &'a Options,
    all: Vec<usize>,
    /// A round grades one fault in so many.
    stride: usize,
    round: usize,
    /// What each nominee gained when it was last tried, and in which round.
    gains: FxHashMap<Point, (f64, usize)>,
    last_gain: f64,
}

pub(crate) fn choose(
    capture: &Capture,
    selection: &mut Selection,
    escapes: usize,
    options: &Options,
) -> Result<()> {
    // Points and further patterns will take many of the escapes.
    let stride = (escapes / (2 * SAMPLE)).max(1);
    let all = (0..capture.faults().len()).collect();
    let mut search = Search {
        selection,
        options,
        all,
        stride,
        round: 0,
        gains: FxHashMap::default(),
        last_gain: 0.0,
    };
    let ending = search.fill()?;
    if search.is_huge() {
        return Ok(());
    }
    if ending == Ending::Stalled {
        search.restart(capture)?;
    }
    for _ in 0..REVISITS {
        if search.selection.is_full() && search.selection.budget > 1 {
            search.revisit()?;
        }
    }
    Ok(())
}

/// The chance that other patterns detect a fault, judging by when these first did. A plain count
/// would swing with every group of faults that needs about as many patterns as there are.
fn chance(first: Option<u32>, patterns: &SteadyPatterns) -> f64 {
    first.map_or(0.0, |first| 1.0 - (-0.5 * patterns.count as f64 / (f64::from(first) + 1.0)).exp())
}

fn sample<T: Copy>(faults: impl Iterator<Item = T>) -> Vec<T> {
    let faults: Vec<T> = faults.collect();
    faults.iter().copied().step_by(faults.len().div_ceil(SAMPLE).max(1)).collect()
}

impl Search<'_, '_> {
    fn is_huge(&self) -> bool {
        self.all.len() > HUGE
    }

    fn fresh_patterns(&mut self) -> SteadyPatterns {
        self.round += 1;
        SteadyPatterns::new(self.options.patterns as usize, self.options.seed, self.round)
    }

    /// How many of these faults other patterns can be expected to detect.
    fn detected(&self, points: &[Point], patterns: &SteadyPatterns, faults: &[usize]) -> f64 {
        patterns
            .grade(&self.selection.trial(points), faults)
            .first_detections()
            .iter()
            .map(|&first| chance(first, patterns))
            .sum()
    }

    /// Adds points until the budget is spent, the target is met, or none helps.
    fn fill(&mut self) -> Result<Ending> {
        let mut idle = 0;
        while !self.selection.is_full() && idle < PATIENCE {
            let (mut patterns, trial) =
                (self.fresh_patterns(), self.selection.trial(self.selection.points()));
            if trial.is_sequential() || self.is_huge() {
                patterns.count = patterns.count.div_ceil(SLOW_SHARE);
            }
            let graded = one_in(self.stride, self.all.len(), Random::new(self.round as u64));
            let coverage = patterns.grade(&trial, &graded);
            // A share of the patterns that meets the target shows that all of them do.
            let is_met = |coverage: &Coverage| coverage.fault_coverage() >= self.options.target;
            if is_met(&coverage) && (self.stride == 1 || is_met(&patterns.grade(&trial, &self.all)))
            {
                break;
            }
            let graded = || graded.iter().copied().zip(coverage.first_detections().iter().copied());
            let (watched, firsts): (Vec<_>, Vec<_>) = sample(graded().filter(|(_, first)| {
                first.is_none_or(|first| first as usize > patterns.count / AT_RISK)
            }))
            .into_iter()
            .unzip();
            let before = firsts.iter().map(|&first| chance(first, &patterns)).sum::<f64>();
            let escaped = sample(
                graded()
                    .filter(|&(_, first)| chance(first, &patterns) < 0.8)
                    .map(|(fault, _)| fault),
            );
            let gain = |point| {
                (
                    point,
                    self.detected(
                        &[self.selection.points(), &[point]].concat(),
                        &patterns,
                        &watched,
                    ) - before,
                )
            };
            let nominees = self.nominate(&trial, &escaped, &patterns);
            // A sequential simulation of few faults keeps only one thread busy.
            let tried: Vec<(Point, f64)> = match trial.is_sequential() {
                true => nominees.into_par_iter().map(gain).collect(),
                false => nominees.into_iter().map(gain).collect(),
            };
            self.gains.extend(tried.iter().map(|&(point, gain)| (point, (gain, self.round))));

            idle += 1;
            let (mut room, mut gained) = (if self.is_huge() { BATCH } else { 1 }, 0.0);
            let least = (self.last_gain / 4.0).max(WORTH_A_POINT);
            for (point, mut gain) in best(tried, usize::MAX) {
                if room == 0 || gain < least || self.selection.is_full() {
                    break;
                }
                if idle == 0 && self.selection.allows(point) {
                    // The round's earlier points may have taken its faults.
                    let points = [self.selection.points(), &[point]].concat();
                    gain = self.detected(&points, &patterns, &watched) - before - gained;
                } else if idle == 0 {
                    continue;
                }
                if gain >= least && self.selection.add(point)? {
                    tracing::debug!(
                        "{:?} on net `{}` gains {gain:.1} faults on {}%",
                        point.kind,
                        self.selection.design.netlist[point.net],
                        coverage.fault_coverage()
                    );
                    (idle, self.last_gain, room, gained) = (0, gain, room - 1, gained + gain);
                }
            }
            self.last_gain /= if idle > 0 { 8.0 } else { 1.0 };
        }
        Ok(if idle == PATIENCE { Ending::Stalled } else { Ending::Finished })
    }

    fn nominate(&self, trial: &Trial, escaped: &[usize], patterns: &SteadyPatterns) -> Vec<Point> {
        let is_rested = |point: &Point| {
            self.gains.get(point).is_none_or(|&(_, round)| self.round > round + REST)
        };
        let is_open = |point: &Point| self.selection.allows(*point);
        let mut followed = patterns.clone();
        followed.count = followed.count.min(FOLLOWED_PATTERNS);
        let Escapes { arrivals, blockages } = Escapes::new(trial, escaped, &followed);
        let counted = |counts: Vec<(Point, usize)>| {
            counts
                .into_iter()
                .filter(|count| count.1 > 0)
                .map(|(point, count)| (point, count as f64))
        };
        let earlier = self
            .gains
            .iter()
            .filter(|(point, _)| point.kind != PointKind::Observe)
            .map(|(&point, &(gain, _))| (point, gain));
        let counts = NOMINEES.map(|count| {
            count * (LARGE / self.all.len()).clamp(1, if trial.is_sequential() { 1 } else { 4 })
        });
        let lists = [
            best(counted(arrivals).filter(|(point, _)| is_open(point)), counts[0]),
            best(
                counted(blockages).filter(|(point, _)| is_rested(point) && is_open(point)),
                counts[1],
            ),
            best(
                by_cop(trial, escaped, patterns.count as f64, &|point| {
                    is_rested(&point) && is_open(&point)
                }),
                counts[2],
            ),
            best(earlier.filter(|(point, _)| is_open(point)), counts[3]),
        ];
        let mut nominees: Vec<Point> =
            lists.into_iter().flatten().map(|nominee| nominee.0).collect();
        nominees.sort_unstable();
        nominees.dedup();
        nominees
    }

    fn revisit(&mut self) -> Result<()> {
        let (old, patterns) = (self.selection.points().to_vec(), self.fresh_patterns());
        let plain = patterns.grade(&self.selection.trial(&[]), &self.all);
        let is_hard = |fault: &usize| {
            plain.first_detections()[*fault]
                .is_none_or(|first| first as usize > patterns.count / AT_RISK)
        };
        let hard: Vec<usize> = self.all.iter().copied().filter(is_hard).collect();
        let without = |points: &[Point], gone: Point| {
            points.iter().copied().filter(|&point| point != gone).collect::<Vec<_>>()
        };
        let left = old
            .iter()
            .map(|&point| (point, 1.0 + self.detected(&without(&old, point), &patterns, &hard)));
        let weakest = best(left, old.len().div_ceil(SHARE_REVISITED));
        if self
            .selection
            .replace(weakest.iter().fold(old.clone(), |points, weak| without(&points, weak.0)))?
        {
            self.last_gain = 0.0;
            self.fill()?;
            self.go_back_unless_better(old, 0.0)?;
        }
        Ok(())
    }

    fn restart(&mut self, capture: &Capture) -> Result<()> {
        let old = self.selection.points().to_vec();
        self.selection.replace(Vec::new())?;
        crf::choose(capture, self.selection, self.options)?;
        let more = self.selection.points().len().saturating_sub(old.len());
        self.go_back_unless_better(old, WORTH_A_POINT * more.max(1) as f64)
    }

    /// Keeps the present points only if they detect `margin` more faults, on further patterns.
    fn go_back_unless_better(&mut self, old: Vec<Point>, margin: f64) -> Result<()> {
        let checks = [self.fresh_patterns(), self.fresh_patterns()];
        let score = |points: &[Point]| {
            checks
                .iter()
                .map(|patterns| self.detected(points, patterns, &self.all) / 2.0)
                .sum::<f64>()
        };
        if score(self.selection.points()) < score(&old) + margin {
            self.selection.replace(old)?;
        }
        Ok(())
    }
}

/// Minus the logarithm of each probability, so that a gradient counts the faults that depend on a net.
struct Surprise<'a>(&'a [usize]);

impl Cost for Surprise<'_> {
    fn faults(&self) -> &[usize] {
        self.0
    }

    fn term(&self, _: usize, probability: f64) -> (f64, f64) {
        if probability > 1e-200 { (-probability.ln(), -1.0 / probability) } else { (0.0, 0.0) }
    }
}

/// The expected number of faults that still escape. Each has its own number of patterns, which is
/// cut down as far as its escape shows COP to be wrong about it.
struct Escaping<'a>(&'a [usize], Vec<f64>);

impl Cost for Escaping<'_> {
    fn faults(&self) -> &[usize] {
        self.0
    }

    fn term(&self, place: usize, probability: f64) -> (f64, f64) {
        // A slow tail gives some credit for bringing a fault nearer, since it may take two points.
        let expected = 1.0 + self.1[place] * probability;
        (expected.powf(-0.5), -0.5 * self.1[place] * expected.powf(-1.5))
    }
}

/// Control points, each with the escapes that COP expects it to end.
fn by_cop(
    trial: &Trial,
    escaped: &[usize],
    patterns: f64,
    is_open: &dyn Fn(Point) -> bool,
) -> Vec<(Point, f64)> {
    let (cop, gradients) = (Cop::new(trial), Gradients::new(trial, &Surprise(escaped)));
    let estimate = |net| {
        let ([one, zero, _], [slope, _]) = (cop.of(net), gradients.of(net));
        let (kind, raised) =
            if slope < 0.0 { (PointKind::Or, one) } else { (PointKind::And, zero) };
        let rise = ((1.0 + raised) / (2.0 * raised)).min(1e4);
        (Point { net, kind }, slope.abs() * raised * (rise / 1.5).ln())
    };
    let shortlist = best(
        trial.nets().map(estimate).filter(|candidate| candidate.1 > 0.0 && is_open(candidate.0)),
        COP_SHORTLIST,
    );
    let cost = Escaping(
        escaped,
        escaped.iter().map(|&fault| patterns.min(0.3 / cop.detection(fault))).collect(),
    );
    let before = cop.cost(&cost);
    shortlist
        .par_iter()
        .map(|&(point, _)| (point, before - Cop::with_point(trial, point).cost(&cost)))
        .collect()
}
