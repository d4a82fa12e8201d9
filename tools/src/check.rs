//! `bistro check`: lists the violations of the test design rules, and proves that a design is
//! equivalent to its original in normal mode.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_ir::{Error, Result};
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
    #[arg(long, value_name = "INPUT=0|1", value_parser = parse_tie, requires = "against")]
    tie: Vec<(String, bool)>,
    #[command(flatten)]
    common: CommonArgs,
}

/// Parses `INPUT=0` or `INPUT=1` into the input's name and its level.
fn parse_tie(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=') {
        Some((name, level @ ("0" | "1"))) => Ok((name.into(), level == "1")),
        _ => Err("expected INPUT=0 or INPUT=1"),
    }
}

/// Runs the command.
pub fn main() -> ExitCode {
    let args = Args::parse();
    args.common.run("check", || check(&args))
}

fn check(args: &Args) -> Result<()> {
    let common = &args.common;
    let design = common.load_unrecorded()?;
    let violations = bistro_scan_dep::violations(&design);

    let is_compared = args.against.is_some();
    let mut difference = None;
    if let Some(path) = &args.against {
        let mut options = Options::default();
        options.ties.clone_from(&args.tie);
        let original = common.load_other(path, &design)?;
        difference = equivalence::compare(&original, &design, &options)?;
    }

    common.report(&json!({
        "equivalent": is_compared.then_some(difference.is_none()),
        "difference": difference,
        "violations": violations.len(),
        "violation_list": violations,
    }))?;

    let mut text = String::new();
    for violation in &violations {
        text += &format!("{}: {violation}\n", violation.rule);
    }
    text += &match &difference {
        Some(difference) => format!("not equivalent: {difference}\n"),
        None if is_compared => "equivalent in normal mode\n".into(),
        None => format!("{} violations of the test design rules\n", violations.len()),
    };
    common.print(&text)?;

    if difference.is_some() {
        return Err(Error::check_failed("the designs are not equivalent"));
    }
    // A finished chip may break the rules, as its TAP does, so they do not fail a comparison.
    if !is_compared && !violations.is_empty() {
        return Err(Error::check_failed("the design breaks the test design rules")
            .remedy("`bistro scan` repairs them"));
    }
    Ok(())
}
