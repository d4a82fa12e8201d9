//! The options of test generation, which are also the arguments of `bistro atpg`.

use bistro_sim::Model;
use bistro_sim::search::DEFAULT_EFFORT;
use serde::Serialize;

/// The rounds of static compaction, unless the user gives another number.
const DEFAULT_COMPACTION_ROUNDS: usize = 2;

/// What to generate tests for, and how hard to try.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The fault model to test for
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,
    /// For transition faults, let the inputs change between the two capture cycles
    #[arg(long)]
    pub launch_inputs: bool,
    /// The conflicts that the SAT solver may spend on one fault before the fault is aborted
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EFFORT)]
    pub effort: u64,
    /// The rounds of static compaction; more take longer and leave fewer patterns
    #[arg(long, value_name = "N", default_value_t = DEFAULT_COMPACTION_ROUNDS)]
    pub compaction: usize,
    /// Test a synthesised data path through its ports, with no scan
    #[arg(long, conflicts_with_all = ["model", "launch_inputs"])]
    pub non_scan: bool,
    /// The seed of the random patterns, and of the bits that no fault needs.
    #[arg(skip)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Stuck,
            launch_inputs: false,
            effort: DEFAULT_EFFORT,
            compaction: DEFAULT_COMPACTION_ROUNDS,
            non_scan: false,
            seed: 1,
        }
    }
}
