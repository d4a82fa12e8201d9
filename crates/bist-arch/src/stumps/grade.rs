//! Simulates a STUMPS self-test, to find its signature and its coverage.

use bistro_ir::plan::Stumps;
use bistro_ir::{Bits, Design, Result};
use bistro_sim::search::DEFAULT_EFFORT;
use bistro_sim::{Classes, Instructions, Model, SelfTest};

use super::reseed;
use crate::options::Options;
use crate::stats::{Reseeding, Stats};

/// What simulation has found out about a self-test.
pub(super) struct Graded {
    pub(super) stats: Stats,
    /// The signature of the pseudo-random session.
    pub(super) signature: Bits,
    /// The session that runs from a tester's seeds, with its signature, if any seeds were found.
    pub(super) reseeded: Option<Stumps>,
    /// The bits of the largest test cube for which no seed was found.
    pub(super) unsolved_bits: Option<usize>,
}

/// Grades the pseudo-random session `test`. If the options ask for it, also proves which of the
/// missed faults are redundant, and finds seeds for the others.
pub(super) fn grade(design: &Design, test: &Stumps, options: &Options) -> Result<Graded> {
    let simulation = SelfTest::new(design, test, Model::Stuck)?;
    let signature = simulation.signature(Instructions::Auto);
    let mut coverage = simulation.grade(Instructions::Auto);
    let error_loss = simulation.error_loss(&coverage, Instructions::Auto);

    let mut transition_coverage = None;
    if options.double_capture {
        let transitions = SelfTest::new(design, test, Model::Transition)?;
        transition_coverage = Some(transitions.grade(Instructions::Auto).fault_coverage());
    }

    let mut classes = Classes::unproved(&coverage);
    let mut proof = None;
    let mut reseeding = None;
    let mut reseeded = None;
    let mut unsolved_bits = None;
    if options.prove || options.reseed {
        let circuit = simulation.capture().circuit();
        let verdicts = circuit.classify(&coverage, DEFAULT_EFFORT);
        if options.reseed {
            let problem = reseed::Problem {
                simulation: &simulation,
                circuit: &circuit,
                coverage: &coverage,
                verdicts: &verdicts,
                width: test.seeds[0].len(),
                capture_groups: capture_groups(design),
            };
            let found = reseed::find_seeds(&problem, options.seed);
            unsolved_bits = found.unsolved_bits;
            reseeding = Some(Reseeding {
                seeds: found.seeds.len(),
                seed_bits: problem.width,
                fault_coverage_without_seeds: coverage.fault_coverage(),
            });

            if !found.seeds.is_empty() {
                let mut second = test.clone();
                second.patterns = problem.capture_groups as u64;
                second.seeds = found.seeds;
                let simulation = SelfTest::new(design, &second, Model::Stuck)?;
                coverage = coverage.then(&simulation.grade(Instructions::Auto));
                second.signature = simulation.signature(Instructions::Auto);
                reseeded = Some(second);
            }
        }
        classes = simulation.capture().classes(design, &coverage, &verdicts, DEFAULT_EFFORT)?;
        proof = Some(classes.proof());
    }

    let stats = Stats {
        proof,
        transition_coverage,
        reseeding,
        error_loss,
        signature: signature.to_hex(),
        hardest_faults: classes.hardest(design, (simulation.faults(), Model::Stuck), &coverage),
        ..Stats::of_coverage(&coverage)
    };
    Ok(Graded { stats, signature, reseeded, unsolved_bits })
}

/// The number of capture groups. A design whose flip-flops all capture together has one.
fn capture_groups(design: &Design) -> usize {
    design.plan.scan.as_ref().map_or(0, |scan| scan.capture.len()).max(1)
}
