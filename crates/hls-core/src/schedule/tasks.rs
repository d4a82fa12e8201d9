//! A finished schedule: the controller states and the functional unit of every operation.

use std::ops::Range;

use cranelift_entity::PrimaryMap;

use super::job::{Job, length};
use crate::components::Component;
use crate::graph::{BlockId, Graph, NodeId};

/// A scheduled operation. A task is known by its index in [`Schedule::tasks`].
#[derive(Clone)]
pub(crate) struct Task {
    pub(crate) node: NodeId,
    pub(crate) block: BlockId,
    /// The states in which the operation runs. Its result is ready at the end of the last.
    pub(crate) states: Range<usize>,
    /// The functional unit, which binding may exchange for another of the same component.
    pub(crate) unit: usize,
    /// Whether binding may swap the two operands.
    pub(crate) may_swap: bool,
    /// The tasks that must end before this one starts.
    pub(crate) predecessors: Vec<usize>,
}

/// The schedule of one process. Each control step of each block is one state of the controller.
#[derive(Clone)]
pub(crate) struct Schedule {
    pub(crate) tasks: Vec<Task>,
    /// For each functional unit, the index of its component in the library. They ascend.
    pub(crate) units: Vec<usize>,
    /// The states of each block. The blocks follow each other without gaps.
    pub(crate) blocks: PrimaryMap<BlockId, Range<usize>>,
}

impl Schedule {
    /// Numbers the states of all blocks, and gives each operation a functional unit.
    ///
    /// `jobs` and `starts` have an entry for each block of the graph.
    pub(super) fn new(
        graph: &Graph,
        library: &[Component],
        jobs: &[Vec<Job>],
        starts: &[Vec<usize>],
    ) -> Self {
        let mut schedule = Self { tasks: Vec::new(), units: Vec::new(), blocks: PrimaryMap::new() };
        for (jobs, starts) in jobs.iter().zip(starts) {
            schedule.add_block(graph, library, jobs, starts);
        }
        let components: Vec<_> = jobs.iter().flatten().map(|job| job.component).collect();
        schedule.assign_units(&components);
        schedule
    }

    fn add_block(&mut self, graph: &Graph, library: &[Component], jobs: &[Job], starts: &[usize]) {
        let first_state = self.states();
        let first_task = self.tasks.len();
        let block = self.blocks.push(first_state..first_state + length(jobs, starts));

        for ((job, start), &node) in jobs.iter().zip(starts).zip(&graph.blocks[block].operations) {
            let (operation, _) = graph.operation(node);
            let start = first_state + start;
            self.tasks.push(Task {
                node,
                block,
                states: start..start + job.cycles,
                unit: 0,
                may_swap: library[job.component].may_swap(operation),
                predecessors: job.predecessors.iter().map(|job| first_task + job).collect(),
            });
        }
    }

    /// Gives each task the first free unit of its component, as Avra's Odin does, and adds a unit
    /// when none is free. `components` has the component of each task.
    fn assign_units(&mut self, components: &[usize]) {
        let mut order: Vec<_> = components.iter().copied().zip(&mut self.tasks).collect();
        order.sort_by_key(|(component, task)| (*component, task.states.start));

        let mut free_from = Vec::new();
        for (component, task) in order {
            let free_unit = (0..self.units.len()).find(|&unit| {
                self.units[unit] == component && free_from[unit] <= task.states.start
            });
            task.unit = free_unit.unwrap_or(self.units.len());
            if free_unit.is_none() {
                self.units.push(component);
                free_from.push(0);
            }
            free_from[task.unit] = task.states.end;
        }
    }

    /// The number of states of the controller.
    pub(crate) fn states(&self) -> usize {
        self.blocks.values().last().map_or(0, |last| last.end)
    }

    /// The control steps of the longest block.
    pub(crate) fn longest_block(&self) -> usize {
        self.blocks.values().map(Range::len).max().unwrap_or(0)
    }

    /// Whether a state is the last of its block.
    pub(crate) fn ends_block(&self, state: usize) -> bool {
        let blocks = self.blocks.values().as_slice();
        blocks.binary_search_by_key(&(state + 1), |block| block.end).is_ok()
    }

    /// All functional units of the same component as `unit`, which is among them.
    pub(crate) fn interchangeable_units(&self, unit: usize) -> Range<usize> {
        let component = self.units[unit];
        let start = self.units.partition_point(|&other| other < component);
        let end = self.units.partition_point(|&other| other <= component);
        start..end
    }
}
