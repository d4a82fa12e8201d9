//! Runs the jobs of a set on a Slurm cluster, and waits for them.
//!
//! A *set* is several designs or recipes that one `bistro flow` runs, and a *job* is one recipe on
//! one design. The jobs are submitted as Slurm job arrays, with one *task* of an array for each
//! job.
//!
//! Every task runs the same short script, which tells `bistro flow` to run one job from a list in a
//! JSON file. The script gets only the job's index, so the name of a design never passes through a
//! shell. A task leaves its outcome in the job's folder, which the cluster's nodes and this machine
//! must share.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use bistro_ir::{Error, Result};

use super::fingerprint;
use super::job::Job;
use super::options::SetOptions;
use super::outcome::Outcome;
use crate::command::output::{self, cannot_write};

/// The script of every task. `$1` is this executable, and `$2` is the file that lists the jobs.
/// Each array numbers its tasks from 0, so `$3` gives the index in that list of the array's first
/// job.
const SCRIPT: &str = r#"#!/bin/sh
# Arguments: bistro-flow, the list of jobs, and the place there of this array's first.
place=$(($3 + SLURM_ARRAY_TASK_ID))
exec "$1" --run-job "$2" "$place" > "$2.$place.log" 2>&1
"#;

/// The most tasks in one array. Slurm's `MaxArraySize` is 1001 by default.
const LARGEST_ARRAY: usize = 1000;
/// The minutes that a task gets beyond its flow's time limit, to record that the flow timed out.
const SPARE_MINUTES: f64 = 2.0;

/// The first pause between two calls of `squeue`. It is short, so that a small set ends promptly.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// The factor by which each pause exceeds the one before, to spare Slurm's controller in a long
/// run.
const PAUSE_GROWTH: f32 = 1.1;
/// The longest pause, which bounds how late the end of a long run is noticed.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// How many times in a row `squeue` may fail, as it does while the controller is busy.
const MOST_FAILURES: usize = 5;

/// Where a set keeps its files for Slurm, and what Slurm calls its jobs.
struct Batch {
    /// The folder of the script, the list of jobs and the tasks' logs.
    folder: PathBuf,
    /// The Slurm job name. It is a hash of the path of the results folder, so that a later run can
    /// find the tasks that an interrupted run left in the queue.
    name: String,
}

impl Batch {
    fn for_results(dir: &Path) -> Result<Self> {
        let canonical = dir.canonicalize().map_err(|error| cannot_write(dir, &error))?;
        let name = format!("bistro-{:016x}", fingerprint::hash(&canonical));
        Ok(Self { folder: canonical.join(".slurm"), name })
    }

    /// Writes the script and the list of jobs, and submits as many arrays as the jobs need.
    fn submit(&self, jobs: &[&Job], set: &SetOptions) -> Result<()> {
        let executable =
            std::env::current_exe().map_err(|error| cannot_write(&self.folder, &error))?;
        let script = self.folder.join("job.sh");
        let job_list = self.folder.join("jobs.json");
        output::create_folder(&self.folder)?;
        output::write_files(&[(&script, SCRIPT), (&job_list, output::json(&jobs)?.as_str())])?;

        for (number, array) in jobs.chunks(LARGEST_ARRAY).enumerate() {
            let first_job = number * LARGEST_ARRAY;
            let mut sbatch = self.sbatch_for(array, set);
            sbatch.arg(&script).arg(&executable).arg(&job_list).arg(first_job.to_string());
            let id = output_of(&mut sbatch)?;
            tracing::info!("{} flows are Slurm's job array {id}", array.len());
        }
        Ok(())
    }

    /// The `sbatch` command for one array, with its options but not yet its script.
    fn sbatch_for(&self, array: &[&Job], set: &SetOptions) -> Command {
        let mut sbatch = Command::new("sbatch");
        // `--parsable` prints just the array's id. The script writes each task's log itself.
        sbatch.args(["--parsable", "--output=/dev/null"]);
        sbatch.arg(format!("--cpus-per-task={}", array[0].threads));
        if let Some(seconds) = set.time_limit {
            sbatch.arg(format!("--time={}", (seconds / 60.0).ceil() + SPARE_MINUTES));
        }

        // The last of a repeated option wins. So the user can override the output, the CPUs and the
        // time, but not the job name, which `wait` relies on, or the range of the array.
        sbatch.args(&set.sbatch);
        // A suffix `%N` on the range lets at most N tasks of this array run at once.
        let at_once = set.jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        sbatch.arg(format!("--job-name={}", self.name));
        sbatch.arg(format!("--array=0-{}{at_once}", array.len() - 1));
        sbatch
    }

    /// Waits until the queue has no job with this batch's name. Calls `meanwhile` before each
    /// pause.
    fn wait(&self, mut meanwhile: impl FnMut()) -> Result<()> {
        let mut failures = 0;
        let mut pause = FIRST_PAUSE;
        loop {
            let mut squeue = Command::new("squeue");
            squeue.args(["--noheader", "--me", "--format=%i", "--name", &self.name]);
            // If the very first call fails, Slurm is taken not to work here at all.
            let is_first_call = pause == FIRST_PAUSE;
            match output_of(&mut squeue) {
                Ok(queued) if queued.is_empty() => return Ok(()),
                Ok(_) => failures = 0,
                Err(error) if is_first_call || failures == MOST_FAILURES => return Err(error),
                Err(_) => failures += 1,
            }
            meanwhile();
            std::thread::sleep(pause);
            pause = pause.mul_f32(PAUSE_GROWTH).min(LONGEST_PAUSE);
        }
    }
}

/// Waits for any jobs that an interrupted run left in the queue for the results folder `dir`. Slurm
/// keeps running them, and this run can reuse their results.
pub(super) fn wait_for_earlier_run(dir: &Path) -> Result<()> {
    let batch = Batch::for_results(dir)?;
    let name = &batch.name;
    let mut has_told_user = false;
    batch.wait(|| {
        if !has_told_user {
            tracing::info!(
                "waiting for the jobs of an earlier run; `scancel --name {name}` ends them"
            );
            has_told_user = true;
        }
    })
}

/// Submits the jobs and waits for them. Calls `on_finish` as the outcome of each appears.
pub(super) fn run(
    jobs: &[&Job],
    dir: &Path,
    set: &SetOptions,
    on_finish: &dyn Fn(&Job, &Outcome),
) -> Result<()> {
    let batch = Batch::for_results(dir)?;
    batch.submit(jobs, set)?;

    let mut unfinished = jobs.to_vec();
    let mut report_finished = || {
        for job in std::mem::take(&mut unfinished) {
            match job.outcome() {
                Some(outcome) => on_finish(job, &outcome),
                None => unfinished.push(job),
            }
        }
    };
    batch.wait(&mut report_finished)?;
    report_finished();
    Ok(())
}

/// Runs the job at `index` in the file `job_list`. This is what one task of an array does. `index`
/// is a decimal number. Its type is a path only because both values come from `--run-job`.
pub(super) fn run_task(job_list: &Path, index: &Path) -> Result<()> {
    let Some(job) = read_job(job_list, index) else {
        return Err(Error::invalid("there is no such job")
            .in_file(job_list.display())
            .remedy("run the set again"));
    };
    job.run()?;
    Ok(())
}

fn read_job(job_list: &Path, index: &Path) -> Option<Job> {
    let jobs: Vec<Job> = serde_json::from_slice(&std::fs::read(job_list).ok()?).ok()?;
    jobs.into_iter().nth(index.to_str()?.parse().ok()?)
}

/// Runs one of Slurm's commands, and returns what it prints.
fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let failed = |cause: &dyn Display| {
        Error::outside_tool(format!("`{program}` failed: {cause}"))
            .remedy("check that Slurm works here, or leave out --executor")
    };
    let output = command.stdin(Stdio::null()).output().map_err(|error| failed(&error))?;
    if !output.status.success() {
        return Err(failed(&String::from_utf8_lossy(&output.stderr).trim()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}
