//! `bistro tpi`: inserts test points, which raise the fault coverage of random patterns.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use bistro_tpi::{Options, insert_test_points};
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro tpi --points 30 -o points.ir";

/// Add the test points that raise random-pattern coverage most without slowing the design
#[derive(Parser)]
#[command(name = "bistro tpi", bin_name = "bistro tpi", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    stage.run("tpi", &options, |design| insert_test_points(design, &options))
}
