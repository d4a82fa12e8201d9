//! What a command tells the flow that runs it: the files that it read, and why it failed.
//!
//! The flow must not overwrite those files, and it reports a failure as its own single error. It
//! names a file for each kind of note in an environment variable, which also reaches the commands
//! within a swapped stage.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use bistro_ir::Error;

use super::overwrite;

/// Names the file to which each command appends a line of JSON that lists its inputs.
pub(crate) const INPUTS_VARIABLE: &str = "BISTRO_FLOW_INPUTS";
/// Names the file to which a command writes its error, instead of printing it.
pub(crate) const ERROR_VARIABLE: &str = "BISTRO_FLOW_ERROR";

/// Tells the flow which files this command has read, if a flow runs it.
pub(super) fn leave_inputs() {
    if let Some(list) = std::env::var_os(INPUTS_VARIABLE) {
        // The list is missing if this command has outlived its flow, which then needs no list.
        _ = append_inputs(list.as_ref());
    }
}

fn append_inputs(list: &Path) -> io::Result<()> {
    // Serde refuses a `PathBuf` that is not UTF-8, but takes any `OsString`.
    let mut paths: Vec<OsString> = Vec::new();
    for input in overwrite::inputs() {
        paths.push(std::path::absolute(input)?.into());
    }
    let line = serde_json::to_string(&paths)? + "\n";
    File::options().append(true).create(true).open(list)?.write_all(line.as_bytes())
}

/// The files that the commands of a flow have listed in the file `list`.
pub(crate) fn read_inputs(list: &Path) -> Vec<PathBuf> {
    let text = fs::read_to_string(list).unwrap_or_default();
    let lists = text.lines().filter_map(|line| serde_json::from_str::<Vec<OsString>>(line).ok());
    lists.flatten().map(PathBuf::from).collect()
}

/// Hands an error to the flow. Returns false if no flow takes it, so that it must be printed.
pub(super) fn leave_error(error: &Error) -> bool {
    std::env::var_os(ERROR_VARIABLE).is_some_and(|file| fs::write(file, error.to_string()).is_ok())
}
