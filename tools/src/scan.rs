//! `bistro scan`: repairs what breaks the test design rules, and inserts scan chains.

use std::process::ExitCode;

use bistro_scan_dep::{Options, insert_scan};
use bistro_stage::StageArgs;
use clap::Parser;

const EXAMPLES: &str = "Examples:
  bistro scan cpu.v --chains 8 -o scanned.ir
  bistro scan cpu.v --select near-acyclic -o partial.ir";

/// Repair what breaks the test design rules, and put the flip-flops in scan chains
#[derive(Parser)]
#[command(name = "bistro scan", bin_name = "bistro scan", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { options, stage } = Args::parse();
    stage.run("scan", &options, |design| insert_scan(design, &options))
}
