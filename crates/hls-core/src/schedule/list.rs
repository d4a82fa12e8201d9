//! List scheduling: in each step, the ready operations with the longest way to go take the free units.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Job;

/// The start of each job, with at most so many units of each component, and at least one.
pub(super) fn list(jobs: &[Job], units: &[usize]) -> Vec<usize> {
    let (mut ahead, mut after) = (vec![0; jobs.len()], vec![Vec::new(); jobs.len()]);
    for (place, job) in jobs.iter().enumerate().rev() {
        ahead[place] += job.cycles;
        for &first in &job.before {
            ahead[first] = ahead[first].max(ahead[place]);
            after[first].push(place);
        }
    }
    let (mut waiting, mut free) =
        (Vec::from_iter(jobs.iter().map(|job| job.before.len())), units.to_vec());
    let (mut ready, mut running, mut starts) =
        (vec![BinaryHeap::new(); units.len()], BinaryHeap::new(), vec![0; jobs.len()]);
    let entry = |job: usize| (ahead[job], after[job].len(), Reverse(job));
    (0..jobs.len())
        .filter(|&job| waiting[job] == 0)
        .for_each(|job| ready[jobs[job].component].push(entry(job)));
    let mut step = 0;
    loop {
        for (ready, free) in ready.iter_mut().zip(&mut free) {
            while *free > 0
                && let Some((.., Reverse(job))) = ready.pop()
            {
                (starts[job], *free) = (step, *free - 1);
                running.push(Reverse((step + jobs[job].cycles, job)));
            }
        }
        let Some(&Reverse((next, _))) = running.peek() else { return starts };
        step = next;
        while let Some(&Reverse((_, job))) = running.peek().filter(|first| first.0.0 == step) {
            running.pop();
            free[jobs[job].component] += 1;
            for &later in &after[job] {
                waiting[later] -= 1;
                ready[jobs[later].component].extend((waiting[later] == 0).then(|| entry(later)));
            }
        }
    }
}
