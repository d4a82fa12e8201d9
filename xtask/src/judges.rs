//! The outside tools that the tests use as judges, and their installation.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::{Result, workspace};

/// Each Debian package, with a program on `PATH` or a file that shows it is there.
const PACKAGES: [(&str, &str); 5] = [
    ("iverilog", "iverilog"),
    ("yosys", "yosys"),
    ("berkeley-abc", "berkeley-abc"),
    ("python3", "python3"),
    ("gcc", "cc"),
];

/// The packages that are not installed.
pub(crate) fn missing() -> Vec<&'static str> {
    PACKAGES.iter().filter(|(_, sign)| !is_present(sign)).map(|(package, _)| *package).collect()
}

fn is_present(sign: &str) -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join(Path::new(sign)).exists())
}

/// Installs what is missing.
pub(crate) fn install() -> Result {
    let missing = missing();
    if missing.is_empty() {
        return Ok(());
    }
    if !is_present("apt-get") {
        return Err(format!(
            "there is no apt-get here; install these yourself: {}",
            missing.join(" ")
        )
        .into());
    }
    workspace::run(apt_get().arg("update"))?;
    workspace::run(apt_get().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}

fn apt_get() -> Command {
    let is_root =
        Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0");
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]).stdout(Stdio::null());
    command
}
