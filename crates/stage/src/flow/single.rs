//! Runs the flow of one design.
//!
//! The stages write into a scratch folder. The files reach the user's folder only once every stage
//! and the proof have passed, so that a failed flow leaves nothing that could be taken for a chip.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::{fs, io};

use bistro_ir::{Error, Result};
use serde_json::{Map, Value};

use super::options::{Arguments, Options};
use super::pipeline::{self, Step};
use super::steps;
use crate::command::CommonArgs;
use crate::command::summary_line::summary_line;
use crate::export::folder;

/// The statistics that are repeated at the top of the flow's summary, without any `_after`.
const MAIN_FIGURES: [&str; 7] = [
    "fault_coverage",
    "test_coverage",
    "cycles",
    "tck_cycles",
    "area_overhead",
    "area_after",
    "delay_after",
];

/// Runs the flow, and reports its summary.
pub(super) fn run(common: &CommonArgs, options: &Options) -> Result<()> {
    let mut summary = build_and_prove(common, options)?;
    common.report(&summary)?;
    if summary.get("equivalent") == Some(&Value::Bool(false)) {
        let difference = summary["difference"].as_str().unwrap_or_default();
        return Err(Error::check_failed("a stage has changed normal mode, so nothing was written")
            .remedy(format!("correct it: {difference}")));
    }

    let top = summary.shift_remove("top").unwrap_or_default();
    let top = top.as_str().unwrap_or_default();
    let figures = summary_line(&summary);
    common.print(&format!("{top}: {figures}; written to {}\n", options.dir.display()))
}

/// Runs the stages and the proof, and writes the user's folder unless the proof fails. Returns the
/// contents of `summary.json`, with the main figures and the proof's verdict added.
fn build_and_prove(common: &CommonArgs, options: &Options) -> Result<Map<String, Value>> {
    let scratch = pipeline::scratch_folder()?;
    let files = ScratchFiles::within(scratch.path());

    run_stages(common, options, &files)?;
    let mut summary = read_json_object(&files.output_folder.join("summary.json"))?;
    add_main_figures(&mut summary);

    if !options.no_check {
        let difference = find_difference(common, &files)?;
        summary.insert("equivalent".into(), difference.is_none().into());
        if let Some(difference) = difference {
            summary.insert("difference".into(), difference);
            return Ok(summary);
        }
    }

    let outputs = read_folder(&files.output_folder).map_err(unreadable)?;
    folder::write(&options.dir, outputs)?;
    Ok(summary)
}

/// What a flow keeps in its scratch folder.
struct ScratchFiles {
    /// The IR that the first stage wrote.
    original: PathBuf,
    /// The IR that the last stage wrote.
    finished: PathBuf,
    /// The folder that `bistro write` fills.
    output_folder: PathBuf,
    /// The statistics of `bistro check`.
    verdict: PathBuf,
}

impl ScratchFiles {
    fn within(scratch: &Path) -> Self {
        Self {
            original: scratch.join("original.ir"),
            finished: scratch.join("finished.ir"),
            output_folder: scratch.join("out"),
            verdict: scratch.join("check.json"),
        }
    }
}

/// Runs the recipe into `bistro write`, and keeps the first and the last IR for the proof.
fn run_stages(common: &CommonArgs, options: &Options, files: &ScratchFiles) -> Result<()> {
    let mut steps = steps::of_recipe(common, options)?;
    let last = steps.len() - 1;
    steps[0].copy_to = Some(files.original.clone());
    steps[last].copy_to = Some(files.finished.clone());

    let arguments = Arguments::default().word("--dir").word(&files.output_folder);
    steps.push(Step::bistro("write", common, arguments));
    pipeline::run(steps, common.input.as_deref())
}

/// Takes each of the main figures from the last stage that reports it.
fn add_main_figures(summary: &mut Map<String, Value>) {
    let stages = summary.get("stages").and_then(Value::as_array).cloned().unwrap_or_default();
    for key in MAIN_FIGURES {
        if let Some(value) = stages.iter().rev().find_map(|stage| stage["stats"].get(key)) {
            summary.insert(key.trim_end_matches("_after").into(), value.clone());
        }
    }
}

/// Runs `bistro check`, and returns what differs in normal mode, if anything does.
fn find_difference(common: &CommonArgs, files: &ScratchFiles) -> Result<Option<Value>> {
    let arguments = Arguments::default()
        .word(&files.finished)
        .word("--against")
        .word(&files.original)
        .word("--json")
        .word(&files.verdict);
    let Err(failure) = pipeline::run(vec![Step::bistro("check", common, arguments)], None) else {
        return Ok(None);
    };

    // If the check left no difference behind, it failed for some other reason.
    let verdict = read_json_object(&files.verdict).unwrap_or_default();
    match verdict.get("difference").and_then(|difference| difference.get("what")) {
        Some(what) => Ok(Some(what.clone())),
        None => Err(failure),
    }
}

/// Reads a file of statistics that another of Bistro's commands wrote.
pub(super) fn read_json_object(path: &Path) -> Result<Map<String, Value>> {
    let bytes = fs::read(path).map_err(unreadable)?;
    serde_json::from_slice(&bytes).map_err(unreadable)
}

/// The name and the contents of each file in a folder.
fn read_folder(folder: &Path) -> io::Result<Vec<(PathBuf, Vec<u8>)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        files.push((entry.file_name().into(), fs::read(entry.path())?));
    }
    Ok(files)
}

fn unreadable(error: impl Display) -> Error {
    Error::io(format!("cannot read what a stage left: {error}"))
}
