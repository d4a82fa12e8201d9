//! `bistro tpi`.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use bistro_tpi::{Options, insert_test_points};
use clap::Parser;

/// Each trial builds and drops a whole circuit.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Add the test points that raise random-pattern coverage most without slowing the design
#[derive(Parser)]
#[command(name = "bistro tpi", bin_name = "bistro tpi", version)]
struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

fn main() -> ExitCode {
    let Args { mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    stage.run("tpi", &options, |design| insert_test_points(design, &options))
}
