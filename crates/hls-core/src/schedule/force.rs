//! Force-directed scheduling, after Paulin and Knight: spreads each component's work evenly over the
//! steps. A large graph has several operations fixed between two computations of the forces.

use super::Job;

/// The forces that may be computed in all.
const WORK: usize = 100_000_000;

/// The earliest and the latest start of each job.
struct Frames<'a> {
    jobs: &'a [Job],
    after: Vec<Vec<usize>>,
    of: Vec<[usize; 2]>,
}

impl Frames<'_> {
    fn tighten(&mut self) {
        for (place, job) in self.jobs.iter().enumerate() {
            job.before.iter().for_each(|&first| {
                self.of[place][0] =
                    self.of[place][0].max(self.of[first][0] + self.jobs[first].cycles)
            });
        }
        for (place, job) in self.jobs.iter().enumerate().rev() {
            job.before.iter().for_each(|&first| {
                self.of[first][1] =
                    self.of[first][1].min(self.of[place][1] - self.jobs[first].cycles)
            });
        }
    }

    /// For each component, running sums over the starts of the expected load that an operation meets.
    fn loads(&self, areas: &[f64], steps: usize) -> Vec<Vec<f64>> {
        let (mut expected, mut cycles) =
            (vec![vec![0.0; steps]; areas.len()], vec![1; areas.len()]);
        for (job, &[first, last]) in self.jobs.iter().zip(&self.of) {
            let share = areas[job.component] / (last - first + 1) as f64;
            (first..=last)
                .flat_map(|start| start..start + job.cycles)
                .for_each(|step| expected[job.component][step] += share);
            cycles[job.component] = job.cycles;
        }
        let sums = |(expected, cycles): (Vec<f64>, usize)| {
            expected.windows(cycles).fold(vec![0.0], |mut sums, met| {
                sums.push(sums[sums.len() - 1] + met.iter().sum::<f64>());
                sums
            })
        };
        expected.into_iter().zip(cycles).map(sums).collect()
    }

    /// The force of fixing a job: its own, and those on its neighbours.
    fn force(&self, loads: &[Vec<f64>], job: usize, start: usize) -> f64 {
        let change = |job: usize, least: usize, most: usize| {
            let (sums, [first, last]) = (&loads[self.jobs[job].component], self.of[job]);
            let mean = |first: usize, last: usize| {
                (sums[last + 1] - sums[first]) / (last - first + 1) as f64
            };
            if least <= first && last <= most {
                0.0
            } else {
                mean(first.max(least), last.min(most)) - mean(first, last)
            }
        };
        let before = self.jobs[job]
            .before
            .iter()
            .map(|&first| change(first, 0, start - self.jobs[first].cycles));
        let after = self.after[job]
            .iter()
            .map(|&later| change(later, start + self.jobs[job].cycles, usize::MAX));
        change(job, start, start) + before.chain(after).sum::<f64>()
    }
}

/// The start of each job. The longest path must fit in `steps`.
pub(super) fn force_directed(jobs: &[Job], areas: &[f64], steps: usize) -> Vec<usize> {
    let mut frames = Frames {
        jobs,
        after: vec![Vec::new(); jobs.len()],
        of: jobs.iter().map(|job| [0, steps - job.cycles]).collect(),
    };
    jobs.iter().enumerate().for_each(|(place, job)| {
        job.before.iter().for_each(|&first| frames.after[first].push(place))
    });
    frames.tighten();
    let batch =
        1 + jobs.len() * frames.of.iter().map(|[first, last]| last - first).sum::<usize>() / WORK;
    loop {
        let loads = frames.loads(areas, steps);
        let best = |(job, &[first, last]): (usize, &[usize; 2])| {
            let forces = (first..=last)
                .filter(|_| first < last)
                .map(|start| (frames.force(&loads, job, start), job, start));
            forces.min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut open = Vec::from_iter(frames.of.iter().enumerate().filter_map(best));
        if open.is_empty() {
            return frames.of.iter().map(|frame| frame[0]).collect();
        }
        open.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, job, start) in open.into_iter().take(batch) {
            frames.of[job] = [start.clamp(frames.of[job][0], frames.of[job][1]); 2];
            frames.tighten();
        }
    }
}
