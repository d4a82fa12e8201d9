//! Finds and installs the outside tools with which the tests check Bistro's output.
//!
//! Programs come from Debian's packages. Python packages come from PyPI and go into the build
//! folder, which leaves the system's Python alone. Debian's Yosys is old, so the current one from
//! conda-forge goes into the build folder too, on a machine that has micromamba.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::{Result, process, workspace};

/// A package that the tests need.
struct Package {
    name: &'static str,
    /// A file that exists once the package is installed.
    evidence: &'static str,
}

/// Debian's packages. The evidence of each is a program on `PATH`, or an absolute path.
const DEBIAN_PACKAGES: [Package; 16] = [
    Package { name: "iverilog", evidence: "iverilog" },
    Package { name: "yosys", evidence: "yosys" },
    Package { name: "berkeley-abc", evidence: "berkeley-abc" },
    Package { name: "python3", evidence: "python3" },
    Package { name: "python3-jsonschema", evidence: "/usr/bin/jsonschema" },
    Package { name: "gcc", evidence: "cc" },
    Package { name: "ghdl", evidence: "ghdl" },
    Package { name: "graphviz", evidence: "dot" },
    Package { name: "opensta", evidence: "sta" },
    Package { name: "openocd", evidence: "openocd" },
    Package { name: "chromium", evidence: "chromium" },
    Package { name: "slurm-client", evidence: "sbatch" },
    Package { name: "slurmctld", evidence: "/usr/sbin/slurmctld" },
    Package { name: "slurmd", evidence: "/usr/sbin/slurmd" },
    Package { name: "munge", evidence: "/usr/sbin/munged" },
    Package {
        name: "qflow-tech-osu018",
        evidence: "/usr/share/qflow/tech/osu018/osu018_stdcells.v",
    },
];

/// PyPI's packages. The evidence of each is the folder that it installs.
const PYTHON_PACKAGES: [Package; 5] = [
    Package { name: "pythondata-cpu-picorv32", evidence: "pythondata_cpu_picorv32" },
    Package { name: "semi-ate-stil", evidence: "Semi_ATE" },
    Package { name: "lark", evidence: "lark" },
    Package { name: "bsdl-parser", evidence: "bsdl_parser" },
    Package { name: "grako", evidence: "grako" },
];

/// The package of conda-forge with the newest Yosys that Bistro is tested with.
const CURRENT_YOSYS: &str = "yosys=0.69";

/// Returns the names of the packages that are not installed.
pub(crate) fn missing() -> Result<Vec<&'static str>> {
    Ok([missing_from_debian(), missing_from_pypi(&python_folder()?)].concat())
}

/// Installs the packages that are missing.
pub(crate) fn install() -> Result {
    install_from_debian(&missing_from_debian())?;
    let folder = python_folder()?;
    install_from_pypi(&missing_from_pypi(&folder), &folder)?;
    install_current_yosys()
}

/// Installs a second Yosys, where the tests find it under `CARGO_TARGET_TMPDIR`.
fn install_current_yosys() -> Result {
    let prefix = workspace::target_folder()?.join("tmp").join("yosys");
    if prefix.join("bin").join("yosys").exists() || !is_present("micromamba") {
        return Ok(());
    }
    let mut create = Command::new("micromamba");
    create.args(["create", "--quiet", "--yes", "--channel", "conda-forge", "--prefix"]);
    // The tests say what they skip, so they can go on without this Yosys.
    if let Err(error) = process::run(create.arg(prefix).arg(CURRENT_YOSYS)) {
        println!("the current Yosys could not be installed: {error}");
    }
    Ok(())
}

fn missing_from_debian() -> Vec<&'static str> {
    let missing = DEBIAN_PACKAGES.iter().filter(|package| !is_present(package.evidence));
    missing.map(|package| package.name).collect()
}

fn missing_from_pypi(folder: &Path) -> Vec<&'static str> {
    let missing = PYTHON_PACKAGES.iter().filter(|package| !folder.join(package.evidence).exists());
    missing.map(|package| package.name).collect()
}

/// Returns the folder for Python packages. The tests find it under `CARGO_TARGET_TMPDIR`.
fn python_folder() -> Result<PathBuf> {
    Ok(workspace::target_folder()?.join("tmp").join("python"))
}

/// Whether a program is on `PATH`, or an absolute path exists.
fn is_present(program_or_path: &str) -> bool {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    // Joining an absolute path to a folder gives that absolute path.
    std::env::split_paths(&search_path).any(|folder| folder.join(program_or_path).exists())
}

fn install_from_debian(packages: &[&str]) -> Result {
    if packages.is_empty() {
        return Ok(());
    }
    if !is_present("apt-get") {
        let names = packages.join(" ");
        return Err(format!("there is no apt-get here; install these yourself: {names}").into());
    }
    process::run(apt_get().arg("update"))?;
    process::run(apt_get().args(["install", "--yes", "--no-install-recommends"]).args(packages))
}

fn install_from_pypi(packages: &[&str], folder: &Path) -> Result {
    if packages.is_empty() {
        return Ok(());
    }
    let has_pip = pip().arg("--version").output().is_ok_and(|pip| pip.status.success());
    if !has_pip {
        install_from_debian(&["python3-pip"])?;
    }
    let mut install = pip();
    install.args(["install", "--quiet", "--no-deps", "--target"]).arg(folder).args(packages);
    process::run(&mut install)
}

fn pip() -> Command {
    let mut command = Command::new("python3");
    command.args(["-m", "pip"]);
    command
}

/// Returns a command that runs `apt-get` as root, and that asks no questions.
fn apt_get() -> Command {
    let is_root =
        Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0");
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]).stdout(Stdio::null());
    command
}
