//! `bistro flow`.

use std::process::ExitCode;

use bistro_stage::CommonArgs;
use bistro_stage::flow::{self, Options};
use clap::Parser;

/// Run a recipe's stages through pipes, prove normal mode unchanged, and write the results
#[derive(Parser)]
#[command(name = "bistro flow", bin_name = "bistro flow", version)]
struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    common: CommonArgs,
}

fn main() -> ExitCode {
    let Args { options, common } = Args::parse();
    common.run("flow", || {
        let summary = flow::run(&common, &options)?;
        common.report(&summary)?;
        common.print(&flow::headline(&summary, &options.dir))
    })
}
