//! The options of `bistro sim`.

use crate::faults::Model;
use crate::lanes::Instructions;

/// How to simulate.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// Apply this many random patterns, as if through full scan
    #[arg(long, value_name = "N", group = "patterns")]
    pub random: Option<u32>,
    /// Also clock the whole netlist through its test program, from an unknown state (slow)
    #[arg(long, group = "patterns")]
    pub replay: bool,
    /// The faults to simulate
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,
    /// For transition faults, end each pattern with the inputs of the second cycle
    #[arg(long)]
    pub launch_inputs: bool,
    /// Prove which undetected faults are redundant, and report test coverage
    #[arg(long)]
    pub prove: bool,
    /// Follow each fault from cycle to cycle: through a self-test into its signature, or without
    /// scan through patterns that set only the inputs
    #[arg(long, conflicts_with_all = ["prove", "launch_inputs"])]
    pub sequential: bool,
    /// Without scan, start the flip-flops that have no power-up value at 0 instead of unknown
    #[arg(long, requires = "sequential")]
    pub from_zero: bool,
    /// Without scan, watch the flip-flops as well as the outputs, and report the error loss
    #[arg(long, requires = "sequential")]
    pub watch_state: bool,
    /// Simulate only the good circuit, which shows how fast fault simulation could be at best
    #[arg(long, requires = "random", conflicts_with_all = ["prove", "sequential"])]
    pub no_faults: bool,
    /// The vector instructions to use; all give the same result
    #[arg(long, value_enum, default_value_t)]
    pub lanes: Instructions,
    /// The seed of the random patterns.
    #[arg(skip)]
    pub seed: u64,
}
