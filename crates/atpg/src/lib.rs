//! Test generation: few patterns that detect every fault that has a test, and proofs for the rest.

mod compact;
mod generate;
mod non_scan;

use bistro_ir::{Design, Error, Result};
use bistro_logic::Random;
use bistro_sim::command::Outcome;
use bistro_sim::search::{DEFAULT_EFFORT, Verdict};
use bistro_sim::{Capture, Instructions, Model, RandomPatterns, Vectors};
use serde::Serialize;

use self::generate::Generator;
pub use self::non_scan::PathStats;

/// The random patterns that tell easy faults from hard ones. None of them is kept.
const RANDOM_PATTERNS: usize = 4096;
const DEFAULT_ROUNDS: usize = 2;

/// What to generate tests for, and how hard to try.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The faults to test for
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,
    /// For transition faults, let the inputs change between the two capture cycles
    #[arg(long)]
    pub launch_inputs: bool,
    /// The conflicts that SAT may spend on one fault before it is aborted
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EFFORT)]
    pub effort: u64,
    /// The rounds of static compaction; more take longer and leave fewer patterns
    #[arg(long, value_name = "N", default_value_t = DEFAULT_ROUNDS)]
    pub compaction: usize,
    /// Test a synthesised data path through its ports, with no scan
    #[arg(long, conflicts_with_all = ["model", "launch_inputs"])]
    pub non_scan: bool,
    /// Decides the bits that no fault needs.
    #[arg(skip)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Stuck,
            launch_inputs: false,
            effort: DEFAULT_EFFORT,
            compaction: DEFAULT_ROUNDS,
            non_scan: false,
            seed: 1,
        }
    }
}

/// The patterns, and what they detect.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tests {
    /// The patterns, as a vector file has them.
    pub vectors: Vectors,
    /// The statistics, and the fate of each fault.
    pub outcome: Outcome,
    /// Without scan, what the test paths achieve.
    pub paths: Option<PathStats>,
}

/// One bit for each source.
type Pattern = Vec<bool>;

fn to_vectors<'a>(width: usize, patterns: impl IntoIterator<Item = &'a Pattern>) -> Vectors {
    let mut vectors = Vectors::new(width);
    patterns.into_iter().for_each(|pattern| vectors.push(pattern.iter().copied()));
    vectors
}

/// Generates the patterns, and adds them to the plan if the chains can load them. A design with no
/// scan plan is taken as full scan.
pub fn generate_tests(design: &mut Design, options: &Options) -> Result<Tests> {
    design.require_no_tap()?;
    if options.non_scan {
        return non_scan::generate(design, options);
    }
    let name = if options.model == Model::Stuck { "stuck-at" } else { "transition" };
    if design.plan.scan_tests.iter().any(|test| test.name == name) {
        return Err(Error::new(format!("the design has {name} patterns already"))
            .remedy("start again from the design as it was before `bistro atpg`"));
    }
    let capture = Capture::for_model(design, options.model, options.launch_inputs)?;
    let circuit = capture.circuit();
    let random =
        circuit.grade(&RandomPatterns::new(RANDOM_PATTERNS, options.seed), Instructions::Auto);
    let verdicts = circuit.classify(&random, options.effort);
    tracing::debug!(
        "{} faults are redundant",
        verdicts.iter().filter(|&verdict| *verdict == Verdict::Redundant).count()
    );

    let mut generator =
        Generator::new(&circuit, &random, verdicts, options.effort, Random::new(options.seed));
    let mut patterns = generator.cover(generator.hardest_first());
    tracing::debug!("{} patterns before static compaction", patterns.len());
    patterns = compact::shrink(&mut generator, patterns, options.compaction);

    let vectors = to_vectors(circuit.sources(), &patterns);
    let coverage = circuit.grade(&vectors, Instructions::Auto);
    let mut verdicts = generator.verdicts;
    for fault in coverage.missed() {
        if verdicts[fault] != Verdict::Redundant {
            verdicts[fault] = Verdict::Aborted;
        }
    }
    match capture.scan_test(design, name, &vectors) {
        Some(test) => design.plan.scan_tests.push(test),
        None => tracing::info!(
            "there are no chains, so the patterns are for full scan and only --vectors-out keeps them"
        ),
    }
    Ok(Tests {
        vectors,
        paths: None,
        outcome: Outcome::new(options.model, capture.faults(), coverage, Some(verdicts)),
    })
}
