//! The checkout, its build, and the commands that are run in it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Result;

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Cargo, in the workspace.
pub(crate) fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

/// Runs a command, and fails unless it succeeds.
pub(crate) fn run(command: &mut Command) -> Result {
    let name = command.get_program().display().to_string();
    let status = command.status().map_err(|error| format!("cannot run `{name}`: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("`{name}` failed ({status})").into()) }
}

/// Runs a command that prints one JSON value.
pub(crate) fn json(command: &mut Command) -> Result<Value> {
    let name = command.get_program().display().to_string();
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("cannot run `{name}`: {error}"))?;
    if !output.status.success() {
        return Err(format!("`{name}` failed ({})", output.status).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Where Cargo builds.
pub(crate) fn target() -> Result<PathBuf> {
    let metadata = json(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    Ok(metadata["target_directory"].as_str().ok_or("Cargo names no target directory")?.into())
}

/// Builds the executables with optimisation, and returns the path of `bistro`.
pub(crate) fn build() -> Result<PathBuf> {
    run(cargo().args(["build", "--release", "--package=bistro"]))?;
    Ok(target()?.join("release").join("bistro"))
}
