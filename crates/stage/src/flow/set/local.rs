//! Runs the jobs of a set on this machine, several at a time.

use std::sync::atomic::{AtomicUsize, Ordering};

use bistro_ir::Result;

use super::job::Job;
use super::outcome::Outcome;

/// Runs the jobs in order on `workers` threads, and calls `on_finish` as each job ends.
pub(super) fn run(
    jobs: &[&Job],
    workers: usize,
    on_finish: &(dyn Fn(&Job, &Outcome) + Sync),
) -> Result<()> {
    let next_job = AtomicUsize::new(0);
    let work = || -> Result<()> {
        while let Some(job) = jobs.get(next_job.fetch_add(1, Ordering::Relaxed)) {
            on_finish(job, &job.run()?);
        }
        Ok(())
    };

    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        for thread in threads {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    })
}
