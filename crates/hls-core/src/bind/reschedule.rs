//! Moves operations between control steps and between functional units, before any register is
//! bound. The blocks keep their lengths, and no unit is added.
//!
//! The method is simulated annealing. Its cost predicts what binding will need: few pairs of units
//! that pass values to each other, and short lifetimes. For the `ralloc` binder it also avoids a
//! unit that reads its own result in the very next step. That forces a self-adjacent register,
//! which Avra's binder cannot avoid because it takes the schedule as given (her section 3.2).

use std::ops::RangeInclusive;

use bistro_ir::data_path::Wiring;
use bistro_logic::Random;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::cooling::{allowed_rise, temperatures};
use super::counter::Change;
use crate::graph::{Graph, NodeId};
use crate::schedule::{Schedule, Task};

/// The cost of one unit passing any values to another: about one multiplexer input, which with its
/// interconnection and its control signal is 3 in `cost1`.
const LINK_COST: f64 = 3.0;
/// The cost of a unit that must have a self-adjacent register.
const FORCED_LOOP_COST: f64 = 25.0;
/// The share of that cost which each such value adds, so that removing one of several is a gain.
const FORCED_LOOP_SHARE: f64 = 0.1;
/// The cost of a branch condition that is ready before its block's last step, and needs a register.
const STORED_CONDITION_COST: f64 = 20.0;
/// The cost of keeping a value for one more step.
const LIFETIME_STEP_COST: f64 = 1.0;

/// The tasks that make and read a value.
#[derive(Clone, Default)]
struct Value {
    producer: Option<usize>,
    readers: Vec<usize>,
    /// Whether an edge passes it to another block, so that it lives to the end of its own.
    is_passed_on: bool,
}

/// A task's result going to another task, in the same block or across one edge.
#[derive(Clone, Copy)]
struct Flow {
    producer: usize,
    reader: usize,
}

/// What the cost of one task's place depends on.
#[derive(Clone, Default)]
struct Dependences {
    successors: Vec<usize>,
    /// The stored values that the task reads, and then the value that it makes.
    values: Vec<NodeId>,
    /// The flows that start or end at the task.
    flows: Vec<Flow>,
    /// Whether its result is the branch condition of its block.
    is_condition: bool,
}

/// A new place for a task.
#[derive(Clone, Copy)]
struct Move {
    task: usize,
    start: usize,
    unit: usize,
}

struct Search<'a> {
    schedule: &'a mut Schedule,
    forced_loop_cost: f64,
    values: SecondaryMap<NodeId, Value>,
    dependences: Vec<Dependences>,
    /// For each unit, the task that it runs in each state.
    task_in_state: Vec<Vec<Option<usize>>>,
    /// The number of flows from each unit to each unit.
    links: FxHashMap<(usize, usize), usize>,
    /// For each unit, the number of flows that force a self-adjacent register around it.
    forced_loops: Vec<usize>,
}

/// Tries so many random moves on a schedule.
pub(super) fn reschedule(
    graph: &Graph,
    schedule: &mut Schedule,
    avoid_self_adjacency: bool,
    moves: usize,
    random: &mut Random,
) {
    if schedule.tasks.is_empty() {
        return;
    }
    let forced_loop_cost = if avoid_self_adjacency { FORCED_LOOP_COST } else { 0.0 };
    let mut search = Search::new(graph, schedule, forced_loop_cost);
    for temperature in temperatures(moves) {
        let Some(mut proposal) = search.propose(random) else { continue };
        let rise = search.exchange(&mut proposal);
        if rise > allowed_rise(temperature, random) {
            search.exchange(&mut proposal);
        }
    }
}

impl<'a> Search<'a> {
    fn new(graph: &Graph, schedule: &'a mut Schedule, forced_loop_cost: f64) -> Self {
        let mut search = Self {
            forced_loop_cost,
            values: SecondaryMap::new(),
            dependences: vec![Dependences::default(); schedule.tasks.len()],
            task_in_state: vec![vec![None; schedule.states()]; schedule.units.len()],
            links: FxHashMap::default(),
            forced_loops: vec![0; schedule.units.len()],
            schedule,
        };
        search.find_dependences(graph);
        search.find_flows(graph);

        let all_tasks: Vec<_> = (0..search.schedule.tasks.len()).collect();
        search.count(&all_tasks, Change::Add);
        search
    }

    fn find_dependences(&mut self, graph: &Graph) {
        for (index, task) in self.schedule.tasks.iter().enumerate() {
            let operand_bits = graph.operands(task.node).iter().flat_map(|word| word.iter());
            let mut values = operand_bits.copied().collect::<Wiring<_>>().sources();
            values.retain(|&node| !graph.is_signal(node));
            for &node in &values {
                self.values[node].readers.push(index);
            }
            self.values[task.node].producer = Some(index);
            values.push(task.node);

            let condition = graph.blocks[task.block].condition.and_then(|bit| bit.source());
            self.dependences[index].values = values;
            self.dependences[index].is_condition = condition == Some(task.node);
            for &predecessor in &task.predecessors {
                self.dependences[predecessor].successors.push(index);
            }
        }
    }

    fn find_flows(&mut self, graph: &Graph) {
        for node in self.values.keys() {
            self.add_flows(node, node);
        }
        for (parameter, argument) in graph.edges().flat_map(|(_, edge)| graph.passed(edge)) {
            for node in argument.sources() {
                self.values[node].is_passed_on = true;
                self.add_flows(node, parameter);
            }
        }
    }

    /// Adds a flow from the producer of the value `made` to each reader of the value `read`.
    fn add_flows(&mut self, made: NodeId, read: NodeId) {
        let Some(producer) = self.values[made].producer else { return };
        for &reader in &self.values[read].readers {
            self.dependences[producer].flows.push(Flow { producer, reader });
            if reader != producer {
                self.dependences[reader].flows.push(Flow { producer, reader });
            }
        }
    }

    /// The states in which a task may start while all other tasks stay where they are.
    fn time_frame(&self, task: usize) -> RangeInclusive<usize> {
        let tasks = &self.schedule.tasks;
        let block = &self.schedule.blocks[tasks[task].block];
        let predecessors = tasks[task].predecessors.iter();
        let successors = self.dependences[task].successors.iter();

        let earliest =
            predecessors.map(|&other| tasks[other].states.end).fold(block.start, usize::max);
        let latest_end =
            successors.map(|&other| tasks[other].states.start).fold(block.end, usize::min);
        earliest..=latest_end - tasks[task].states.len()
    }

    /// Moves a random task to a random start and unit. A task that is in the way swaps places with
    /// it, or else there is no move.
    fn propose(&self, random: &mut Random) -> Option<Vec<Move>> {
        let tasks = &self.schedule.tasks;
        let task = random.below(tasks.len());
        let old = &tasks[task];
        let frame = self.time_frame(task);
        let able = self.schedule.interchangeable_units(old.unit);
        let start = frame.start() + random.below(frame.end() - frame.start() + 1);
        let unit = able.start + random.below(able.len());
        let moved = Move { task, start, unit };

        let occupants = &self.task_in_state[unit][start..start + old.states.len()];
        let Some(&rival) = occupants.iter().flatten().find(|&&other| other != task) else {
            return Some(vec![moved]);
        };
        let can_swap = tasks[rival].states.start == start
            && !old.predecessors.contains(&rival)
            && !self.dependences[task].successors.contains(&rival)
            && self.time_frame(rival).contains(&old.states.start);
        can_swap.then(|| vec![moved, Move { task: rival, start: old.states.start, unit: old.unit }])
    }

    /// Makes the moves, overwrites them with the moves that undo them, and returns the rise in
    /// cost.
    fn exchange(&mut self, moves: &mut [Move]) -> f64 {
        let moved: Vec<_> = moves.iter().map(|step| step.task).collect();
        let before = self.count(&moved, Change::Remove);
        for step in moves {
            let task = &mut self.schedule.tasks[step.task];
            let undo = Move { task: step.task, start: task.states.start, unit: task.unit };
            task.states = step.start..step.start + task.states.len();
            task.unit = step.unit;
            *step = undo;
        }
        self.count(&moved, Change::Add) - before
    }

    /// Enters some tasks in the tables or takes them out, and returns their share of the cost.
    fn count(&mut self, moved: &[usize], change: Change) -> f64 {
        let schedule = &*self.schedule;
        let mut cost = 0.0;
        for &index in moved {
            let task = &schedule.tasks[index];
            let dependences = &self.dependences[index];
            self.task_in_state[task.unit][task.states.clone()].fill(change.occupant(index));

            if dependences.is_condition && task.states.end < schedule.blocks[task.block].end {
                cost += STORED_CONDITION_COST;
            }
            for &node in &dependences.values {
                cost += LIFETIME_STEP_COST * lifetime(schedule, task, &self.values[node]) as f64;
            }

            for flow in &dependences.flows {
                // A flow between two moved tasks is counted once, with its producer.
                if flow.producer != index && moved.contains(&flow.producer) {
                    continue;
                }
                let producer = &schedule.tasks[flow.producer];
                let reader = &schedule.tasks[flow.reader];
                if change.apply(self.links.entry((producer.unit, reader.unit)).or_default()) {
                    cost += LINK_COST;
                }
                if forces_self_adjacency(schedule, producer, reader) {
                    let is_only_one = change.apply(&mut self.forced_loops[producer.unit]);
                    let share = FORCED_LOOP_SHARE + if is_only_one { 1.0 } else { 0.0 };
                    cost += self.forced_loop_cost * share;
                }
            }
        }
        cost
    }
}

/// The steps for which a register must hold a value that `task` makes or reads.
fn lifetime(schedule: &Schedule, task: &Task, value: &Value) -> usize {
    let block = &schedule.blocks[task.block];
    let birth = value.producer.map_or(block.start, |producer| schedule.tasks[producer].states.end);
    let read_ends = value.readers.iter().map(|&reader| schedule.tasks[reader].states.end);
    let death = read_ends.chain(value.is_passed_on.then_some(block.end)).fold(birth, usize::max);
    death - birth
}

/// Whether a unit reads its own result in the next cycle, so that one register must both take the
/// result and feed the unit.
fn forces_self_adjacency(schedule: &Schedule, producer: &Task, reader: &Task) -> bool {
    let follows_in_block = producer.states.end == reader.states.start;
    let follows_across_edge = producer.states.end == schedule.blocks[producer.block].end
        && reader.states.start == schedule.blocks[reader.block].start;
    producer.unit == reader.unit && (follows_in_block || follows_across_edge)
}
