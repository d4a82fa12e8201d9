//! Skips a test that lacks an outside tool or the benchmark corpus, and says so.

use std::io::Write;
use std::path::PathBuf;

/// Ends the test unless all of these are there: programs, files, Python packages, `"corpus"`,
/// or `THOROUGH`.
macro_rules! needs {
    ($($need:expr),+) => {
        if !$crate::needs::are_met(&[$($need),+]) {
            return;
        }
    };
}
pub(crate) use needs;

/// The need of a test that takes minutes.
pub(crate) const THOROUGH: &str = "BISTRO_THOROUGH=1";

pub(crate) fn corpus() -> Option<PathBuf> {
    crate::shell::repository().join(std::env::var_os("BISTRO_CORPUS")?).canonicalize().ok()
}

/// Where `cargo xtask test --setup` puts what it fetches from PyPI.
pub(crate) fn python_packages() -> PathBuf {
    std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("python")
}

pub(crate) fn are_met(needs: &[&str]) -> bool {
    let path = std::env::var_os("PATH").unwrap();
    let is_met = |need: &str| match need {
        "corpus" => corpus().is_some(),
        THOROUGH => is_thorough(),
        package if python_packages().join(package).exists() => true,
        tool => std::env::split_paths(&path).any(|folder| folder.join(tool).exists()),
    };
    let missing: Vec<&str> = needs.iter().copied().filter(|need| !is_met(need)).collect();
    if missing.is_empty() {
        return true;
    }
    assert!(
        missing.iter().all(|need| ["corpus", THOROUGH].contains(need))
            || std::env::var_os("CI").is_none(),
        "CI lacks {missing:?}"
    );
    let line = format!(
        "skipped: {} (needs {})\n",
        std::thread::current().name().unwrap(),
        missing.join(", ")
    );
    match std::env::var_os("BISTRO_SKIPPED") {
        Some(log) => {
            std::fs::File::options().append(true).open(log).unwrap().write_all(line.as_bytes())
        }
        None => std::io::stderr().write_all(line.as_bytes()),
    }
    .unwrap();
    false
}

/// One item in `stride`, from `first` on; or all of them under `THOROUGH`.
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
