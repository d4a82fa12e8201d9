//! The paper's method (its figure 5), on the cost reduction factors of Seiss, Trouborst and Schulz.
//!
//! The cost U is the sum of the faults' expected test lengths under COP. The paper takes their mean,
//! which orders the points alike. It gives no threshold for the shortlist, so we chose one.

use bistro_ir::Result;
use bistro_ir::plan::PointKind;
use bistro_sim::Capture;
use bistro_sim::testability::{Cop, Cost, Gradients, Point};
use rayon::prelude::*;

use crate::Options;
use crate::grading::{SteadyPatterns, best};
use crate::selection::Selection;

/// A factor must be this share of the largest to be evaluated exactly.
const THRESHOLD: f64 = 0.1;
const LONGEST_SHORTLIST: usize = 150;
/// Keeps the square of a test length finite.
const LEAST_PROBABILITY: f64 = 1e-100;

/// The faults that COP gives any chance, with their expected test lengths as the cost.
struct TestLength(Vec<usize>);

impl Cost for TestLength {
    fn faults(&self) -> &[usize] {
        &self.0
    }

    fn term(&self, _: usize, probability: f64) -> (f64, f64) {
        let length = 1.0 / probability.max(LEAST_PROBABILITY);
        (length, -length * length)
    }
}

pub(crate) fn choose(
    capture: &Capture,
    selection: &mut Selection,
    options: &Options,
) -> Result<()> {
    let all: Vec<usize> = (0..capture.faults().len()).collect();
    let patterns = SteadyPatterns::new(options.patterns as usize, options.seed, 0);
    while !selection.is_full() {
        let trial = selection.trial(selection.points());
        let is_costly = trial.is_sequential() && options.target == 100.0;
        if !is_costly && patterns.grade(&trial, &all).fault_coverage() >= options.target {
            break;
        }
        let cop = Cop::new(&trial);
        let cost = TestLength(
            all.iter().copied().filter(|&fault| cop.detection(fault) > LEAST_PROBABILITY).collect(),
        );
        let (gradients, before) = (Gradients::new(&trial, &cost), cop.cost(&cost));
        let factors = trial.nets().flat_map(|net| {
            factors(cop.of(net), gradients.of(net))
                .map(|(kind, factor)| (Point { net, kind }, factor))
        });
        let mut shortlist =
            best(factors.filter(|candidate| selection.allows(candidate.0)), LONGEST_SHORTLIST);
        let largest = shortlist.first().map_or(0.0, |candidate| candidate.1);
        shortlist.retain(|candidate| candidate.1 > THRESHOLD * largest);

        let reduction = |&(point, _): &(Point, f64)| {
            (point, before - Cop::with_point(&trial, point).cost(&cost))
        };
        match best(shortlist.par_iter().map(reduction).collect::<Vec<_>>(), 1).first() {
            Some(&(point, _)) => _ = selection.add(point)?,
            None => break,
        }
    }
    Ok(())
}

/// Equations 4 to 6. Each takes the cost to be inversely proportional to the probability that the
/// point raises. A control point is charged for the faults of its own gate.
fn factors(
    [one, zero, observed]: [f64; 3],
    [by_control, by_observation]: [f64; 2],
) -> [(PointKind, f64); 2] {
    let (kind, raised) =
        if by_control < 0.0 { (PointKind::Or, one) } else { (PointKind::And, zero) };
    let control = one * zero / (1.0 + raised) * by_control.abs() - 2.0 / (one * zero * observed);
    [(kind, control), (PointKind::Observe, (observed - 1.0) * observed * by_observation)]
}
