//! A scratch folder in which a test runs shell commands, with this build's `bistro` on `PATH`.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::needs;

/// How long one command line may run. A tool that hangs then fails its test, and the other tests
/// still finish.
const TIME_LIMIT: &str = "10m";

/// A scratch folder, which is removed when the test ends.
pub(crate) struct Shell {
    folder: TempDir,
    /// A folder of programs that hide those of the same names on `PATH`.
    programs: Option<TempDir>,
}

/// How a command line ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    /// The exit status.
    pub(crate) status: i32,
    /// What went to standard output.
    pub(crate) out: String,
    /// What went to standard error.
    pub(crate) err: String,
}

/// The root folder of the checkout.
pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

impl Shell {
    /// Makes a folder with a link to `testdata`, and a link to `corpus` if there is a corpus.
    pub(crate) fn new() -> Self {
        let shell = Self { folder: tempfile::tempdir().unwrap(), programs: None };
        symlink(repository().join("testdata"), shell.path("testdata")).unwrap();
        if let Some(corpus) = needs::corpus() {
            symlink(corpus, shell.path("corpus")).unwrap();
        }
        shell
    }

    /// This shell, with `program` in place of any other of that name.
    pub(crate) fn with_program(mut self, program: &Path) -> Self {
        let programs = self.programs.get_or_insert_with(|| tempfile::tempdir().unwrap());
        symlink(program, programs.path().join(program.file_name().unwrap())).unwrap();
        self
    }

    /// The full path of a file in the scratch folder.
    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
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

    /// Runs a Bash command line, which stops at the first command that fails, even in a pipe.
    pub(crate) fn try_run(&self, line: &str) -> Outcome {
        let executables = Path::new(env!("CARGO_BIN_EXE_bistro")).parent().unwrap();
        let mut search_path =
            format!("{}:{}", executables.display(), std::env::var("PATH").unwrap());
        if let Some(programs) = &self.programs {
            search_path = format!("{}:{search_path}", programs.path().display());
        }
        let output = Command::new("timeout")
            .args([TIME_LIMIT, "bash", "-o", "pipefail", "-ec", line])
            .env("PATH", search_path)
            .env("PYTHONPATH", needs::python_packages())
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        Outcome {
            status: output.status.code().unwrap(),
            out: String::from_utf8_lossy(&output.stdout).into_owned(),
            err: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Runs a command line that must succeed, and returns its standard output.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> String {
        let Outcome { status, out, err } = self.try_run(line);
        assert_eq!(status, 0, "{line}\n{out}{err}");
        out
    }

    /// Runs a command line that must end with the `expected` status, and returns its messages.
    #[track_caller]
    pub(crate) fn fails(&self, expected: i32, line: &str) -> String {
        let Outcome { status, out, err } = self.try_run(line);
        assert_eq!(status, expected, "{line}\n{out}{err}");
        err
    }

    /// Runs a command line that must succeed and print JSON.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line)).unwrap()
    }
}
