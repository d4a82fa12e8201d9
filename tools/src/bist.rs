//! `bistro bist`: adds a built-in self-test in one of several architectures.

use std::process::ExitCode;

use bistro_bist_arch::{Options, insert_bist};
use bistro_stage::StageArgs;
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro bist stumps --patterns 4096 | bistro write --dir out";

/// Add a built-in self-test, and grade it on the patterns that it makes
#[derive(Parser)]
#[command(name = "bistro bist", bin_name = "bistro bist", version)]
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
    stage.run("bist", &options, |design| insert_bist(design, &options))
}
