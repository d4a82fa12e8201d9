//! Benchmark sets: recipes over every design in some folders, as jobs that can be stopped and resumed.

mod find;
mod fingerprint;
mod job;
mod plan;
mod results;
mod slurm;

use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use bistro_ir::{Error, Result};

use self::job::{Job, Outcome, Status};
use super::Options;
use crate::CommonArgs;
use crate::output::cannot_write;

/// How to run a set.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Sets of designs")]
#[non_exhaustive]
pub struct SetOptions {
    /// Further designs, or folders to search for them
    #[arg(value_name = "MORE")]
    more: Vec<PathBuf>,
    /// How many flows run at once [default: one for each core; under Slurm, as many as it allows]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Stop a flow after so long [default: 3600]
    #[arg(long, value_name = "SECONDS", alias = "timeout", value_parser = seconds)]
    time_limit: Option<f64>,
    /// Where the flows run [default: local]
    #[arg(long, value_enum)]
    executor: Option<Executor>,
    /// A further argument for sbatch, such as --sbatch=--partition=long. May be repeated
    #[arg(long, value_name = "ARGUMENT", allow_hyphen_values = true, requires = "executor")]
    sbatch: Vec<String>,
    /// Run the job with this place in this list, as a task of Slurm does.
    #[arg(long, hide = true, num_args = 2)]
    run_job: Vec<PathBuf>,
    /// End, with all stages, when standard input does.
    #[arg(long, hide = true)]
    supervised: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Executor {
    /// On this machine
    Local,
    /// As a job array; the nodes must see the designs, the results and Bistro under the same paths
    Slurm,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|seconds| *seconds > 0.0 && *seconds <= 1e9)
        .ok_or("expected a number above 0")
}

impl SetOptions {
    pub(super) fn is_asked_for(&self, common: &CommonArgs, options: &Options) -> bool {
        let has_options = self.jobs.is_some()
            || self.time_limit.is_some()
            || self.executor.is_some()
            || !self.run_job.is_empty();
        has_options
            || !self.more.is_empty()
            || options.recipe.len() > 1
            || common.input.as_deref().is_some_and(Path::is_dir)
    }

    pub(super) fn tie_to_supervisor(&self) {
        self.supervised.then(job::end_with_standard_input);
    }
}

pub(super) fn run(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<()> {
    if let [list, place] = &set.run_job[..] {
        return slurm::run_task(list, place);
    }
    let (dir, is_slurm) = (&options.dir, set.executor == Some(Executor::Slurm));
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let mut jobs = plan::jobs(common, options, set)?;
    let workers = set.jobs.map_or(cores, NonZeroUsize::get).min(jobs.len());
    let threads = common
        .threads
        .map_or(if is_slurm { 1 } else { cores.div_ceil(workers) }, NonZeroUsize::get);
    jobs.iter_mut().for_each(|job| job.threads = threads);

    let _lock = lock(dir)?;
    is_slurm.then(|| slurm::wait_for_earlier(dir)).transpose()?;
    let mut due = Vec::from_iter(jobs.iter().filter(|job| job.kept_outcome().is_none()));
    if due.len() < jobs.len() {
        tracing::info!(
            "{} of {} flows are kept from an earlier run",
            jobs.len() - due.len(),
            jobs.len()
        );
    }
    due.iter().try_for_each(|job| job.clear())?;
    // The largest go first, so that no long one starts last.
    due.sort_by_key(|job| std::cmp::Reverse(job.bytes));
    let finished = AtomicUsize::new(0);
    let tell = |job: &Job, outcome: &Outcome| {
        let done = 1 + finished.fetch_add(1, Ordering::Relaxed);
        tracing::info!(
            "[{done}/{}] {}: {} in {:.1} s",
            due.len(),
            job.title(),
            outcome.status,
            outcome.seconds
        );
        tracing::trace!(target: "progress", task = "flows", done, total = due.len());
    };
    if is_slurm { slurm::run(&due, dir, set, &tell) } else { run_here(&due, workers, &tell) }?;

    let outcomes =
        Vec::from_iter(jobs.iter().map(|job| job.outcome().unwrap_or_else(Outcome::lost)));
    results::publish(common, dir, &jobs, &outcomes)?;
    match outcomes.iter().filter(|outcome| outcome.status != Status::Passed).count() {
        0 => Ok(()),
        failed => Err(Error::new(format!("{failed} of {} flows did not pass", jobs.len()))
            .remedy("each has a flow.log in its folder")),
    }
}

/// Two runs in one folder would spoil each other's results.
fn lock(dir: &Path) -> Result<File> {
    let path = dir.join(find::MARK);
    let file = fs::create_dir_all(dir)
        .and_then(|()| File::create(&path))
        .map_err(|error| cannot_write(dir, &error))?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => {
            Err(Error::new("another set is running in this folder")
                .in_file(dir.display())
                .remedy("wait for it, or give another --dir"))
        }
        _ => Ok(file),
    }
}

fn run_here(due: &[&Job], workers: usize, tell: &(dyn Fn(&Job, &Outcome) + Sync)) -> Result<()> {
    let next = AtomicUsize::new(0);
    let work = || {
        std::iter::from_fn(|| due.get(next.fetch_add(1, Ordering::Relaxed)))
            .try_for_each(|job| job.run().map(|outcome| tell(job, &outcome)))
    };
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..workers).map(|_| scope.spawn(work)));
        threads.into_iter().try_for_each(|thread| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
