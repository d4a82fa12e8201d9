//! `bistro hls`.

use std::process::ExitCode;

use bistro_hls_core::{Options, synthesise};
use bistro_stage::StageArgs;
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro hls diffeq.vhd --bind ralloc --width 16 | bistro write -o diffeq.v";

/// Synthesise behavioural VHDL or a data flow graph into a data path that is easy to test
#[derive(Parser)]
#[command(name = "bistro hls", bin_name = "bistro hls", version)]
#[command(mut_arg("input", |input| input.help("Behavioural VHDL, or a graph in DOT [default: standard input]")))]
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
    stage.run_first("hls", &options.clone(), |source, top| {
        options.top = top.map(str::to_owned);
        let (design, stats) = synthesise(source, &options)?;
        stats.test_paths().for_each(|line| tracing::info!("{line}"));
        Ok((design, stats))
    })
}
