//! Skips a test that lacks an outside tool or the benchmark corpus, and says so.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Ends the test unless each need is met. A need is a program, a file, a Python package,
/// `"corpus"` or `THOROUGH`.
macro_rules! needs {
    ($($need:expr),+) => {
        if !$crate::needs::are_met(&[$($need),+]) {
            return;
        }
    };
}
pub(crate) use needs;

/// The need of a test that takes minutes, and so runs only on request.
pub(crate) const THOROUGH: &str = "BISTRO_THOROUGH=1";

/// The needs that CI may leave unmet. CI installs all the outside tools.
const OPTIONAL_IN_CI: [&str; 2] = ["corpus", THOROUGH];

/// The folder of benchmark circuits that `BISTRO_CORPUS` names, if that folder exists.
pub(crate) fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("BISTRO_CORPUS")?;
    crate::shell::repository().join(folder).canonicalize().ok()
}

/// Where `cargo xtask test --setup` puts what it fetches from PyPI.
pub(crate) fn python_packages() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("python")
}

/// The folders of the versions of Yosys to test with: the one on `PATH`, and the current one if
/// `cargo xtask test --setup` could install it.
pub(crate) fn yosys_folders() -> Vec<PathBuf> {
    let search_path = std::env::var_os("PATH").unwrap();
    let has_yosys = |folder: &PathBuf| folder.join("yosys").exists();
    let current = Path::new(env!("CARGO_TARGET_TMPDIR")).join("yosys/bin");
    if !has_yosys(&current) {
        record_skipped_test(&["micromamba, for its run with the current Yosys"]);
    }
    let on_path = std::env::split_paths(&search_path).find(has_yosys);
    on_path.into_iter().chain(Some(current).filter(has_yosys)).collect()
}

/// Whether the running test has all that it needs. If not, the test is recorded as skipped.
pub(crate) fn are_met(needs: &[&str]) -> bool {
    let missing: Vec<&str> = needs.iter().copied().filter(|need| !is_met(need)).collect();
    if missing.is_empty() {
        return true;
    }
    if std::env::var_os("CI").is_some() {
        assert!(missing.iter().all(|need| OPTIONAL_IN_CI.contains(need)), "CI lacks {missing:?}");
    }
    record_skipped_test(&missing);
    false
}

fn is_met(need: &str) -> bool {
    match need {
        "corpus" => corpus().is_some(),
        THOROUGH => is_thorough(),
        package if python_packages().join(package).exists() => true,
        program => {
            let search_path = std::env::var_os("PATH").unwrap();
            std::env::split_paths(&search_path).any(|folder| folder.join(program).exists())
        }
    }
}

/// Names the running test in the file that `cargo xtask test` prints at the end, or on standard
/// error when the tests run without that command.
fn record_skipped_test(missing: &[&str]) {
    // The test harness names each thread after its test.
    let thread = std::thread::current();
    let line = format!("skipped: {} (needs {})\n", thread.name().unwrap(), missing.join(", "));
    if let Some(log) = std::env::var_os("BISTRO_SKIPPED") {
        let mut log = File::options().append(true).open(log).unwrap();
        log.write_all(line.as_bytes()).unwrap();
    } else {
        // The harness would capture and hide what `eprint!` prints.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
}

/// One item in every `stride`, from the item `first` on. A thorough run takes every item.
pub(crate) fn sample<T>(
    items: impl IntoIterator<Item = T>,
    first: usize,
    stride: usize,
) -> impl Iterator<Item = T> {
    let stride = if is_thorough() { 1 } else { stride };
    items.into_iter().skip(first % stride).step_by(stride)
}

fn is_thorough() -> bool {
    std::env::var_os("BISTRO_THOROUGH").is_some()
}
