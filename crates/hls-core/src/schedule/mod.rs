//! Chooses the components, how many units of each, and the step of every operation.
//!
//! Blocks take turns, so they share the units. Operations are not chained within a step.

mod force;
mod list;

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};
use cranelift_entity::{PrimaryMap, SecondaryMap};

use crate::components::Component;
use crate::graph::{BlockId, Graph, NodeId};
use crate::{Options, limits};

/// The choices of components that are tried, times the operations.
const CHOICES: usize = 8000;

/// An operation, as the schedulers see it.
#[derive(Clone)]
struct Job {
    component: usize,
    cycles: usize,
    /// Earlier places in the same list.
    before: Vec<usize>,
}

/// An operation in its states, on its unit.
#[derive(Clone)]
pub(crate) struct Task {
    pub(crate) node: NodeId,
    pub(crate) block: BlockId,
    pub(crate) states: Range<usize>,
    pub(crate) unit: usize,
    pub(crate) may_swap: bool,
    /// The tasks that must end first.
    pub(crate) before: Vec<usize>,
}

#[derive(Clone)]
pub(crate) struct Schedule {
    pub(crate) tasks: Vec<Task>,
    /// The component of each unit, ascending.
    pub(crate) units: Vec<usize>,
    /// The states of each block.
    pub(crate) blocks: PrimaryMap<BlockId, Range<usize>>,
}

impl Schedule {
    pub(crate) fn states(&self) -> usize {
        self.blocks.values().last().map_or(0, |last| last.end)
    }

    pub(crate) fn longest_block(&self) -> usize {
        self.blocks.values().map(Range::len).max().unwrap_or(0)
    }

    /// Whether the next state belongs to the same block.
    pub(crate) fn is_within_block(&self, state: usize) -> bool {
        self.blocks
            .values()
            .as_slice()
            .binary_search_by_key(&(state + 1), |block| block.end)
            .is_err()
    }

    /// The units of the same component as this one.
    pub(crate) fn peers(&self, unit: usize) -> Range<usize> {
        let component = self.units[unit];
        self.units.partition_point(|&own| own < component)
            ..self.units.partition_point(|&own| own <= component)
    }
}

/// With a step limit the least area wins, and else the fewest steps.
pub(crate) fn schedule(
    graph: &Graph,
    library: &[Component],
    options: &Options,
) -> Result<Schedule> {
    let operations = Vec::from_iter(
        graph
            .blocks
            .values()
            .flat_map(|block| &block.operations)
            .map(|&node| graph.operation(node).0),
    );
    limits::OPERATIONS.check(operations.len())?;
    let mut choices = vec![BTreeMap::new()];
    for operation in std::collections::BTreeSet::from_iter(operations.iter().copied()) {
        let mut able = Vec::from_iter(
            (0..library.len()).filter(|&place| library[place].operations.contains(&operation)),
        );
        able.sort_by(|&a, &b| {
            library[a]
                .cycles()
                .cmp(&library[b].cycles())
                .then(library[a].area.total_cmp(&library[b].area))
        });
        let with = |known: &BTreeMap<Operation, usize>, component| {
            known
                .iter()
                .map(|(&operation, &own)| (operation, own))
                .chain([(operation, component)])
                .collect()
        };
        choices = able
            .iter()
            .flat_map(|&component| choices.iter().map(move |known| with(known, component)))
            .take(CHOICES / operations.len() + 1)
            .collect();
    }
    let rate = |schedule: &Schedule| {
        let area: f64 = schedule.units.iter().map(|&component| library[component].area).sum();
        (options.steps.map_or(schedule.longest_block(), |_| 0), area.to_bits(), schedule.states())
    };
    let tried = choices.iter().map(|choice| schedule_with(graph, library, choice, options));
    let best = tried
        .min_by_key(|found| (found.is_err(), found.as_ref().ok().map(rate)))
        .expect("some component has each operation")?;
    limits::STATES.check(best.states())?;
    Ok(best)
}

fn jobs(
    graph: &Graph,
    block: BlockId,
    library: &[Component],
    choice: &BTreeMap<Operation, usize>,
) -> Vec<Job> {
    let block = &graph.blocks[block];
    let places = rustc_hash::FxHashMap::from_iter(
        block.operations.iter().enumerate().map(|(place, &node)| (node, place)),
    );
    let job = |&node: &NodeId| {
        let (operation, operands) = graph.operation(node);
        let before = operands
            .iter()
            .flat_map(|word| word.sources())
            .filter_map(|source| places.get(&source).copied())
            .collect();
        Job { component: choice[&operation], cycles: library[choice[&operation]].cycles(), before }
    };
    let mut jobs = Vec::from_iter(block.operations.iter().map(job));
    block
        .orderings
        .iter()
        .for_each(|[first, later]| jobs[places[later]].before.push(places[first]));
    for job in &mut jobs {
        job.before.sort_unstable();
        job.before.dedup();
    }
    jobs
}

fn length(jobs: &[Job], starts: &[usize]) -> usize {
    jobs.iter().zip(starts).map(|(job, start)| start + job.cycles).max().unwrap_or(1)
}

/// The most units of each component that are busy at once.
fn peaks(jobs: &[Job], starts: &[usize], components: usize) -> Vec<usize> {
    let mut busy = vec![vec![0; length(jobs, starts)]; components];
    jobs.iter().zip(starts).for_each(|(job, &start)| {
        busy[job.component][start..start + job.cycles].iter_mut().for_each(|count| *count += 1)
    });
    busy.into_iter().map(|counts| counts.into_iter().max().unwrap_or(0)).collect()
}

fn schedule_with(
    graph: &Graph,
    library: &[Component],
    choice: &BTreeMap<Operation, usize>,
    options: &Options,
) -> Result<Schedule> {
    let blocks =
        Vec::from_iter(graph.blocks.keys().map(|block| jobs(graph, block, library, choice)));
    let allowed = Vec::from_iter(library.iter().map(|component| {
        options
            .units
            .iter()
            .rfind(|limit| limit.0 == component.name)
            .map_or(usize::MAX / 2, |limit| limit.1)
    }));
    let (areas, count) =
        (Vec::from_iter(library.iter().map(|component| component.area)), library.len());
    let fits = |jobs: &[Job], starts: &[usize], units: &[usize]| {
        peaks(jobs, starts, count).iter().zip(units).all(|(peak, most)| peak <= most)
    };
    let first = |jobs: &Vec<Job>| {
        let listed = list::list(jobs, &allowed);
        let (fewest, serial) = (
            length(jobs, &list::list(jobs, &vec![jobs.len(); count])),
            length(jobs, &list::list(jobs, &vec![1; count])),
        );
        let steps = options
            .steps
            .map_or(length(jobs, &listed), |steps| usize::from(steps.get()).min(serial));
        limits::STATES.check(steps)?;
        if steps < fewest {
            return Err(Error::new(format!(
                "the longest chain of operations takes {fewest} steps"
            ))
            .remedy(format!("give --steps {fewest} or more")));
        }
        match Some(force::force_directed(jobs, &areas, steps))
            .filter(|starts| fits(jobs, starts, &allowed))
        {
            Some(starts) => Ok((starts, steps)),
            None if length(jobs, &listed) <= steps => Ok((listed, steps)),
            None => Err(Error::new(format!(
                "with so few units, the shortest schedule found has {} steps",
                length(jobs, &listed)
            ))
            .remedy("raise --steps or --units")),
        }
    };
    let mut plans = blocks.iter().map(first).collect::<Result<Vec<_>>>()?;
    let most = |units: Vec<usize>, own: Vec<usize>| {
        units.into_iter().zip(own).map(|(a, b)| a.max(b)).collect()
    };
    let mut units = blocks
        .iter()
        .zip(&plans)
        .map(|(jobs, plan)| peaks(jobs, &plan.0, count))
        .fold(vec![0; count], most);

    // Forces only estimate. Take units away, the largest first, for as long as a list schedule fits.
    let mut order = Vec::from_iter(0..count);
    order.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    for component in order {
        while units[component] > 1 {
            let mut fewer = units.clone();
            fewer[component] -= 1;
            let again = |(jobs, (starts, steps)): (&Vec<Job>, &(Vec<usize>, usize))| {
                let starts = if fits(jobs, starts, &fewer) {
                    starts.clone()
                } else {
                    list::list(jobs, &fewer)
                };
                (length(jobs, &starts) <= *steps).then_some((starts, *steps))
            };
            let Some(found) = blocks.iter().zip(&plans).map(again).collect() else { break };
            (plans, units) = (found, fewer);
        }
    }
    let shortest = |(jobs, plan): (&Vec<Job>, (Vec<usize>, usize))| {
        std::cmp::min_by_key(plan.0, list::list(jobs, &units), |starts| length(jobs, starts))
    };
    Ok(on_units(graph, library, &blocks, &Vec::from_iter(blocks.iter().zip(plans).map(shortest))))
}

/// As in Odin, each operation takes the first unit that is free.
fn on_units(
    graph: &Graph,
    library: &[Component],
    blocks: &[Vec<Job>],
    starts: &[Vec<usize>],
) -> Schedule {
    let (mut schedule, mut components) = (
        Schedule { tasks: Vec::new(), units: Vec::new(), blocks: PrimaryMap::new() },
        SecondaryMap::<NodeId, usize>::new(),
    );
    for (jobs, starts) in blocks.iter().zip(starts) {
        let (first, base) = (schedule.states(), schedule.tasks.len());
        let block = schedule.blocks.push(first..first + length(jobs, starts));
        for ((job, start), &node) in jobs.iter().zip(starts).zip(&graph.blocks[block].operations) {
            components[node] = job.component;
            let (may_swap, before) = (
                library[job.component].may_swap(graph.operation(node).0),
                job.before.iter().map(|place| base + place).collect(),
            );
            schedule.tasks.push(Task {
                node,
                block,
                states: first + start..first + start + job.cycles,
                unit: 0,
                may_swap,
                before,
            });
        }
    }
    let (mut order, mut free_from) = (Vec::from_iter(schedule.tasks.iter_mut()), Vec::new());
    order.sort_by_key(|task| (components[task.node], task.states.start));
    for task in order {
        let is_free = |&unit: &usize| {
            schedule.units[unit] == components[task.node] && free_from[unit] <= task.states.start
        };
        task.unit = (0..free_from.len()).find(is_free).unwrap_or(free_from.len());
        schedule.units.resize(schedule.units.len().max(task.unit + 1), components[task.node]);
        free_from.resize(schedule.units.len(), 0);
        free_from[task.unit] = task.states.end;
    }
    schedule
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    fn is_ordered(jobs: &[Job], starts: &[usize]) -> bool {
        jobs.iter().zip(starts).all(|(job, &start)| {
            job.before.iter().all(|&first| starts[first] + jobs[first].cycles <= start)
        })
    }

    #[test]
    fn schedules_keep_their_limits_and_forces_mostly_find_the_least_area() {
        let (random, mut best) = (&mut Random::new(1), 0);
        for _ in 0..100 {
            let job = |place: usize| {
                let component = random.below(2);
                Job {
                    component,
                    cycles: 1 + component,
                    before: (0..place).filter(|_| random.below(5) == 0).collect(),
                }
            };
            let jobs = Vec::from_iter((0..6).map(job));
            let listed = list::list(&jobs, &[1, 2]);
            assert!(
                is_ordered(&jobs, &listed)
                    && peaks(&jobs, &listed, 2)[0] <= 1
                    && peaks(&jobs, &listed, 2)[1] <= 2
            );
            let steps = length(&jobs, &list::list(&jobs, &[6, 6])) + 1;
            let forced = force::force_directed(&jobs, &[1.0, 8.0], steps);
            let is_sound =
                |starts: &Vec<usize>| is_ordered(&jobs, starts) && length(&jobs, starts) <= steps;
            let area =
                |starts: Vec<usize>| peaks(&jobs, &starts, 2)[0] + 8 * peaks(&jobs, &starts, 2)[1];
            assert!(is_sound(&forced));
            let all = (0..steps.pow(6))
                .map(|number| Vec::from_iter((0..6).map(|job| number / steps.pow(job) % steps)));
            best += usize::from(all.filter(is_sound).map(area).min() == Some(area(forced)));
        }
        assert!(best >= 70, "{best}");
    }
}
