//! List scheduling, which looks for the fewest control steps on given functional units.
//!
//! It fills the steps in order. In each step, the free units go to the ready operations that have
//! the longest chain of operations still behind them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::job::{Job, successors};

/// A job whose predecessors have all ended. The greatest is started first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Ready {
    /// The steps from the job's start to the end of the longest chain that it begins.
    chain_length: usize,
    successors: usize,
    job: Reverse<usize>,
}

/// A job that keeps a unit busy until the step `end`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Running {
    end: usize,
    job: usize,
}

/// Returns the first step of each job, given `units[c]` functional units of each component `c`.
///
/// Each component that a job uses must have at least one unit.
pub(super) fn list_schedule(jobs: &[Job], units: &[usize]) -> Vec<usize> {
    let successors = successors(jobs);
    let chain_lengths = chain_lengths(jobs);
    let as_ready = |job: usize| Ready {
        chain_length: chain_lengths[job],
        successors: successors[job].len(),
        job: Reverse(job),
    };

    let mut waiting_for: Vec<_> = jobs.iter().map(|job| job.predecessors.len()).collect();
    let mut ready = vec![BinaryHeap::new(); units.len()];
    for job in (0..jobs.len()).filter(|&job| waiting_for[job] == 0) {
        ready[jobs[job].component].push(as_ready(job));
    }

    let mut free_units = units.to_vec();
    let mut running = BinaryHeap::new();
    let mut starts = vec![0; jobs.len()];
    let mut step = 0;
    loop {
        for (queue, free) in ready.iter_mut().zip(&mut free_units) {
            while *free > 0
                && let Some(Ready { job: Reverse(job), .. }) = queue.pop()
            {
                starts[job] = step;
                *free -= 1;
                running.push(Reverse(Running { end: step + jobs[job].cycles, job }));
            }
        }

        // Nothing more can start until some job ends, so go straight to that step.
        let Some(Reverse(first_to_end)) = running.peek() else { return starts };
        step = first_to_end.end;
        while let Some(&Reverse(Running { end, job })) = running.peek()
            && end == step
        {
            running.pop();
            free_units[jobs[job].component] += 1;
            for &successor in &successors[job] {
                waiting_for[successor] -= 1;
                if waiting_for[successor] == 0 {
                    ready[jobs[successor].component].push(as_ready(successor));
                }
            }
        }
    }
}

/// For each job, the steps of the longest chain of dependent jobs that starts with it.
fn chain_lengths(jobs: &[Job]) -> Vec<usize> {
    let mut lengths = vec![0; jobs.len()];
    for (index, job) in jobs.iter().enumerate().rev() {
        lengths[index] += job.cycles;
        for &predecessor in &job.predecessors {
            lengths[predecessor] = lengths[predecessor].max(lengths[index]);
        }
    }
    lengths
}
