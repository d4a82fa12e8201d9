//! A scratch folder in which a test runs shell commands, with this build's `bistro` on `PATH`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A tool that hangs should fail its test, not the whole run.
const PATIENCE: &str = "10m";

pub(crate) struct Shell(TempDir);

#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

impl Shell {
    /// The folder starts with a link to `testdata`, and one to `corpus` if there is a corpus.
    pub(crate) fn new() -> Self {
        let shell = Self(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(repository().join("testdata"), shell.path("testdata")).unwrap();
        crate::needs::corpus()
            .iter()
            .for_each(|corpus| std::os::unix::fs::symlink(corpus, shell.path("corpus")).unwrap());
        shell
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub(crate) fn try_run(&self, line: &str) -> Outcome {
        let built = Path::new(env!("CARGO_BIN_EXE_bistro")).parent().unwrap().display();
        let output = Command::new("timeout")
            .args([PATIENCE, "bash", "-o", "pipefail", "-ec", line])
            .env("PATH", format!("{built}:{}", std::env::var("PATH").unwrap()))
            .env("PYTHONPATH", crate::needs::python_packages())
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Outcome {
            status: output.status.code().unwrap(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    /// Runs a line that must succeed, and returns what it printed.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> String {
        let Outcome { status, out, err } = self.try_run(line);
        assert_eq!(status, 0, "{line}\n{out}{err}");
        out
    }

    /// Runs a line that must end with this status, and returns its messages.
    #[track_caller]
    pub(crate) fn fails(&self, expected: i32, line: &str) -> String {
        let Outcome { status, out, err } = self.try_run(line);
        assert_eq!(status, expected, "{line}\n{out}{err}");
        err
    }

    /// Runs a line that prints JSON.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line)).unwrap()
    }
}
