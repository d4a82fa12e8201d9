//! Generates the patterns of a scan test, in which a tester sets and reads the flip-flops through
//! the scan chains. This module runs the steps that the crate's documentation lists.

use bistro_ir::{Design, Error, Result};
use bistro_logic::Random;
use bistro_sim::command::Outcome;
use bistro_sim::search::Verdict;
use bistro_sim::{Capture, Circuit, Instructions, Model, RandomPatterns, Vectors};

use crate::compact;
use crate::generate::Generator;
use crate::options::Options;
use crate::pattern::to_vectors;
use crate::results::Tests;

/// The number of random patterns that tell easy faults from hard ones. None of them is kept.
const RANDOM_PATTERNS: usize = 4096;

/// Generates the patterns, and adds them to the plan if every flip-flop is in a scan chain.
pub(crate) fn generate(design: &mut Design, options: &Options) -> Result<Tests> {
    let name = if options.model == Model::Stuck { "stuck-at" } else { "transition" };
    check_ready(design, name)?;
    let capture = Capture::for_model(design, options.model, options.launch_inputs)?;
    let circuit = capture.circuit();

    let (vectors, mut verdicts) = compact_patterns(&circuit, options);

    // The statistics come from a simulation of the final patterns, and not from the search.
    let coverage = circuit.grade(&vectors, Instructions::Auto);
    for fault in coverage.missed() {
        if verdicts[fault] != Verdict::Redundant {
            verdicts[fault] = Verdict::Aborted;
        }
    }

    match capture.scan_test(design, name, &vectors) {
        Some(test) => design.plan.scan_tests.push(test),
        None => tracing::info!(
            "the flip-flops are not all in scan chains, so the patterns are for full scan and \
             only --vectors-out keeps them"
        ),
    }
    let classes = capture.classes(design, &coverage, &verdicts, options.effort)?;
    let outcome = Outcome::classified(options.model, capture.faults(), coverage, Some(classes));
    Ok(Tests { vectors, outcome, paths: None })
}

/// Refuses a design that has a scan test called `name` already, or whose chains share pins.
fn check_ready(design: &Design, name: &str) -> Result<()> {
    if design.plan.scan_tests.iter().any(|test| test.name == name) {
        return Err(Error::stage_order(format!("the design has {name} patterns already"))
            .remedy("start again from the design as it was before `bistro atpg`"));
    }
    match &design.plan.scan {
        Some(scan) => scan.require_own_pins(),
        None => Ok(()),
    }
}

/// A compact set of patterns for the circuit's faults, and the search's verdict on each fault.
fn compact_patterns(circuit: &Circuit, options: &Options) -> (Vectors, Vec<Verdict>) {
    let random_patterns = RandomPatterns::new(RANDOM_PATTERNS, options.seed);
    let random_coverage = circuit.grade(&random_patterns, Instructions::Auto);
    let verdicts = circuit.classify(&random_coverage, options.effort);
    tracing::debug!(
        "{} faults have no test",
        verdicts.iter().filter(|&verdict| *verdict == Verdict::Redundant).count()
    );

    let random = Random::new(options.seed);
    let mut generator = Generator::new(circuit, &random_coverage, verdicts, options.effort, random);
    let patterns = generator.cover(generator.hardest_first());
    tracing::debug!("{} patterns before static compaction", patterns.len());

    let rounds = if generator.has_left_bits_free { options.compaction } else { 0 };
    let patterns = compact::shrink(&mut generator, patterns, rounds);
    (to_vectors(circuit, &patterns), generator.verdicts)
}
