//! Estimates with COP which control points would help the escaping faults most.
//!
//! Gradients give every net a rough score in one pass. COP is then computed again with each point
//! of a shortlist, to estimate how many of the escaping faults that point would catch.

use bistro_ir::NetId;
use bistro_ir::plan::PointKind;
use bistro_sim::testability::{Cop, Cost, Gradients, Point, Trial};
use rayon::prelude::*;

use crate::ranking::{Candidate, best};

/// The number of control points for which COP is computed again.
const SHORTLIST: usize = 40;
/// A fault with a detection probability up to this is left out, to keep the gradients finite.
const LEAST_PROBABILITY: f64 = 1e-200;
/// A point must multiply a probability by more than this to score. A control point also has a
/// price: it blocks the faults before it in half the patterns.
const BREAK_EVEN_RISE: f64 = 1.5;
/// The largest rise that counts, so that a net which is all but constant does not win by default.
const LARGEST_RISE: f64 = 1e4;
/// The most detections that the test is expected to make of a fault that has just escaped.
const DETECTIONS_OF_AN_ESCAPE: f64 = 0.3;

/// The control points that COP favours, each scored by how many of the `escaped` faults it is
/// expected to catch in `pattern_count` patterns. Only eligible candidates are considered.
pub(super) fn control_points(
    trial: &Trial,
    escaped: &[usize],
    pattern_count: usize,
    is_eligible: impl Fn(&Candidate) -> bool,
) -> Vec<Candidate> {
    let cop = Cop::new(trial);
    let gradients = Gradients::new(trial, &LogTestLength { faults: escaped });
    let candidates = trial
        .nets()
        .map(|net| rough_score(net, &cop, &gradients))
        .filter(|candidate| candidate.score > 0.0 && is_eligible(candidate));
    let shortlist = best(candidates, SHORTLIST);

    let effective_patterns = escaped
        .iter()
        .map(|&fault| (pattern_count as f64).min(DETECTIONS_OF_AN_ESCAPE / cop.detection(fault)))
        .collect();
    let cost = ExpectedEscapes { faults: escaped, effective_patterns };
    let escapes_before = cop.cost(&cost);
    let faults_caught = |&Candidate { point, .. }: &Candidate| Candidate {
        point,
        score: escapes_before - Cop::with_point(trial, point).cost(&cost),
    };
    shortlist.par_iter().map(faults_caught).collect()
}

/// The better control point of a net. Its score is the number of faults that need the forced value,
/// times the logarithm of the factor by which the point makes that value more likely.
fn rough_score(net: NetId, cop: &Cop, gradients: &Gradients) -> Candidate {
    let [one, zero, _] = cop.of(net);
    let [control_gradient, _] = gradients.of(net);

    let wants_ones = control_gradient < 0.0;
    let kind = if wants_ones { PointKind::Or } else { PointKind::And };
    let raised = if wants_ones { one } else { zero };
    // Forcing the value in half the patterns takes its probability from p to (1 + p) / 2.
    let rise = ((1.0 + raised) / (2.0 * raised)).min(LARGEST_RISE);
    let score = control_gradient.abs() * raised * (rise / BREAK_EVEN_RISE).ln();
    Candidate { point: Point { net, kind }, score }
}

/// The sum of the logarithms of the faults' expected test lengths. Under this cost, a net's
/// gradient reflects how many faults depend on the net, however hard each fault is.
struct LogTestLength<'a> {
    faults: &'a [usize],
}

impl Cost for LogTestLength<'_> {
    fn faults(&self) -> &[usize] {
        self.faults
    }

    fn term(&self, _: usize, probability: f64) -> (f64, f64) {
        if probability > LEAST_PROBABILITY {
            (-probability.ln(), -1.0 / probability)
        } else {
            (0.0, 0.0)
        }
    }
}

/// An estimate of how many of the faults still escape.
struct ExpectedEscapes<'a> {
    faults: &'a [usize],
    /// For each fault, the number of patterns that it is credited with. A fault that COP takes to
    /// be easy has escaped all the same, so it gets fewer patterns to make up for COP's error.
    effective_patterns: Vec<f64>,
}

impl Cost for ExpectedEscapes<'_> {
    fn faults(&self) -> &[usize] {
        self.faults
    }

    fn term(&self, place: usize, probability: f64) -> (f64, f64) {
        // The true chance of an escape falls exponentially with the expected detections. This
        // curve falls slowly, so it keeps rewarding progress on a fault that takes two points.
        let patterns = self.effective_patterns[place];
        let base = 1.0 + patterns * probability;
        (base.powf(-0.5), -0.5 * patterns * base.powf(-1.5))
    }
}
