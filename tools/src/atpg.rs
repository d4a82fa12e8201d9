//! `bistro atpg`.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_atpg::{Options, generate_tests};
use bistro_stage::{StageArgs, write_file};
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro atpg | bistro write -o patterns.stil";

/// Generate patterns for a tester, and prove which faults have none
#[derive(Parser)]
#[command(name = "bistro atpg", bin_name = "bistro atpg", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Write the patterns to this file: a line of 0s and 1s each, inputs then flip-flops
    #[arg(long, value_name = "FILE")]
    vectors_out: Option<PathBuf>,
    /// List every fault in this file, with its status
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

#[derive(serde::Serialize)]
struct Stats {
    #[serde(flatten)]
    faults: bistro_sim::command::Stats,
    hardest_faults: Vec<bistro_sim::HardFault>,
    #[serde(flatten)]
    paths: Option<bistro_atpg::PathStats>,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { vectors_out, faults, mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    stage.run("atpg", &options, |design| {
        let tests = generate_tests(design, &options)?;
        vectors_out
            .iter()
            .try_for_each(|path| write_file(path, tests.vectors.to_text().as_bytes()))?;
        faults.iter().try_for_each(|path| {
            write_file(path, tests.outcome.fault_list(design, true).as_bytes())
        })?;
        Ok(Stats {
            hardest_faults: tests.outcome.hardest(design),
            faults: tests.outcome.stats,
            paths: tests.paths,
        })
    })
}
