//! Chooses test points by cost reduction factors (CRF), as in Cheng and Lin's section 2.1 and
//! figure 5. The factors are those of Seiss, Trouborst and Schulz.
//!
//! The cost U is the sum of the faults' expected test lengths under COP. The paper takes their
//! mean, which ranks the points in the same order. Each round adds one point:
//!
//! 1. The gradients of U give each candidate a factor, which estimates how far it would lower U.
//! 2. The candidates with the largest factors form a shortlist.
//! 3. COP is computed again with each of those, and the one that really lowers U most is taken.

use bistro_ir::plan::PointKind;
use bistro_ir::{NetId, Result};
use bistro_sim::testability::{Cop, Cost, Gradients, Point, Trial};
use rayon::prelude::*;

use crate::options::Options;
use crate::patterns::SteadyPatterns;
use crate::ranking::{Candidate, best};
use crate::selection::Selection;

/// To be on the shortlist, a factor must exceed this share of the largest factor. The paper gives
/// no value for this threshold.
const SHORTLIST_THRESHOLD: f64 = 0.1;
/// The longest shortlist. Each candidate on it costs one pass of COP over the circuit.
const LONGEST_SHORTLIST: usize = 150;
/// The least detection probability that counts. It keeps the square of a test length finite.
const LEAST_PROBABILITY: f64 = 1e-100;

/// The cost U: the sum of the expected test lengths of some faults.
struct TestLength {
    faults: Vec<usize>,
}

impl Cost for TestLength {
    fn faults(&self) -> &[usize] {
        &self.faults
    }

    fn term(&self, _: usize, probability: f64) -> (f64, f64) {
        let length = 1.0 / probability.max(LEAST_PROBABILITY);
        (length, -length * length)
    }
}

/// Adds points until the budget is spent, the target is met, or no point lowers the cost.
pub(crate) fn choose(selection: &mut Selection, options: &Options) -> Result<()> {
    let all_faults: Vec<usize> = (0..selection.fault_count()).collect();
    let patterns = SteadyPatterns::new(options.patterns as usize, options.seed, 0);
    while !selection.is_full() {
        let trial = selection.trial(selection.points());
        // Sequential simulation is too slow to run in every round for a target that is seldom met.
        let skips_target = trial.is_sequential() && options.target == 100.0;
        if !skips_target && trial.grade(&all_faults, &patterns).fault_coverage() >= options.target {
            break;
        }
        let Some(point) = best_point(&trial, selection) else { break };
        // If timing refuses the point, the next round takes the next best.
        selection.add(point)?;
    }
    Ok(())
}

/// The allowed point that lowers the cost most, if any lowers it.
fn best_point(trial: &Trial, selection: &Selection) -> Option<Point> {
    let cop = Cop::new(trial);
    let is_detectable = |&fault: &usize| cop.detection(fault) > LEAST_PROBABILITY;
    let cost = TestLength { faults: (0..selection.fault_count()).filter(is_detectable).collect() };
    let gradients = Gradients::new(trial, &cost);
    let cost_before = cop.cost(&cost);

    let candidates = trial
        .nets()
        .flat_map(|net| cost_reduction_factors(net, &cop, &gradients))
        .filter(|candidate| selection.allows(candidate.point));
    let mut shortlist = best(candidates, LONGEST_SHORTLIST);
    let largest = shortlist.first()?.score;
    shortlist.retain(|candidate| candidate.score > SHORTLIST_THRESHOLD * largest);

    let actual_reduction = |&Candidate { point, .. }: &Candidate| Candidate {
        point,
        score: cost_before - Cop::with_point(trial, point).cost(&cost),
    };
    let evaluated: Vec<Candidate> = shortlist.par_iter().map(actual_reduction).collect();
    best(evaluated, 1).first().map(|candidate| candidate.point)
}

/// The factors of a net's better control point and of its observation point: equations 4 to 6.
///
/// Each equation takes the cost to be inversely proportional to the probability that the point
/// raises. A control point is also charged for the faults of its own gate.
fn cost_reduction_factors(net: NetId, cop: &Cop, gradients: &Gradients) -> [Candidate; 2] {
    let [one, zero, observability] = cop.of(net);
    let [control_gradient, observation_gradient] = gradients.of(net);

    // A negative gradient means that the cost falls if the net is 1 more often.
    let wants_ones = control_gradient < 0.0;
    let control_kind = if wants_ones { PointKind::Or } else { PointKind::And };
    let raised = if wants_ones { one } else { zero };
    let control_gain = one * zero / (1.0 + raised) * control_gradient.abs();
    let gate_cost = 2.0 / (one * zero * observability);
    let observation_gain = (observability - 1.0) * observability * observation_gradient;
    [
        Candidate { point: Point { net, kind: control_kind }, score: control_gain - gate_cost },
        Candidate { point: Point { net, kind: PointKind::Observe }, score: observation_gain },
    ]
}
