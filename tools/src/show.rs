//! `bistro show`.

use std::process::ExitCode;

use bistro_stage::CommonArgs;
use clap::Parser;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro show";

/// Print a design's netlist, test plan and history for people
#[derive(Parser)]
#[command(name = "bistro show", bin_name = "bistro show", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    common: CommonArgs,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { common } = Args::parse();
    common.run("show", || {
        let design = common.load()?;
        common
            .report(&serde_json::json!({ "top": design.netlist.name, "stages": design.history }))?;
        common.print(&design.to_string())
    })
}
