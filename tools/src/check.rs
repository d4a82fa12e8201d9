//! `bistro check`.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_ir::Error;
use bistro_logic::equivalence::{self, Options};
use bistro_stage::CommonArgs;
use clap::Parser;
use serde_json::json;

const EXAMPLES: &str = "Example:
  bistro scan cpu.v | bistro check --against cpu.v";

/// List what breaks the test design rules; with --against, prove normal mode unchanged
///
/// With --against the exit status tells whether the proof holds. Without it, the status is 1 if
/// there are violations.
#[derive(Parser)]
#[command(name = "bistro check", bin_name = "bistro check", version)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The design that the input must equal in normal mode
    #[arg(long, value_name = "ORIGINAL")]
    against: Option<PathBuf>,
    /// Hold this input during the proof
    #[arg(long, value_name = "INPUT=0|1", value_parser = tie, requires = "against")]
    tie: Vec<(String, bool)>,
    #[command(flatten)]
    common: CommonArgs,
}

fn tie(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=') {
        Some((name, level @ ("0" | "1"))) => Ok((name.into(), level == "1")),
        _ => Err("expected INPUT=0 or INPUT=1"),
    }
}

/// Runs the command.
pub fn main() -> ExitCode {
    let Args { against, tie, common } = Args::parse();
    common.run("check", || {
        let design = common.load_unrecorded()?;
        let violations = bistro_scan_dep::violations(&design);
        let mut options = Options::default();
        options.ties = tie;
        let compare = |path: &PathBuf| {
            equivalence::compare(&common.load_other(path, &design)?, &design, &options)
        };
        let proof = against.as_ref().map(compare).transpose()?;
        common.report(&json!({
            "equivalent": proof.as_ref().map(Option::is_none),
            "difference": proof,
            "violations": violations.len(),
            "violation_list": violations,
        }))?;

        let listed: String = violations
            .iter()
            .map(|violation| format!("{}: {violation}\n", violation.rule))
            .collect();
        let verdict = match &proof {
            Some(Some(difference)) => format!("not equivalent: {difference}\n"),
            Some(None) => "equivalent in normal mode\n".into(),
            None => format!("{} violations of the test design rules\n", violations.len()),
        };
        common.print(&(listed + &verdict))?;
        match proof {
            Some(Some(_)) => Err(Error::new("the designs are not equivalent")),
            None if !violations.is_empty() => {
                Err(Error::new("the design breaks the test design rules")
                    .remedy("`bistro scan` repairs them"))
            }
            _ => Ok(()),
        }
    })
}
