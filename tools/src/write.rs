//! `bistro write`: writes a design as one file in any format, or as the output folder.

use std::process::ExitCode;

use bistro_stage::CommonArgs;
use bistro_stage::export::{Options, export};
use clap::{Parser, ValueEnum};

const EXAMPLES: &str = "Examples:
  bistro scan cpu.v | bistro write --dir out
  bistro write cpu.v -o cpu.blif";

/// Write a design in another format, or a folder with its testbench and report too
#[derive(Parser)]
#[command(name = "bistro write", bin_name = "bistro write", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    options: Options,
    /// Which view of the design to write
    #[arg(long, value_enum, default_value_t = View::Chip)]
    view: View,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum View {
    /// The whole chip
    Chip,
    /// One capture as a tester sees it, for outside fault simulators
    Test,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { options, view, common } = Args::parse();
    common.run("write", || {
        options.check()?;
        let design = match view {
            View::Chip => common.load()?,
            View::Test => bistro_sim::test_view(&common.load_unrecorded()?)?,
        };
        let written = export(&design, &options)?;
        let files: Vec<String> = written.iter().map(|path| path.display().to_string()).collect();
        common.report(&serde_json::json!({ "files": files }))
    })
}
