//! `bistro tap`: adds the IEEE 1149.1 TAP to a design, or writes the tests of a board of such
//! chips.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use bistro_stage::board::BoardArgs;
use bistro_tap_1149::{Options, insert_tap};
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  bistro scan cpu.v | bistro bist stumps | bistro tap --bus standard -o chip.ir
  bistro tap board chip.ir chip.ir > board.svf";

/// Put the tests behind an IEEE 1149.1 TAP, with boundary scan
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
    /// Write one SVF file for each JTAG chain of a board; every chip must have its TAP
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
