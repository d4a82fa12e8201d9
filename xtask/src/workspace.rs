//! Finds the checkout and its build folder, and builds Bistro there.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::{Result, process};

/// Returns the top folder of the checkout.
pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Returns a command that runs Cargo in the top folder of the checkout.
pub(crate) fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

/// Returns the folder in which Cargo builds, which is `target` unless the user chose another.
pub(crate) fn target_folder() -> Result<PathBuf> {
    let printed = process::output(cargo().args(["metadata", "--no-deps", "--format-version=1"]))?;
    let metadata: Value = serde_json::from_slice(&printed)?;
    let folder = metadata["target_directory"].as_str().ok_or("Cargo names no target directory")?;
    Ok(folder.into())
}

/// Builds the executables with optimisation, and returns the path of `bistro`.
pub(crate) fn build_release() -> Result<PathBuf> {
    process::run(cargo().args(["build", "--release", "--package=bistro"]))?;
    Ok(target_folder()?.join("release").join("bistro"))
}
