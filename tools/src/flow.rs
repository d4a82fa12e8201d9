//! `bistro flow`: runs a whole recipe on a design, or on a set of designs.

use std::process::ExitCode;

use bistro_stage::CommonArgs;
use bistro_stage::flow::{self, Options, SetOptions};
use clap::Parser;

const EXAMPLES: &str = "Examples:
  bistro flow cpu.v --dir out
  bistro flow designs --recipe stumps,scan-atpg --time-limit 600 --dir results";

const INPUT_HELP: &str = "A design, or a folder to search for designs [default: standard input]";

/// Run a recipe's stages through pipes, prove normal mode unchanged, and write the results
///
/// Given a folder, several designs or several recipes, it runs them all as a set, and leaves a
/// table of the results.
#[derive(Parser)]
#[command(name = "bistro flow", bin_name = "bistro flow", version, after_help = EXAMPLES)]
#[command(mut_arg("input", |input| input.index(1).help(INPUT_HELP)))]
#[command(mut_arg("more", |more| more.index(2)))]
pub(crate) struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    common: CommonArgs,
    #[command(flatten)]
    set: SetOptions,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { options, common, set } = Args::parse();
    common.run("flow", || flow::run(&common, &options, &set))
}
