//! Nominates the few test points that a round of the guided method tries in fault simulation.
//!
//! The nominees come from four lists:
//!
//! - observation points on the nets that the most escaping faults reach;
//! - control points on the nets that most often block an escaping fault, or fail to excite it;
//! - the control points that COP expects to help the escaping faults most;
//! - the control points that gained most in earlier rounds, but were not taken.

use bistro_ir::plan::PointKind;
use bistro_sim::testability::{Escapes, Point, Trial};
use rustc_hash::FxHashMap;

use super::cop_estimate;
use crate::patterns::SteadyPatterns;
use crate::ranking::{Candidate, best};
use crate::selection::Selection;

/// How many observation points a round nominates on the nets that escaping faults reach.
const BY_ARRIVALS: usize = 2;
/// How many control points a round nominates on the nets that block escaping faults.
const BY_BLOCKAGES: usize = 3;
/// How many control points a round nominates by COP's estimate of their gain.
const BY_COP: usize = 5;
/// How many control points a round nominates again for their gain in an earlier round.
const BY_EARLIER_GAIN: usize = 3;
/// A circuit with fewer faults than this is quick to simulate. It gets more nominees, in
/// inverse proportion to its faults.
const LARGE_CIRCUIT_FAULTS: usize = 30_000;
/// The largest factor by which a small circuit gets more nominees.
const MOST_NOMINEE_SCALE: usize = 4;
/// The most patterns through which the escaping faults are traced.
const TRACED_PATTERNS: usize = 4096;
/// For this many rounds after it was simulated, a control point can be nominated only for the gain
/// that it showed then. That leaves the nominations by COP and by blocked faults to untried points.
const RESTING_ROUNDS: usize = 10;

/// The result of a nominee's latest fault simulation.
struct LastTry {
    gain: f64,
    round: usize,
}

/// Nominates test points, and remembers how the earlier nominees did.
#[derive(Default)]
pub(super) struct Nominator {
    tried: FxHashMap<Point, LastTry>,
}

impl Nominator {
    /// The nominees for the faults that `escaped` from `patterns` in `trial`, in sorted order.
    pub(super) fn nominate(
        &self,
        selection: &Selection,
        trial: &Trial,
        escaped: &[usize],
        patterns: &SteadyPatterns,
        round: usize,
    ) -> Vec<Point> {
        let is_allowed = |candidate: &Candidate| selection.allows(candidate.point);
        let is_rested_and_allowed = |candidate: &Candidate| {
            let last_try = self.tried.get(&candidate.point);
            last_try.is_none_or(|last| round > last.round + RESTING_ROUNDS) && is_allowed(candidate)
        };

        let mut traced = patterns.clone();
        traced.count = traced.count.min(TRACED_PATTERNS);
        let Escapes { arrivals, blockages } = Escapes::new(trial, escaped, &traced);
        let by_cop =
            cop_estimate::control_points(trial, escaped, patterns.count, is_rested_and_allowed);

        let most_scale = if trial.is_sequential() { 1 } else { MOST_NOMINEE_SCALE };
        let scale = (LARGE_CIRCUIT_FAULTS / selection.fault_count()).clamp(1, most_scale);
        let lists = [
            best(by_count(arrivals).filter(is_allowed), scale * BY_ARRIVALS),
            best(by_count(blockages).filter(is_rested_and_allowed), scale * BY_BLOCKAGES),
            best(by_cop, scale * BY_COP),
            best(self.earlier_control_points().filter(is_allowed), scale * BY_EARLIER_GAIN),
        ];

        let mut nominees: Vec<Point> =
            lists.into_iter().flatten().map(|candidate| candidate.point).collect();
        nominees.sort_unstable();
        nominees.dedup();
        nominees
    }

    /// Remembers the faults that each nominee gained in `round`.
    pub(super) fn record(&mut self, nominees: &[Candidate], round: usize) {
        for nominee in nominees {
            self.tried.insert(nominee.point, LastTry { gain: nominee.score, round });
        }
    }

    /// The control points of earlier rounds, each scored by its latest gain.
    fn earlier_control_points(&self) -> impl Iterator<Item = Candidate> {
        self.tried
            .iter()
            .filter(|(point, _)| point.kind != PointKind::Observe)
            .map(|(&point, last_try)| Candidate { point, score: last_try.gain })
    }
}

/// Scores each point by the number of escaping faults that it might catch.
fn by_count(counts: Vec<(Point, usize)>) -> impl Iterator<Item = Candidate> {
    counts
        .into_iter()
        .filter(|&(_, faults)| faults > 0)
        .map(|(point, faults)| Candidate { point, score: faults as f64 })
}
