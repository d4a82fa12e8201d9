//! Scheduling: chooses the components, the number of functional units of each, and the control
//! step of every operation.
//!
//! For each way of selecting a component for each kind of operation, the method is:
//!
//! 1. Schedule every block by [force-directed scheduling](force), or by [list scheduling](list) if
//!    the forces need more units than `--units` allows.
//! 2. Take units away, the largest first, for as long as a list schedule still fits the steps.
//! 3. Shorten each block as far as list scheduling can on the units that are left.
//!
//! Only one block of a process runs at a time, so the blocks share their units. An operation never
//! reads a result of its own control step: there is no chaining.

mod force;
mod job;
mod list;
mod tasks;

use std::collections::BTreeSet;

use bistro_ir::{Error, Result};

use self::force::force_directed;
use self::job::{Job, Selection, fits, jobs_of, length, units_needed};
use self::list::list_schedule;
pub(crate) use self::tasks::{Schedule, Task};
use crate::components::Component;
use crate::graph::Graph;
use crate::limits;
use crate::options::Options;

/// Bounds the selections of components that are tried, times the operations that each schedules.
const SELECTION_BUDGET: usize = 8000;

/// The number of units of a component that `--units` does not limit.
const UNLIMITED: usize = usize::MAX / 2;

/// The schedule of one block.
#[derive(Clone)]
struct BlockPlan {
    /// The first control step of each job.
    starts: Vec<usize>,
    /// The control steps that the block may take.
    step_limit: usize,
}

/// Schedules one process.
///
/// With `--steps`, the schedule with the least area of units wins. Without it the fewest steps win,
/// and area breaks ties.
pub(crate) fn schedule(
    graph: &Graph,
    library: &[Component],
    options: &Options,
) -> Result<Schedule> {
    let rank = |schedule: &Schedule| {
        let steps = if options.steps.is_some() { 0 } else { schedule.longest_block() };
        let area: f64 = schedule.units.iter().map(|&component| library[component].area).sum();
        // The bits of positive floating-point numbers are in the order of their values.
        (steps, area.to_bits(), schedule.states())
    };

    // If every selection fails, the first one's error is reported.
    let best = selections(graph, library)?
        .iter()
        .map(|selection| schedule_selection(graph, library, selection, options))
        .min_by_key(|result| (result.is_err(), result.as_ref().ok().map(rank)))
        .expect("some component has each operation")?;
    limits::STATES.check(best.states())?;
    Ok(best)
}

/// The ways to select a component for each kind of operation. Fast and small ones come first.
fn selections(graph: &Graph, library: &[Component]) -> Result<Vec<Selection>> {
    let mut kinds = BTreeSet::new();
    let mut operations = 0;
    for &node in graph.blocks.values().flat_map(|block| &block.operations) {
        let (operation, _) = graph.operation(node);
        kinds.insert(operation);
        operations += 1;
    }
    limits::OPERATIONS.check(operations)?;

    let mut selections = vec![Selection::new()];
    for operation in kinds {
        let mut components: Vec<_> = (0..library.len())
            .filter(|&component| library[component].operations.contains(&operation))
            .collect();
        components.sort_by(|&a, &b| {
            let by_speed = library[a].cycles().cmp(&library[b].cycles());
            by_speed.then(library[a].area.total_cmp(&library[b].area))
        });

        let extended = components.iter().flat_map(|&component| {
            selections.iter().cloned().map(move |mut selection| {
                selection.insert(operation, component);
                selection
            })
        });
        selections = extended.take(SELECTION_BUDGET / operations + 1).collect();
    }
    Ok(selections)
}

/// Schedules every block with one selection of components.
fn schedule_selection(
    graph: &Graph,
    library: &[Component],
    selection: &Selection,
    options: &Options,
) -> Result<Schedule> {
    let blocks: Vec<_> =
        graph.blocks.values().map(|block| jobs_of(graph, block, library, selection)).collect();
    let areas: Vec<_> = library.iter().map(|component| component.area).collect();
    let unit_limits: Vec<_> =
        library.iter().map(|component| unit_limit(component, options)).collect();

    let mut plans = Vec::new();
    for jobs in &blocks {
        plans.push(plan_block(jobs, &areas, &unit_limits, options)?);
    }

    let units = remove_units(&blocks, &mut plans, &areas);

    let mut starts = Vec::new();
    for (jobs, plan) in blocks.iter().zip(plans) {
        let listed = list_schedule(jobs, &units);
        let is_shorter = length(jobs, &listed) < length(jobs, &plan.starts);
        starts.push(if is_shorter { listed } else { plan.starts });
    }
    Ok(Schedule::new(graph, library, &blocks, &starts))
}

/// The most functional units of a component that `--units` allows. Its last mention counts.
fn unit_limit(component: &Component, options: &Options) -> usize {
    let limit = options.units.iter().rfind(|(name, _)| *name == component.name);
    limit.map_or(UNLIMITED, |&(_, count)| count)
}

/// Schedules one block within `--steps` and `--units`.
fn plan_block(
    jobs: &[Job],
    areas: &[f64],
    unit_limits: &[usize],
    options: &Options,
) -> Result<BlockPlan> {
    let steps_with =
        |units_each| length(jobs, &list_schedule(jobs, &vec![units_each; areas.len()]));
    let listed = list_schedule(jobs, unit_limits);
    let listed_steps = length(jobs, &listed);

    let step_limit = match options.steps {
        // More steps than one unit of each component needs would save nothing.
        Some(steps) => usize::from(steps.get()).min(steps_with(1)),
        None => listed_steps,
    };
    limits::STATES.check(step_limit)?;
    let critical_path = steps_with(jobs.len());
    if step_limit < critical_path {
        let cause = format!("the longest chain of operations takes {critical_path} steps");
        return Err(
            Error::infeasible(cause).remedy(format!("give --steps {critical_path} or more"))
        );
    }

    let forced = force_directed(jobs, areas, step_limit);
    if fits(jobs, &forced, unit_limits) {
        Ok(BlockPlan { starts: forced, step_limit })
    } else if listed_steps <= step_limit {
        Ok(BlockPlan { starts: listed, step_limit })
    } else {
        let cause =
            format!("with so few units, the shortest schedule found has {listed_steps} steps");
        Err(Error::infeasible(cause).remedy("raise --steps or --units"))
    }
}

/// Takes functional units away, the largest first, while every block still fits its steps. Returns
/// the number of units that are left of each component.
///
/// Forces only estimate the need for units, so this can save some.
fn remove_units(blocks: &[Vec<Job>], plans: &mut Vec<BlockPlan>, areas: &[f64]) -> Vec<usize> {
    let mut units = vec![0; areas.len()];
    for (jobs, plan) in blocks.iter().zip(plans.iter()) {
        for (count, needed) in units.iter_mut().zip(units_needed(jobs, &plan.starts, areas.len())) {
            *count = needed.max(*count);
        }
    }

    let mut largest_first: Vec<_> = (0..areas.len()).collect();
    largest_first.sort_by(|&a, &b| areas[b].total_cmp(&areas[a]));
    for component in largest_first {
        while units[component] > 1 {
            let mut fewer = units.clone();
            fewer[component] -= 1;
            let replanned =
                blocks.iter().zip(plans.iter()).map(|(jobs, plan)| replan(jobs, plan, &fewer));
            let Some(replanned) = replanned.collect() else { break };
            *plans = replanned;
            units = fewer;
        }
    }
    units
}

/// A plan for a block on these units within the step limit of `plan`, if one is found.
fn replan(jobs: &[Job], plan: &BlockPlan, units: &[usize]) -> Option<BlockPlan> {
    if fits(jobs, &plan.starts, units) {
        return Some(plan.clone());
    }
    let starts = list_schedule(jobs, units);
    (length(jobs, &starts) <= plan.step_limit).then_some(BlockPlan { starts, ..*plan })
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    const JOBS: usize = 6;
    /// Component 0 is small and takes one step. Component 1 is large and takes two.
    const AREAS: [usize; 2] = [1, 8];

    fn random_jobs(random: &mut Random) -> Vec<Job> {
        let job = |index: usize| {
            let component = random.below(AREAS.len());
            let predecessors = (0..index).filter(|_| random.below(5) == 0).collect();
            Job { component, cycles: 1 + component, predecessors }
        };
        (0..JOBS).map(job).collect()
    }

    fn respects_dependences(jobs: &[Job], starts: &[usize]) -> bool {
        jobs.iter().zip(starts).all(|(job, &start)| {
            job.predecessors.iter().all(|&first| starts[first] + jobs[first].cycles <= start)
        })
    }

    fn area(jobs: &[Job], starts: &[usize]) -> usize {
        let units = units_needed(jobs, starts, AREAS.len());
        units.iter().zip(AREAS).map(|(count, area)| count * area).sum()
    }

    /// Tries every start of every job.
    fn least_area(jobs: &[Job], steps: usize) -> Option<usize> {
        let starts_of = |number: usize| -> Vec<usize> {
            (0..JOBS as u32).map(|job| number / steps.pow(job) % steps).collect()
        };
        (0..steps.pow(JOBS as u32))
            .map(starts_of)
            .filter(|starts| respects_dependences(jobs, starts) && length(jobs, starts) <= steps)
            .map(|starts| area(jobs, &starts))
            .min()
    }

    #[test]
    fn a_list_schedule_respects_the_dependences_and_the_units() {
        let random = &mut Random::new(1);
        for _ in 0..100 {
            let jobs = random_jobs(random);
            let starts = list_schedule(&jobs, &[1, 2]);
            assert!(respects_dependences(&jobs, &starts));
            assert!(fits(&jobs, &starts, &[1, 2]));
        }
    }

    #[test]
    fn forces_keep_the_step_limit_and_mostly_find_the_least_area() {
        let random = &mut Random::new(1);
        let mut optimal = 0;
        for _ in 0..100 {
            let jobs = random_jobs(random);
            let steps = length(&jobs, &list_schedule(&jobs, &[JOBS, JOBS])) + 1;
            let starts = force_directed(&jobs, &AREAS.map(|area| area as f64), steps);
            assert!(respects_dependences(&jobs, &starts));
            assert!(length(&jobs, &starts) <= steps);
            optimal += usize::from(least_area(&jobs, steps) == Some(area(&jobs, &starts)));
        }
        assert!(optimal >= 70, "{optimal}");
    }
}
