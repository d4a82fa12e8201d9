//! Runs a benchmark set: some recipes on every design in some folders.
//!
//! 1. [`find`] searches the folders for designs.
//! 2. [`plan`] makes a job of each design and recipe, with a [`fingerprint`] of all that its
//!    result depends on.
//! 3. A job whose folder holds a result with the same fingerprint is kept. That is how a set that
//!    was interrupted resumes.
//! 4. The other jobs run on this machine ([`local`]) or on a cluster ([`slurm`]). Each is a
//!    `bistro flow` process under a time limit, and leaves its outcome in its folder.
//! 5. [`results`] gathers the outcomes in tables.

mod find;
mod fingerprint;
mod job;
mod local;
mod options;
mod outcome;
mod plan;
mod results;
mod slurm;
mod supervise;
mod tables;

use std::cmp::Reverse;
use std::fs::{File, TryLockError};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use bistro_ir::{Error, Result};

pub use options::SetOptions;
pub(super) use supervise::die_when_standard_input_closes;

use self::job::Job;
use self::options::Executor;
use self::outcome::{Outcome, Status};
use super::options::Options;
use crate::command::{CommonArgs, output, overwrite};

/// The files in which a set may gather its results.
const TABLE_FILES: [&str; 5] =
    ["results.json", "results.csv", "results.txt", "comparison.csv", "index.html"];

/// Runs the set, writes its tables, and fails if any of its flows did not pass.
pub(super) fn run(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<()> {
    if let [job_list, index] = &set.run_job[..] {
        return slurm::run_task(job_list, index);
    }
    let dir = &options.dir;
    let uses_slurm = set.executor == Some(Executor::Slurm);
    let mut jobs = plan::jobs(common, options, set)?;
    let job_outputs: Vec<PathBuf> = jobs.iter().flat_map(Job::output_paths).collect();
    let tables = TABLE_FILES.map(|name| dir.join(name));
    overwrite::check(job_outputs.iter().chain(&tables).map(PathBuf::as_path))?;

    // On this machine, the flows that run at once share the cores.
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let workers = set.jobs.map_or(cores, NonZeroUsize::get).min(jobs.len());
    let default_threads = if uses_slurm { 1 } else { cores.div_ceil(workers) };
    for job in &mut jobs {
        job.threads = common.threads.map_or(default_threads, NonZeroUsize::get);
    }

    let _lock = lock_folder(dir)?;
    if uses_slurm {
        slurm::wait_for_earlier_run(dir)?;
    }
    let due = clear_due_jobs(&jobs)?;

    let finished = AtomicUsize::new(0);
    let on_finish = |job: &Job, outcome: &Outcome| {
        let done = 1 + finished.fetch_add(1, Ordering::Relaxed);
        report_progress(job, outcome, done, due.len());
    };
    if uses_slurm {
        slurm::run(&due, dir, set, &on_finish)?;
    } else {
        local::run(&due, workers, &on_finish)?;
    }

    let outcomes: Vec<Outcome> =
        jobs.iter().map(|job| job.outcome().unwrap_or_else(Outcome::lost)).collect();
    results::publish(common, dir, &jobs, &outcomes)?;

    let failed = outcomes.iter().filter(|outcome| outcome.status != Status::Passed).count();
    if failed > 0 {
        return Err(Error::check_failed(format!("{failed} of {} flows did not pass", jobs.len()))
            .remedy("each has a flow.log in its folder"));
    }
    Ok(())
}

/// Locks the folder of the results for as long as the returned file is open. Two runs in one
/// folder would spoil each other's results.
fn lock_folder(dir: &Path) -> Result<File> {
    output::create_folder(dir)?;
    let file = File::create(dir.join(find::RESULTS_MARK))
        .map_err(|error| output::cannot_write(dir, &error))?;

    // Any other failure is passed over, because some file systems have no locks.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(Error::io("another set is running in this folder")
            .in_file(dir.display())
            .remedy("wait for it, or give another --dir"));
    }
    Ok(file)
}

/// Finds the jobs that must run, removes their old files, and puts them in the order to run in.
fn clear_due_jobs(jobs: &[Job]) -> Result<Vec<&Job>> {
    let mut due: Vec<&Job> = jobs.iter().filter(|job| !job.is_up_to_date()).collect();
    let kept = jobs.len() - due.len();
    if kept > 0 {
        tracing::info!("{kept} of {} flows are kept from an earlier run", jobs.len());
    }
    for job in &due {
        job.remove_old_files()?;
    }
    // The largest designs go first, so that no long flow starts last.
    due.sort_by_key(|job| Reverse(job.input_size));
    Ok(due)
}

fn report_progress(job: &Job, outcome: &Outcome, done: usize, total: usize) {
    let Outcome { status, seconds, .. } = outcome;
    let design = tables::printable(&job.design);
    let swapped = if job.is_swapped { ", swapped" } else { "" };
    let recipe = &job.recipe;
    tracing::info!("[{done}/{total}] {design} ({recipe}{swapped}): {status} in {seconds:.1} s");
    tracing::trace!(target: "progress", task = "flows", done, total);
}
