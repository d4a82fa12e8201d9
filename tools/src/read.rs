//! `bistro read`: turns a design in any format into IR.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro read cpu.v --liberty cells.lib -o cpu.ir";

/// Read a design and pass it on as IR
#[derive(Parser)]
#[command(name = "bistro read", bin_name = "bistro read", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    stage: StageArgs,
}

/// Runs the command.
pub fn main() -> ExitCode {
    Args::parse().stage.run_read()
}
