//! `bistro hls`: high-level synthesis, which turns behaviour into a data path and its controller.

use std::process::ExitCode;

use bistro_hls_core::{Options, synthesise_with_sources};
use bistro_stage::StageArgs;
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro hls diffeq.vhd --bind ralloc --width 16 | bistro write -o diffeq.v";

const INPUT_HELP: &str = "Behavioural VHDL, or a graph in DOT [default: standard input]";
const SOURCE_HELP: &str = "A further VHDL file, such as a package. May be repeated";

/// Synthesise behavioural VHDL or a data flow graph into a data path that is easy to test
#[derive(Parser)]
#[command(name = "bistro hls", bin_name = "bistro hls", version)]
#[command(mut_arg("input", |input| input.help(INPUT_HELP)))]
#[command(mut_arg("source", |source| source.help(SOURCE_HELP)))]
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
    let recorded_options = options.clone();
    stage.run_first("hls", &recorded_options, |source, top| {
        options.top = top.map(str::to_owned);
        let further = stage.common.further_sources()?;
        let (design, stats) = synthesise_with_sources(source, &further, &options)?;
        for line in stats.test_paths() {
            tracing::info!("{line}");
        }
        Ok((design, stats))
    })
}
