//! The operations of one basic block as the scheduling algorithms see them, and measures of a
//! block's schedule.
//!
//! A job is known by its index in the block's list. A schedule of the block is a list of `starts`:
//! the first control step of each job, counted from 0.

use std::collections::BTreeMap;

use bistro_ir::data_path::Operation;
use rustc_hash::FxHashMap;

use crate::components::Component;
use crate::graph::{Block, Graph, NodeId};

/// For each kind of operation, the index in the library of the component that computes it.
pub(super) type Selection = BTreeMap<Operation, usize>;

/// An operation that is yet to be scheduled.
#[derive(Clone)]
pub(super) struct Job {
    /// The index in the library of the component that computes it.
    pub(super) component: usize,
    /// The control steps for which it keeps a functional unit busy.
    pub(super) cycles: usize,
    /// The jobs that must end before it starts. They all come earlier in the list.
    pub(super) predecessors: Vec<usize>,
}

/// One job for each operation of a block.
pub(super) fn jobs_of(
    graph: &Graph,
    block: &Block,
    library: &[Component],
    selection: &Selection,
) -> Vec<Job> {
    let job_of: FxHashMap<NodeId, usize> = block.operations.iter().copied().zip(0..).collect();

    let mut jobs = Vec::new();
    for &node in &block.operations {
        let (operation, operands) = graph.operation(node);
        let component = selection[&operation];
        let sources = operands.iter().flat_map(|word| word.sources());
        let predecessors = sources.filter_map(|source| job_of.get(&source).copied()).collect();
        jobs.push(Job { component, cycles: library[component].cycles(), predecessors });
    }
    for precedence in &block.precedences {
        jobs[job_of[&precedence.later]].predecessors.push(job_of[&precedence.first]);
    }
    for job in &mut jobs {
        job.predecessors.sort_unstable();
        job.predecessors.dedup();
    }
    jobs
}

/// For each job, the jobs that must wait for it, in ascending order.
pub(super) fn successors(jobs: &[Job]) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); jobs.len()];
    for (index, job) in jobs.iter().enumerate() {
        for &predecessor in &job.predecessors {
            successors[predecessor].push(index);
        }
    }
    successors
}

/// The control steps of a block's schedule. A block with no operation still takes one step.
pub(super) fn length(jobs: &[Job], starts: &[usize]) -> usize {
    jobs.iter().zip(starts).map(|(job, start)| start + job.cycles).max().unwrap_or(1)
}

/// For each of the library's `components`, the most functional units that are busy in one step.
pub(super) fn units_needed(jobs: &[Job], starts: &[usize], components: usize) -> Vec<usize> {
    let mut busy = vec![vec![0; length(jobs, starts)]; components];
    for (job, &start) in jobs.iter().zip(starts) {
        for count in &mut busy[job.component][start..start + job.cycles] {
            *count += 1;
        }
    }
    busy.into_iter().map(|counts| counts.into_iter().max().unwrap_or(0)).collect()
}

/// Whether a schedule can run on `units[c]` functional units of each component `c`.
pub(super) fn fits(jobs: &[Job], starts: &[usize], units: &[usize]) -> bool {
    let needed = units_needed(jobs, starts, units.len());
    needed.iter().zip(units).all(|(needed, available)| needed <= available)
}
