//! One flow of a set: runs it as a process under a time limit, and keeps its outcome in its folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

use bistro_ir::Result;
use serde::{Deserialize, Serialize};

use super::outcome::{Outcome, Status};
use super::supervise;
use crate::command::output::{self, cannot_write};
use crate::export::folder;
use crate::flow::pipeline::executable;

/// The file in a job's folder that holds its [`Outcome`].
const OUTCOME_FILE: &str = "result.json";
/// The file in a job's folder that holds all that its flow printed.
pub(super) const LOG_FILE: &str = "flow.log";
/// The folder for a flow's temporary files. A flow that is killed cannot remove them itself.
const SCRATCH_FOLDER: &str = ".scratch";
/// The file in the scratch folder that the flow writes its statistics to.
const STATS_FILE: &str = "flow.json";
/// The files that every flow leaves if it passes.
const ALWAYS_WRITTEN: [&str; 4] = ["design.v", "design.ir", "report.html", "summary.json"];

/// All that is needed to run one flow, on this machine or on another.
///
/// Paths are kept as `OsString`s, because serde refuses a `PathBuf` that is not UTF-8.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Job {
    /// The design's name in the results.
    pub(super) design: String,
    pub(super) recipe: String,
    /// Whether the flow runs with the user's own stages swapped in.
    pub(super) is_swapped: bool,
    /// The design's file.
    pub(super) input: OsString,
    /// The size of the design's file in bytes.
    #[serde(rename = "bytes")]
    pub(super) input_size: u64,
    /// The folder that the set was started in, where relative paths begin.
    #[serde(rename = "here")]
    pub(super) working_folder: OsString,
    /// The folder of the whole set's results.
    #[serde(rename = "results")]
    pub(super) results_folder: OsString,
    /// The job's own folder, relative to `results_folder`.
    #[serde(rename = "place")]
    pub(super) subfolder: OsString,
    /// The arguments of `bistro flow` that decide its result, apart from the input.
    pub(super) arguments: Vec<OsString>,
    pub(super) threads: usize,
    /// The time limit in seconds.
    pub(super) time_limit: f64,
    /// A hash of all that the result depends on.
    pub(super) fingerprint: String,
}

impl Job {
    fn folder(&self) -> PathBuf {
        Path::new(&self.results_folder).join(&self.subfolder)
    }

    /// The outcome in the job's folder, unless a job with another fingerprint left it there.
    pub(super) fn outcome(&self) -> Option<Outcome> {
        let bytes = fs::read(self.folder().join(OUTCOME_FILE)).ok()?;
        let outcome: Outcome = serde_json::from_slice(&bytes).ok()?;
        (outcome.fingerprint == self.fingerprint).then_some(outcome)
    }

    /// Whether the job has run already, and running it again would tell nothing new.
    pub(super) fn is_up_to_date(&self) -> bool {
        let Some(outcome) = self.outcome() else { return false };
        match outcome.status {
            Status::Passed => ALWAYS_WRITTEN.iter().all(|name| self.folder().join(name).exists()),
            Status::TimedOut => outcome.seconds >= self.time_limit,
            // The cause may have lain outside the flow, as a full disk does.
            Status::Failed => false,
        }
    }

    /// Every file that the job may write.
    pub(super) fn output_paths(&self) -> Vec<PathBuf> {
        let job_folder = self.folder();
        let records = [OUTCOME_FILE, LOG_FILE].map(|name| job_folder.join(name));
        folder::paths_in(&job_folder).chain(records).collect()
    }

    /// Removes what an earlier job left in this job's folder. Files of other names stay.
    pub(super) fn remove_old_files(&self) -> Result<()> {
        let job_folder = self.folder();
        let require_gone = |removal: io::Result<()>| match removal {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(cannot_write(&job_folder, &error))
            }
            _ => Ok(()),
        };
        for path in self.output_paths() {
            require_gone(fs::remove_file(path))?;
        }
        require_gone(fs::remove_dir_all(job_folder.join(SCRATCH_FOLDER)))
    }

    /// Runs the flow, and writes its outcome. A flow that fails is an outcome, and not an error.
    pub(super) fn run(&self) -> Result<Outcome> {
        let start = Instant::now();
        let deadline = start + Duration::from_secs_f64(self.time_limit);
        let ending = self.start_flow().and_then(|flow| supervise::wait_until(flow, deadline));
        // Rounding up to hundredths keeps the time of a stopped flow from falling below its limit.
        let seconds = (100.0 * start.elapsed().as_secs_f64()).ceil() / 100.0;
        let (status, message) = self.explain(ending);

        let scratch = self.folder().join(SCRATCH_FOLDER);
        let mut figures = read_statistics(&scratch.join(STATS_FILE)).unwrap_or_default();
        figures.retain(|_, value| !value.is_array() && !value.is_object());
        // Scratch files that cannot be removed do no harm to the result.
        _ = fs::remove_dir_all(scratch);

        let fingerprint = self.fingerprint.clone();
        let outcome = Outcome { fingerprint, status, seconds, message, figures };
        output::write_file(&self.folder().join(OUTCOME_FILE), output::json(&outcome)?.as_bytes())?;
        Ok(outcome)
    }

    fn start_flow(&self) -> io::Result<Child> {
        let job_folder = self.folder();
        let scratch = job_folder.join(SCRATCH_FOLDER);
        fs::create_dir_all(&scratch)?;
        let log = File::create(job_folder.join(LOG_FILE))?;

        let mut command = executable("flow");
        command.args(&self.arguments);
        command.arg("--supervised");
        command.arg(format!("--threads={}", self.threads));
        command.arg("--dir").arg(&job_folder);
        command.arg("--json").arg(scratch.join(STATS_FILE));
        command.arg("--").arg(&self.input);
        command.current_dir(&self.working_folder).env("TMPDIR", &scratch);
        command.stdout(log.try_clone()?).stderr(log);
        supervise::spawn(&mut command)
    }

    /// The status and the message for the way in which the flow's process ended.
    fn explain(&self, ending: io::Result<Option<ExitStatus>>) -> (Status, String) {
        match ending {
            Ok(Some(exit)) if exit.success() => (Status::Passed, String::new()),
            Ok(Some(exit)) => {
                let log = fs::read(self.folder().join(LOG_FILE)).unwrap_or_default();
                let error = first_error(&String::from_utf8_lossy(&log));
                (Status::Failed, error.unwrap_or_else(|| format!("the flow ended with {exit}")))
            }
            Ok(None) => (Status::TimedOut, format!("stopped after {} s", self.time_limit)),
            Err(error) => (Status::Failed, format!("cannot run the flow: {error}")),
        }
    }
}

/// The first line of the first error in a flow's log.
fn first_error(log: &str) -> Option<String> {
    log.lines().find_map(|line| line.split_once(": error: ")).map(|(_, cause)| cause.into())
}

/// The statistics that a flow has written, unless it failed before it could.
fn read_statistics(path: &Path) -> Option<serde_json::Map<String, serde_json::Value>> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_message_of_a_failure_is_its_cause() {
        let log = "bistro read: warning: odd\nbistro flow: error: a.v:3: no `;`\n  help: add it\n";
        assert_eq!(first_error(log).unwrap(), "a.v:3: no `;`");
    }

    #[test]
    fn a_flow_that_timed_out_runs_again_only_with_more_time_or_other_inputs() {
        let results = tempfile::tempdir().unwrap();
        let outcome = Outcome { status: Status::TimedOut, seconds: 10.0, ..Outcome::lost() };
        fs::write(results.path().join(OUTCOME_FILE), output::json(&outcome).unwrap()).unwrap();

        let job = Job { results_folder: results.path().into(), time_limit: 10.0, ..Job::default() };
        assert!(job.is_up_to_date());
        assert!(!Job { time_limit: 20.0, ..job.clone() }.is_up_to_date());
        assert!(!Job { fingerprint: "changed".into(), ..job }.is_up_to_date());
    }
}
