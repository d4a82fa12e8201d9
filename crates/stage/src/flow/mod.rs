//! What `bistro flow` does: runs a recipe's executables through pipes, and proves the result.

mod pipeline;
mod recipe;
mod set;

use std::fs;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use serde_json::{Map, Value};

pub use pipeline::executable;
pub use recipe::Recipe;
pub use set::SetOptions;

use self::pipeline::Step;
use crate::CommonArgs;
use crate::output::{self, cannot_write};

/// Which flow to run.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// The folder to write into
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub dir: PathBuf,
    /// The stages to run. Several make a set
    #[arg(long, value_enum, value_name = "NAME", value_delimiter = ',')]
    pub recipe: Vec<Recipe>,
    /// The number of pseudo-random patterns [default: 32768; for a ring, as many as gain]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: Option<u32>,
    /// Add at most this many test points [default: a few for STUMPS, none otherwise]
    #[arg(long, value_name = "N")]
    pub points: Option<usize>,
    /// For behaviour, the bits of a word
    #[arg(long, value_name = "BITS")]
    pub width: Option<u8>,
    /// For behaviour, the most steps in a block
    #[arg(long, value_name = "N")]
    pub steps: Option<u16>,
    /// The number of scan chains
    #[arg(long, value_name = "N")]
    pub chains: Option<std::num::NonZeroUsize>,
    /// The faults to test for; a self-test for transition faults captures twice
    #[arg(long, value_parser = ["stuck", "transition"])]
    pub model: Option<String>,
    /// Prove which faults of a self-test are redundant, and report test coverage
    #[arg(long)]
    pub prove: bool,
    /// Add seeds to a self-test for the faults that its random patterns miss
    #[arg(long)]
    pub reseed: bool,
    /// Add no IEEE 1149.1 port
    #[arg(long)]
    pub no_tap: bool,
    /// Run this shell command in place of a stage: IR in, IR or its JSON out. A set is run both ways
    #[arg(long, value_name = "NAME=COMMAND", value_parser = name_and_command)]
    stage: Vec<(String, String)>,
    /// The same, but the command is given the IR as JSON
    #[arg(long, value_name = "NAME=COMMAND", value_parser = name_and_command)]
    json_stage: Vec<(String, String)>,
    /// Skip the proof that normal mode is unchanged
    #[arg(long)]
    pub no_check: bool,
}

fn name_and_command(text: &str) -> Result<(String, String), &'static str> {
    let parts = text
        .split_once('=')
        .filter(|(name, command)| !name.is_empty() && !command.trim().is_empty());
    parts.map(|(name, command)| (name.into(), command.into())).ok_or("expected NAME=COMMAND")
}

/// Runs the flow of one design, or a set of them, and prints how it went.
pub fn run(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<()> {
    if set.is_asked_for(common, options) {
        return set::run(common, options, set);
    }
    set.tie_to_supervisor();
    let mut summary = single(common, options)?;
    common.report(&summary)?;
    if summary.get("equivalent") == Some(&Value::Bool(false)) {
        return Err(Error::new("a stage has changed normal mode, so nothing was written").remedy(
            format!("correct it: {}", summary["difference"].as_str().unwrap_or_default()),
        ));
    }
    let top = summary.shift_remove("top").unwrap_or_default();
    let (top, figures) = (top.as_str().unwrap_or_default(), crate::logging::one_line(&summary));
    common.print(&format!("{top}: {figures}; written to {}\n", options.dir.display()))
}

/// The files appear in the folder only once every stage and the proof have passed. Returns the summary, with
/// the proof's verdict and the last of the main figures.
fn single(common: &CommonArgs, options: &Options) -> Result<Map<String, Value>> {
    let scratch = tempfile::Builder::new().prefix("bistro-flow-").tempdir();
    let scratch = scratch.map_err(|error| cannot_write(&std::env::temp_dir(), &error))?;
    let [original, finished, staged, verdict] =
        ["original.ir", "finished.ir", "out", "check.json"].map(|name| scratch.path().join(name));

    let mut steps = recipe::steps(common, options)?;
    let last = steps.len() - 1;
    steps[0].copy_to = Some(original.clone());
    steps[last].copy_to = Some(finished.clone());
    steps.push(Step::bistro("write", common, ["--dir".as_ref(), staged.as_os_str()]));
    pipeline::run(steps, common.input.as_deref())?;

    let mut summary = read_object(&staged.join("summary.json"))?;
    let stages = summary.get("stages").and_then(Value::as_array).cloned().unwrap_or_default();
    for key in [
        "fault_coverage",
        "test_coverage",
        "cycles",
        "tck_cycles",
        "area_overhead",
        "area_after",
        "delay_after",
    ] {
        let latest = stages.iter().rev().find_map(|stage| stage["stats"].get(key));
        summary
            .extend(latest.map(|value| (key.trim_end_matches("_after").to_owned(), value.clone())));
    }
    if !options.no_check {
        let arguments = [
            finished.as_os_str(),
            "--against".as_ref(),
            original.as_os_str(),
            "--json".as_ref(),
            verdict.as_os_str(),
        ];
        let proof = pipeline::run(vec![Step::bistro("check", common, arguments)], None);
        summary.insert("equivalent".into(), proof.is_ok().into());
        if let Err(error) = proof {
            let difference = read_object(&verdict)
                .ok()
                .and_then(|verdict| verdict.get("difference")?.get("what").cloned());
            summary.insert("difference".into(), difference.ok_or(error)?);
            return Ok(summary);
        }
    }
    publish(&staged, &options.dir).map(|()| summary)
}

fn unreadable(error: &dyn std::fmt::Display) -> Error {
    Error::new(format!("cannot read what a stage left: {error}"))
}

fn read_object(path: &Path) -> Result<Map<String, Value>> {
    serde_json::from_slice(&fs::read(path).map_err(|error| unreadable(&error))?)
        .map_err(|error| unreadable(&error))
}

/// Copies the staged files into the user's folder.
fn publish(staged: &Path, dir: &Path) -> Result<()> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let entry = entry?;
        Ok((dir.join(entry.file_name()), fs::read(entry.path())?))
    };
    let files: std::io::Result<Vec<_>> =
        fs::read_dir(staged).and_then(|entries| entries.map(read).collect());
    let files = files.map_err(|error| unreadable(&error))?;

    fs::create_dir_all(dir).map_err(|error| cannot_write(dir, &error))?;
    output::write_files(files.iter().map(|(path, bytes)| (path.as_path(), &bytes[..])))?;
    crate::export::report_stale(dir, &files.into_iter().map(|(path, _)| path).collect::<Vec<_>>());
    Ok(())
}
