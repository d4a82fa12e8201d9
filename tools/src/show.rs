//! `bistro show`: prints a design for people, or the schema of the IR's JSON form.

use std::process::ExitCode;

use bistro_stage::CommonArgs;
use clap::Parser;
use serde_json::json;

const EXAMPLES: &str = "Examples:
  bistro scan cpu.v | bistro show
  bistro show --schema > ir.schema.json";

/// Print a design's netlist, test plan and history for people
#[derive(Parser)]
#[command(name = "bistro show", bin_name = "bistro show", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Print the JSON Schema of the IR's JSON form, and read no design
    #[arg(long, conflicts_with_all = ["input", "json"])]
    schema: bool,
    #[command(flatten)]
    common: CommonArgs,
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { schema, common } = Args::parse();
    common.run("show", || {
        if schema {
            return common.print(&bistro_ir::json_schema());
        }
        let design = common.load()?;
        common.report(&json!({ "top": design.netlist.name, "stages": design.history }))?;
        common.print(&design.to_string())
    })
}
