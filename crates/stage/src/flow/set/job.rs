//! One flow of a set, as a process under a time limit, and the record that it leaves in its folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fmt, io};

use bistro_ir::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::flow::{executable, read_object};
use crate::output::{self, cannot_write};

const RECORD: &str = "result.json";
pub(super) const LOG: &str = "flow.log";
/// Holds the temporary files, which a flow that is killed cannot remove.
const SCRATCH: &str = ".scratch";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    pub(super) design: String,
    pub(super) recipe: String,
    pub(super) is_swapped: bool,
    pub(super) input: OsString,
    pub(super) bytes: u64,
    /// The folder that it runs in, that of the set's results, and its own below that.
    pub(super) here: OsString,
    pub(super) results: OsString,
    pub(super) place: OsString,
    pub(super) arguments: Vec<OsString>,
    pub(super) threads: usize,
    pub(super) time_limit: f64,
    pub(super) fingerprint: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    Passed,
    Failed,
    TimedOut,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outcome {
    fingerprint: String,
    pub(super) status: Status,
    pub(super) seconds: f64,
    /// Why it did not pass.
    pub(super) message: String,
    /// What `flow --json` gave, without the stages.
    pub(super) figures: Map<String, Value>,
}

impl Outcome {
    /// That of a job whose supervisor was killed.
    pub(super) fn lost() -> Self {
        let message = "the job ended without a result; Slurm's log of it is in .slurm".into();
        Self {
            fingerprint: String::new(),
            status: Status::Failed,
            seconds: 0.0,
            message,
            figures: Map::new(),
        }
    }
}

impl Job {
    fn dir(&self) -> PathBuf {
        Path::new(&self.results).join(&self.place)
    }

    pub(super) fn title(&self) -> String {
        format!(
            "{} ({}{})",
            super::results::printable(&self.design),
            self.recipe,
            if self.is_swapped { ", swapped" } else { "" }
        )
    }

    /// What it has left, if that is from this very job.
    pub(super) fn outcome(&self) -> Option<Outcome> {
        let outcome: Outcome =
            serde_json::from_slice(&fs::read(self.dir().join(RECORD)).ok()?).ok()?;
        (outcome.fingerprint == self.fingerprint).then_some(outcome)
    }

    /// The same, if another run would tell no more. A failure may have lain outside, so it is tried again.
    pub(super) fn kept_outcome(&self) -> Option<Outcome> {
        self.outcome().filter(|outcome| match outcome.status {
            Status::Passed => ["design.v", "design.ir", "report.html", "summary.json"]
                .iter()
                .all(|name| self.dir().join(name).exists()),
            Status::TimedOut => outcome.seconds >= self.time_limit,
            Status::Failed => false,
        })
    }

    /// Takes away what an earlier job left.
    pub(super) fn clear(&self) -> Result<()> {
        let gone = |result: io::Result<()>| {
            result.or_else(|error| {
                if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
            })
        };
        let mut files = [RECORD, LOG]
            .into_iter()
            .chain(crate::export::FILES)
            .map(|name| fs::remove_file(self.dir().join(name)));
        files
            .try_for_each(gone)
            .and_then(|()| gone(fs::remove_dir_all(self.dir().join(SCRATCH))))
            .map_err(|error| cannot_write(&self.dir(), &error))
    }

    pub(super) fn run(&self) -> Result<Outcome> {
        let (dir, start) = (self.dir(), Instant::now());
        let ended = self
            .start(&dir)
            .and_then(|child| wait(child, start + Duration::from_secs_f64(self.time_limit)));
        let seconds = (100.0 * start.elapsed().as_secs_f64()).ceil() / 100.0;
        let (status, message) = match ended {
            Ok(Some(status)) if status.success() => (Status::Passed, String::new()),
            Ok(Some(status)) => (
                Status::Failed,
                first_error(&dir.join(LOG)).unwrap_or(format!("the flow ended with {status}")),
            ),
            Ok(None) => (Status::TimedOut, format!("stopped after {} s", self.time_limit)),
            Err(error) => (Status::Failed, format!("cannot run the flow: {error}")),
        };
        let mut figures = read_object(&dir.join(SCRATCH).join("flow.json")).unwrap_or_default();
        figures.retain(|_, value| !value.is_array() && !value.is_object());
        _ = fs::remove_dir_all(dir.join(SCRATCH));
        let outcome =
            Outcome { fingerprint: self.fingerprint.clone(), status, seconds, message, figures };
        output::write_file(&dir.join(RECORD), output::json(&outcome)?.as_bytes()).map(|()| outcome)
    }

    fn start(&self, dir: &Path) -> io::Result<Child> {
        let (scratch, mut command) = (dir.join(SCRATCH), executable("flow"));
        fs::create_dir_all(&scratch)?;
        let log = File::create(dir.join(LOG))?;
        command
            .args(&self.arguments)
            .args(["--supervised", &format!("--threads={}", self.threads)]);
        command
            .arg("--dir")
            .arg(dir)
            .arg("--json")
            .arg(scratch.join("flow.json"))
            .arg("--")
            .arg(&self.input);
        command
            .current_dir(&self.here)
            .env("TMPDIR", &scratch)
            .stdin(Stdio::piped())
            .stdout(log.try_clone()?)
            .stderr(log);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.spawn()
    }
}

/// Closing its standard input ends a flow with all its stages. So does this process's own end, however it comes.
fn wait(mut child: Child, deadline: Instant) -> io::Result<Option<ExitStatus>> {
    while Instant::now() < deadline {
        match child.try_wait()? {
            Some(status) => return Ok(Some(status)),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
    drop(child.stdin.take());
    child.wait().map(|_| None)
}

pub(super) fn end_with_standard_input() {
    std::thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        #[cfg(unix)]
        if rustix::process::getpgrp() == rustix::process::getpid() {
            _ = rustix::process::kill_current_process_group(rustix::process::Signal::KILL);
        }
        std::process::abort()
    });
}

/// The stages after a failing one only say that nothing came.
fn first_error(log: &Path) -> Option<String> {
    let text = String::from_utf8_lossy(&fs::read(log).ok()?).into_owned();
    let mut errors = text.lines().filter_map(|line| Some(line.split_once(": error: ")?.1));
    errors.find(|error| *error != crate::input::EMPTY_PIPE).map(Into::into)
}
