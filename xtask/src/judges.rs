//! The outside tools that the tests use as judges, and their installation.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::{Result, workspace};

/// Each Debian package, with a program on `PATH` or a file that shows it is there.
const PACKAGES: [(&str, &str); 15] = [
    ("iverilog", "iverilog"),
    ("yosys", "yosys"),
    ("berkeley-abc", "berkeley-abc"),
    ("python3", "python3"),
    ("gcc", "cc"),
    ("ghdl", "ghdl"),
    ("graphviz", "dot"),
    ("opensta", "sta"),
    ("openocd", "openocd"),
    ("chromium", "chromium"),
    ("slurm-client", "sbatch"),
    ("slurmctld", "/usr/sbin/slurmctld"),
    ("slurmd", "/usr/sbin/slurmd"),
    ("munge", "/usr/sbin/munged"),
    ("qflow-tech-osu018", "/usr/share/qflow/tech/osu018/osu018_stdcells.v"),
];

/// Each package from PyPI, with the folder that it installs.
const PYTHON_PACKAGES: [(&str, &str); 5] = [
    ("pythondata-cpu-picorv32", "pythondata_cpu_picorv32"),
    ("semi-ate-stil", "Semi_ATE"),
    ("lark", "lark"),
    ("bsdl-parser", "bsdl_parser"),
    ("grako", "grako"),
];

/// The packages that are not installed.
pub(crate) fn missing() -> Result<Vec<&'static str>> {
    Ok([missing_from_debian(), missing_from_pypi(&python_folder()?)].concat())
}

fn missing_from_debian() -> Vec<&'static str> {
    PACKAGES.iter().filter(|(_, sign)| !is_present(sign)).map(|(package, _)| *package).collect()
}

fn missing_from_pypi(folder: &Path) -> Vec<&'static str> {
    PYTHON_PACKAGES
        .iter()
        .filter(|(_, sign)| !folder.join(sign).exists())
        .map(|(package, _)| *package)
        .collect()
}

/// Python packages go with the build, and leave the system's Python alone.
fn python_folder() -> Result<PathBuf> {
    Ok(workspace::target()?.join("tmp").join("python"))
}

fn is_present(sign: &str) -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join(Path::new(sign)).exists())
}

/// Installs what is missing.
pub(crate) fn install() -> Result {
    install_from_debian(&missing_from_debian())?;
    let folder = python_folder()?;
    let missing = missing_from_pypi(&folder);
    if missing.is_empty() {
        return Ok(());
    }
    if !pip().arg("--version").output().is_ok_and(|pip| pip.status.success()) {
        install_from_debian(&["python3-pip"])?;
    }
    workspace::run(
        pip().args(["install", "--quiet", "--no-deps", "--target"]).arg(folder).args(missing),
    )
}

fn pip() -> Command {
    let mut command = Command::new("python3");
    command.args(["-m", "pip"]);
    command
}

fn install_from_debian(missing: &[&str]) -> Result {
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
