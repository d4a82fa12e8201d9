//! `bistro tap`.

use std::process::ExitCode;

use bistro_stage::StageArgs;
use bistro_stage::board::BoardArgs;
use bistro_tap_1149::{Options, insert_tap};
use clap::{Parser, Subcommand};

/// The minimiser makes and drops many short lists.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Put the tests behind an IEEE 1149.1 port, with boundary scan
#[derive(Parser)]
#[command(
    name = "bistro tap",
    bin_name = "bistro tap",
    version,
    args_conflicts_with_subcommands = true
)]
struct Args {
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

fn main() -> ExitCode {
    let Args { command, mut options, stage } = Args::parse();
    options.seed = stage.common.seed;
    match command {
        Some(Command::Board(board)) => board.run(),
        None => stage.run("tap", &options, |design| insert_tap(design, &options)),
    }
}
