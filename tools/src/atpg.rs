//! `bistro atpg`: generates test patterns, and can also write them and the faults as plain text.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_atpg::{Options, generate_tests};
use bistro_stage::{StageArgs, announce_outputs, write_file};
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro atpg | bistro write -o patterns.stil";

/// Generate patterns for a tester, and prove which faults are redundant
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

/// The statistics of the stage, gathered into one JSON object.
#[derive(serde::Serialize)]
struct Stats {
    #[serde(flatten)]
    faults: bistro_sim::command::Stats,
    hardest_faults: Vec<bistro_sim::HardFault>,
    /// The figures of the test paths, with `--non-scan`.
    #[serde(flatten)]
    paths: Option<bistro_atpg::PathStats>,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { vectors_out, faults, mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    announce_outputs(vectors_out.iter().chain(&faults));
    stage.run("atpg", &options, |design| {
        let tests = generate_tests(design, &options)?;
        if let Some(path) = &vectors_out {
            write_file(path, tests.vectors.to_text().as_bytes())?;
        }
        if let Some(path) = &faults {
            let include_detected = true;
            write_file(path, tests.outcome.fault_list(design, include_detected).as_bytes())?;
        }
        Ok(Stats {
            hardest_faults: tests.outcome.hardest(design),
            faults: tests.outcome.stats,
            paths: tests.paths,
        })
    })
}
