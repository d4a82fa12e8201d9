//! `bistro tap`.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use bistro_stage::board::BoardArgs;
use bistro_tap_1149::{Options, insert_tap};
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  bistro scan cpu.v | bistro bist stumps | bistro tap --bus standard -o chip.ir
  bistro tap board chip.ir chip.ir > ring.svf";

/// Put the tests behind an IEEE 1149.1 port, with boundary scan
#[derive(Parser)]
#[command(
    name = "bistro tap",
    bin_name = "bistro tap",
    version,
    args_conflicts_with_subcommands = true
)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Write one SVF file for each ring of chips that have their ports
    Board(BoardArgs),
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { command, mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    match command {
        Some(Command::Board(board)) => board.run(),
        None => stage.run("tap", &options, |design| insert_tap(design, &options)),
    }
}
