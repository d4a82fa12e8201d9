//! The points that are chosen so far, and the timing that limits the next.
//!
//! Slack only filters the candidates. A point is taken once the netlist with it, mapped and timed,
//! is no slower than the design was.

use bistro_ir::plan::PointKind;
use bistro_ir::{Design, NetId, Result};
use bistro_sim::Capture;
use bistro_sim::testability::{Point, Trial};
use bistro_timing::{Summary, Timing};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::hardware;
use crate::reach::Reach;

/// On a library, a point's own paths keep this share of the longest to spare, because other timing
/// tools differ from ours by about as much.
const MARGIN: f32 = 0.01;
/// What a control point adds to a path of generic gates, and about what share of a library's longest.
const GENERIC_GATE: f32 = 0.081;
const LIBRARY_GATE: f32 = 0.04;
/// Less slack than this is none: it is within the rounding of the sums.
const ROUNDING: f32 = 1e-4;

pub(crate) struct Selection<'a> {
    pub(crate) design: &'a Design,
    capture: &'a Capture,
    reach: Reach<'a>,
    pub(crate) budget: usize,
    points: Vec<Point>,
    limit: Option<Summary>,
    slacks: SecondaryMap<NetId, f32>,
    /// The slack that a control point and an observation point are known to need.
    thresholds: [f32; 2],
    refused: FxHashSet<Point>,
}

impl<'a> Selection<'a> {
    pub(crate) fn new(
        design: &'a Design,
        capture: &'a Capture,
        budget: usize,
        timed: bool,
    ) -> Self {
        let timing = timed.then(|| Timing::normal(design));
        let limit = timing.as_ref().map(|timing| timing.summary(design));
        let slacks = timing
            .zip(limit)
            .map_or(SecondaryMap::with_default(f32::INFINITY), |(timing, limit)| {
                timing.slacks(design, &limit)
            });
        let needed = limit
            .filter(|_| design.library.technology.is_some())
            .map_or(GENERIC_GATE, |limit| LIBRARY_GATE * limit.delay);
        let reach = Reach::new(design, &slacks, needed);
        Self {
            design,
            capture,
            reach,
            budget,
            points: Vec::new(),
            limit,
            slacks,
            thresholds: [ROUNDING; 2],
            refused: FxHashSet::default(),
        }
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.points
    }

    /// The logic with these points.
    pub(crate) fn trial(&self, points: &[Point]) -> Trial {
        Trial::new(self.capture, points, |reader| self.reach.spares(reader))
    }

    /// The design with these points, and the number of flip-flops that they take.
    pub(crate) fn build(&self, points: &[Point]) -> Result<(Design, usize)> {
        let mut design = self.design.clone();
        hardware::insert(&mut design, points, &self.reach).map(|flip_flops| (design, flip_flops))
    }

    fn slack(&self, point: Point, slacks: &SecondaryMap<NetId, f32>) -> Option<f32> {
        if point.kind == PointKind::Observe {
            Some(slacks[point.net])
        } else {
            self.reach.slack(point.net, slacks)
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.points.len() >= self.budget
    }

    /// Whether a point is new, would do something, and seems to have the slack.
    pub(crate) fn allows(&self, point: Point) -> bool {
        let observes = point.kind == PointKind::Observe;
        let is_alike = |other: &Point| {
            other.net == point.net && (other.kind == PointKind::Observe) == observes
        };
        self.slack(point, &self.slacks) > Some(self.thresholds[usize::from(observes)])
            && !self.refused.contains(&point)
            && !self.points.iter().any(is_alike)
    }

    /// Adds a point, unless it slows the design.
    pub(crate) fn add(&mut self, point: Point) -> Result<bool> {
        let fits = self.replace([&self.points[..], &[point]].concat())?;
        if !fits {
            self.refused.insert(point);
            // A refusal with much slack has some other cause, which says nothing of other nets.
            let (slack, threshold) = (
                self.slack(point, &self.slacks).unwrap_or_default(),
                &mut self.thresholds[usize::from(point.kind == PointKind::Observe)],
            );
            if point.kind != PointKind::Observe
                && self.limit.is_some_and(|limit| slack < 0.05 * limit.delay)
            {
                *threshold = threshold.max(0.9 * slack);
            }
        }
        tracing::trace!(target: "progress", task = "choosing test points", done = self.points.len(), total = self.budget);
        Ok(fits)
    }

    /// Changes to these points, unless they slow the design.
    pub(crate) fn replace(&mut self, points: Vec<Point>) -> Result<bool> {
        if let Some(limit) = self.limit {
            let (design, _) = self.build(&points)?;
            let timing = Timing::normal(&design);
            let now = timing.summary(&design);
            if now.delay > limit.delay
                || now.period > limit.period
                || now.slack < limit.slack.map(|slack| slack.min(0.0))
            {
                return Ok(false);
            }
            let slacks = timing.slacks(&design, &limit);
            if design.library.technology.is_some()
                && points
                    .iter()
                    .any(|&point| self.slack(point, &slacks) < Some(MARGIN * limit.delay))
            {
                return Ok(false);
            }
            self.slacks = slacks;
        }
        self.points = points;
        Ok(true)
    }
}
