//! `bistro read`.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use clap::Parser;

/// Read a design and pass it on as IR
#[derive(Parser)]
#[command(name = "bistro read", bin_name = "bistro read", version)]
struct Args {
    #[command(flatten)]
    stage: StageArgs,
}

fn main() -> ExitCode {
    Args::parse().stage.run_read()
}
