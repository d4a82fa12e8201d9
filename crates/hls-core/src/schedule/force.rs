//! Force-directed scheduling, after Paulin and Knight. It looks for the least area of functional
//! units within a given number of control steps.
//!
//! Each operation has a time frame of steps in which it can start, and is taken to start in each of
//! them with equal probability. That gives each component an expected load in each step. The force
//! of fixing an operation's start is the change in the load that the operation and its neighbours
//! meet. The start with the least force is fixed, the frames shrink, and the forces are computed
//! again. So each component's work is spread evenly over the steps.

use super::job::{Job, successors};

/// About how many forces may be computed for one block. To stay within that, a large block has
/// several operations fixed after each computation of the forces.
const FORCE_BUDGET: usize = 100_000_000;

/// The steps in which a job can start, with both ends included.
#[derive(Clone, Copy)]
struct Frame {
    earliest: usize,
    latest: usize,
}

impl Frame {
    fn only(start: usize) -> Self {
        Self { earliest: start, latest: start }
    }

    /// How far the start can still move.
    fn mobility(self) -> usize {
        self.latest - self.earliest
    }
}

/// The expected load of one component, weighted by its area.
struct Load {
    /// Entry `s` is the sum, over every start before step `s`, of the load that an operation meets
    /// if it starts there.
    prefix_sums: Vec<f64>,
}

impl Load {
    /// From the load in each step, for operations that take `cycles` steps.
    fn new(per_step: &[f64], cycles: usize) -> Self {
        let mut prefix_sums = vec![0.0];
        let mut total = 0.0;
        for steps in per_step.windows(cycles) {
            total += steps.iter().sum::<f64>();
            prefix_sums.push(total);
        }
        Self { prefix_sums }
    }

    /// The load that an operation meets, averaged over the starts in a frame.
    fn mean(&self, frame: Frame) -> f64 {
        let sum = self.prefix_sums[frame.latest + 1] - self.prefix_sums[frame.earliest];
        sum / (frame.mobility() + 1) as f64
    }
}

/// A start that could be fixed next.
struct Candidate {
    force: f64,
    job: usize,
    start: usize,
}

struct Scheduler<'a> {
    jobs: &'a [Job],
    successors: Vec<Vec<usize>>,
    frames: Vec<Frame>,
}

/// Returns the first step of each job. The longest chain of jobs must fit in `steps`.
///
/// `areas` has the area of each component of the library.
pub(super) fn force_directed(jobs: &[Job], areas: &[f64], steps: usize) -> Vec<usize> {
    let frames = jobs.iter().map(|job| Frame { earliest: 0, latest: steps - job.cycles }).collect();
    let mut scheduler = Scheduler { jobs, successors: successors(jobs), frames };
    scheduler.tighten_frames();

    let mobility: usize = scheduler.frames.iter().map(|frame| frame.mobility()).sum();
    let fixed_per_round = 1 + jobs.len() * mobility / FORCE_BUDGET;
    loop {
        let loads = scheduler.loads(areas, steps);
        let mut candidates: Vec<_> =
            (0..jobs.len()).filter_map(|job| scheduler.best_start(&loads, job)).collect();
        if candidates.is_empty() {
            return scheduler.frames.iter().map(|frame| frame.earliest).collect();
        }

        candidates.sort_by(|a, b| a.force.total_cmp(&b.force));
        for Candidate { job, start, .. } in candidates.into_iter().take(fixed_per_round) {
            // An earlier candidate of this round may have shrunk the frame.
            let frame = &mut scheduler.frames[job];
            *frame = Frame::only(start.clamp(frame.earliest, frame.latest));
            scheduler.tighten_frames();
        }
    }
}

impl Scheduler<'_> {
    /// Shrinks the frames so that each job has room after its predecessors.
    fn tighten_frames(&mut self) {
        let frames = &mut self.frames;
        for (index, job) in self.jobs.iter().enumerate() {
            for &predecessor in &job.predecessors {
                let earliest = frames[predecessor].earliest + self.jobs[predecessor].cycles;
                frames[index].earliest = frames[index].earliest.max(earliest);
            }
        }
        for (index, job) in self.jobs.iter().enumerate().rev() {
            for &predecessor in &job.predecessors {
                let latest = frames[index].latest - self.jobs[predecessor].cycles;
                frames[predecessor].latest = frames[predecessor].latest.min(latest);
            }
        }
    }

    /// The expected load of each component under the present frames.
    fn loads(&self, areas: &[f64], steps: usize) -> Vec<Load> {
        let mut per_step = vec![vec![0.0; steps]; areas.len()];
        let mut cycles = vec![1; areas.len()];
        for (job, frame) in self.jobs.iter().zip(&self.frames) {
            let share = areas[job.component] / (frame.mobility() + 1) as f64;
            for start in frame.earliest..=frame.latest {
                for load in &mut per_step[job.component][start..start + job.cycles] {
                    *load += share;
                }
            }
            cycles[job.component] = job.cycles;
        }
        per_step.iter().zip(cycles).map(|(per_step, cycles)| Load::new(per_step, cycles)).collect()
    }

    /// The start with the least force, or `None` if the job is fixed already.
    fn best_start(&self, loads: &[Load], job: usize) -> Option<Candidate> {
        let frame = self.frames[job];
        if frame.earliest >= frame.latest {
            return None;
        }
        (frame.earliest..=frame.latest)
            .map(|start| Candidate { force: self.force(loads, job, start), job, start })
            .min_by(|a, b| a.force.total_cmp(&b.force))
    }

    /// The force of fixing a job's start: its self force, plus the forces on the neighbours whose
    /// frames would shrink.
    fn force(&self, loads: &[Load], job: usize, start: usize) -> f64 {
        let on_predecessors = self.jobs[job].predecessors.iter().map(|&predecessor| {
            let latest = start - self.jobs[predecessor].cycles;
            self.load_change(loads, predecessor, Frame { earliest: 0, latest })
        });
        let on_successors = self.successors[job].iter().map(|&successor| {
            let earliest = start + self.jobs[job].cycles;
            self.load_change(loads, successor, Frame { earliest, latest: usize::MAX })
        });
        let self_force = self.load_change(loads, job, Frame::only(start));
        self_force + on_predecessors.chain(on_successors).sum::<f64>()
    }

    /// The change in the mean load that a job meets, if its start must also lie within `allowed`.
    fn load_change(&self, loads: &[Load], job: usize, allowed: Frame) -> f64 {
        let old = self.frames[job];
        if allowed.earliest <= old.earliest && old.latest <= allowed.latest {
            return 0.0;
        }
        let new = Frame {
            earliest: old.earliest.max(allowed.earliest),
            latest: old.latest.min(allowed.latest),
        };
        let load = &loads[self.jobs[job].component];
        load.mean(new) - load.mean(old)
    }
}
