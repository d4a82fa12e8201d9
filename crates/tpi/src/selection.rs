//! Holds the test points that are chosen so far, and keeps them from slowing the design.
//!
//! Timing is checked twice. Slack is a cheap filter on the candidates. A point is then accepted
//! only if the netlist with that point, mapped and timed, is no slower than the design was.

use bistro_ir::plan::PointKind;
use bistro_ir::{Design, Result};
use bistro_sim::Capture;
use bistro_sim::testability::{Point, Trial};
use bistro_timing::{Summary, Timing};
use rustc_hash::FxHashSet;

use crate::hardware;
use crate::reach::{Reach, Slacks};

/// On a cell library, the paths through a point keep this share of the longest path to spare,
/// because other timing tools differ from Bistro by about as much.
const LIBRARY_MARGIN: f32 = 0.01;
/// The delay that a control point adds to a path of generic gates, in nanoseconds.
const GENERIC_GATE_DELAY: f32 = 0.081;
/// The delay that a control point adds on a cell library, as a rough share of the longest path.
const LIBRARY_GATE_SHARE: f32 = 0.04;
/// A slack up to this is within the rounding of the sums of delays, and so counts as none.
const ROUNDING: f32 = 1e-4;
/// A refused control point is blamed on its slack if that is below this share of the longest path.
/// A refusal with more slack has another cause, which says nothing about other nets.
const TIGHT_SLACK_SHARE: f32 = 0.05;
/// After a refusal for lack of slack, a control point must have this share of the refused slack.
/// The share is below 1 because a point's delay differs from net to net.
const REFUSED_SLACK_SHARE: f32 = 0.9;

/// A set of test points that meets the design's timing.
pub(crate) struct Selection<'a> {
    /// The design without any of the points.
    pub(crate) design: &'a Design,
    /// The most points that may be chosen.
    pub(crate) budget: usize,
    capture: &'a Capture,
    reach: Reach<'a>,
    points: Vec<Point>,
    /// The timing of the design without points, unless timing is ignored.
    limit: Option<Summary>,
    /// The slacks of the design with the chosen points.
    slacks: Slacks,
    /// The slack that earlier refusals have shown a control point to need.
    control_threshold: f32,
    /// The points that slowed the design when they were tried.
    refused: FxHashSet<Point>,
}

impl<'a> Selection<'a> {
    /// An empty selection. Unless it is `timed`, every net has infinite slack.
    pub(crate) fn new(
        design: &'a Design,
        capture: &'a Capture,
        budget: usize,
        timed: bool,
    ) -> Self {
        let mut limit = None;
        let mut slacks = Slacks::with_default(f32::INFINITY);
        let mut gate_delay = GENERIC_GATE_DELAY;
        if timed {
            let timing = Timing::normal(design);
            let summary = timing.summary(design);
            limit = Some(summary);
            slacks = timing.slacks(design, &summary);
            if design.library.technology.is_some() {
                gate_delay = LIBRARY_GATE_SHARE * summary.delay;
            }
        }
        Self {
            design,
            budget,
            capture,
            reach: Reach::new(design, &slacks, gate_delay),
            points: Vec::new(),
            limit,
            slacks,
            control_threshold: ROUNDING,
            refused: FxHashSet::default(),
        }
    }

    /// The chosen points.
    pub(crate) fn points(&self) -> &[Point] {
        &self.points
    }

    /// The chosen points, followed by one more.
    pub(crate) fn points_with(&self, point: Point) -> Vec<Point> {
        [&self.points[..], &[point]].concat()
    }

    /// The number of faults of the design without points.
    pub(crate) fn fault_count(&self) -> usize {
        self.capture.faults().len()
    }

    /// Whether the budget is spent.
    pub(crate) fn is_full(&self) -> bool {
        self.points.len() >= self.budget
    }

    /// A model of the logic with these points, for COP and fault simulation.
    pub(crate) fn trial(&self, points: &[Point]) -> Trial {
        Trial::new(self.capture, points, |reader| self.reach.spares(reader))
    }

    /// The design with these points, and the number of scan cells that the points take.
    pub(crate) fn build(&self, points: &[Point]) -> Result<(Design, usize)> {
        let mut design = self.design.clone();
        let scan_cells = hardware::insert(&mut design, points, &self.reach)?;
        Ok((design, scan_cells))
    }

    /// Whether a point is worth trying: it would have an effect, it seems to have enough slack, and
    /// it has not been refused. A net takes at most one control point and one observation point.
    pub(crate) fn allows(&self, point: Point) -> bool {
        let observes = point.kind == PointKind::Observe;
        let threshold = if observes { ROUNDING } else { self.control_threshold };
        let takes_its_place = |chosen: &Point| {
            chosen.net == point.net && (chosen.kind == PointKind::Observe) == observes
        };
        self.slack(point, &self.slacks).is_some_and(|slack| slack > threshold)
            && !self.refused.contains(&point)
            && !self.points.iter().any(takes_its_place)
    }

    /// Adds a point, unless it slows the design. Returns whether the point was added.
    pub(crate) fn add(&mut self, point: Point) -> Result<bool> {
        let fits = self.replace(self.points_with(point))?;
        if !fits {
            self.refuse(point);
        }
        tracing::trace!(
            target: "progress",
            task = "choosing test points",
            done = self.points.len(),
            total = self.budget
        );
        Ok(fits)
    }

    /// Replaces all the chosen points, unless the new ones slow the design. Returns whether the
    /// points were replaced.
    pub(crate) fn replace(&mut self, points: Vec<Point>) -> Result<bool> {
        if let Some(limit) = self.limit {
            let (design, _) = self.build(&points)?;
            let timing = Timing::normal(&design);
            if is_slower(&timing.summary(&design), &limit) {
                return Ok(false);
            }

            let slacks = timing.slacks(&design, &limit);
            let margin = LIBRARY_MARGIN * limit.delay;
            let lacks_margin =
                |&point: &Point| self.slack(point, &slacks).is_none_or(|slack| slack < margin);
            if design.library.technology.is_some() && points.iter().any(lacks_margin) {
                return Ok(false);
            }
            self.slacks = slacks;
        }
        self.points = points;
        Ok(true)
    }

    /// Rules out a point that slowed the design. If it was a control point with little slack, the
    /// control points with clearly less slack are ruled out too.
    fn refuse(&mut self, point: Point) {
        self.refused.insert(point);
        let slack = self.slack(point, &self.slacks).unwrap_or_default();
        let is_tight = self.limit.is_some_and(|limit| slack < TIGHT_SLACK_SHARE * limit.delay);
        if point.kind != PointKind::Observe && is_tight {
            self.control_threshold = self.control_threshold.max(REFUSED_SLACK_SHARE * slack);
        }
    }

    /// The slack of the paths that a point delays, or `None` if the point would have no effect.
    fn slack(&self, point: Point, slacks: &Slacks) -> Option<f32> {
        if point.kind == PointKind::Observe {
            Some(slacks[point.net])
        } else {
            self.reach.slack(point.net, slacks)
        }
    }
}

/// Whether `timing` is worse than `limit`. Slack under the user's clocks may be spent, but it must
/// not become negative, or more negative than it was.
fn is_slower(timing: &Summary, limit: &Summary) -> bool {
    let least_slack = limit.slack.map(|slack| slack.min(0.0));
    timing.delay > limit.delay || timing.period > limit.period || timing.slack < least_slack
}
