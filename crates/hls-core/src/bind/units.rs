//! Moves operations between steps and units, within the same latency and the same units, before any
//! register is bound. It aims at few links between units and short lives, and for `ralloc` at no unit
//! that reads its own result in the next step, which is the self-adjacency that Avra could not avoid.

use bistro_logic::Random;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::anneal::Cooling;
use crate::graph::{Graph, Kind, NodeId};
use crate::schedule::Schedule;

/// In the units of `cost1`.
const LINK: f64 = 3.0;
const FORCED_LOOP: f64 = 25.0;
const STORED_CONDITION: f64 = 20.0;
const STEP_OF_LIFE: f64 = 1.0;

/// A value within its block.
#[derive(Clone, Default)]
struct Life {
    maker: Option<usize>,
    readers: Vec<usize>,
    is_passed_on: bool,
}

struct Search<'a> {
    schedule: &'a mut Schedule,
    forced_loop: f64,
    after: Vec<Vec<usize>>,
    lives: SecondaryMap<NodeId, Life>,
    /// For each task: the values that it touches, the pairs of maker and reader that it is in, and
    /// whether it is its block's condition.
    touched: Vec<Vec<NodeId>>,
    pairs: Vec<Vec<[usize; 2]>>,
    decides: Vec<bool>,
    busy: Vec<Vec<Option<usize>>>,
    links: FxHashMap<[usize; 2], usize>,
    /// For each unit, the pairs that force a loop around it.
    loops: Vec<usize>,
}

pub(super) fn improve(
    graph: &Graph,
    schedule: &mut Schedule,
    avoid_loops: bool,
    steps: usize,
    random: &mut Random,
) {
    if schedule.tasks.is_empty() {
        return;
    }
    let mut search = Search::new(graph, schedule, if avoid_loops { FORCED_LOOP } else { 0.0 });
    for temperature in Cooling::new(steps) {
        let Some(mut moves) = search.propose(random) else { continue };
        if search.exchange(&mut moves) > Cooling::allowance(temperature, random) {
            search.exchange(&mut moves);
        }
    }
}

/// A task, its first state and its unit.
type Move = [usize; 3];

impl<'a> Search<'a> {
    fn new(graph: &Graph, schedule: &'a mut Schedule, forced_loop: f64) -> Self {
        let count = schedule.tasks.len();
        let (mut lives, mut after, mut touched) =
            (SecondaryMap::<NodeId, Life>::new(), vec![Vec::new(); count], Vec::new());
        for (place, task) in schedule.tasks.iter().enumerate() {
            let mut read = bistro_ir::data_path::Wiring(
                graph.operation(task.node).1.iter().flat_map(|word| word.0.clone()).collect(),
            )
            .sources();
            read.retain(|&node| !matches!(graph.nodes[node].kind, Kind::Signal(_)));
            read.iter().for_each(|&node| lives[node].readers.push(place));
            lives[task.node].maker = Some(place);
            task.before.iter().for_each(|&first| after[first].push(place));
            read.push(task.node);
            touched.push(read);
        }
        let mut flows = Vec::from_iter(lives.keys().map(|node| [node; 2]));
        for (_, edge) in graph.edges() {
            for (&parameter, word) in graph.blocks[edge.to].parameters.iter().zip(&edge.arguments) {
                word.sources().into_iter().for_each(|node| lives[node].is_passed_on = true);
                flows.extend(word.sources().into_iter().map(|node| [node, parameter]));
            }
        }
        let mut pairs = vec![Vec::new(); count];
        for [made, read] in flows {
            for pair in
                lives[read].readers.iter().filter_map(|&reader| Some([lives[made].maker?, reader]))
            {
                pair[..1 + usize::from(pair[0] != pair[1])]
                    .iter()
                    .for_each(|&task| pairs[task].push(pair));
            }
        }
        let decides = schedule
            .tasks
            .iter()
            .map(|task| {
                graph.blocks[task.block].condition.and_then(|bit| bit.source()) == Some(task.node)
            })
            .collect();
        let (busy, loops) = (
            vec![vec![None; schedule.states()]; schedule.units.len()],
            vec![0; schedule.units.len()],
        );
        let mut search = Self {
            schedule,
            forced_loop,
            after,
            lives,
            touched,
            pairs,
            decides,
            busy,
            links: FxHashMap::default(),
            loops,
        };
        search.count(&Vec::from_iter(0..count), true);
        search
    }

    /// The states in which a task may start, while the others stay.
    fn frame(&self, task: usize) -> std::ops::RangeInclusive<usize> {
        let (tasks, block) =
            (&self.schedule.tasks, &self.schedule.blocks[self.schedule.tasks[task].block]);
        let first = tasks[task]
            .before
            .iter()
            .map(|&first| tasks[first].states.end)
            .fold(block.start, usize::max);
        first
            ..=self.after[task]
                .iter()
                .map(|&later| tasks[later].states.start)
                .fold(block.end, usize::min)
                - tasks[task].states.len()
    }

    fn propose(&self, random: &mut Random) -> Option<Vec<Move>> {
        let (tasks, task) = (&self.schedule.tasks, random.below(self.schedule.tasks.len()));
        let (frame, peers, own) =
            (self.frame(task), self.schedule.peers(tasks[task].unit), &tasks[task]);
        let (start, unit) = (
            frame.start() + random.below(frame.end() - frame.start() + 1),
            peers.start + random.below(peers.len()),
        );
        let mut rivals = self.busy[unit][start..start + own.states.len()]
            .iter()
            .flatten()
            .filter(|&&other| other != task);
        let Some(&rival) = rivals.next() else { return Some(vec![[task, start, unit]]) };
        let can_swap = tasks[rival].states.start == start
            && !own.before.contains(&rival)
            && !self.after[task].contains(&rival)
            && self.frame(rival).contains(&own.states.start);
        can_swap.then(|| vec![[task, start, unit], [rival, own.states.start, own.unit]])
    }

    /// Makes the moves, leaves in their place those that undo them, and returns the rise in cost.
    fn exchange(&mut self, moves: &mut [Move]) -> f64 {
        let moved = Vec::from_iter(moves.iter().map(|step| step[0]));
        let before = self.count(&moved, false);
        for [task, start, unit] in moves {
            let task = &mut self.schedule.tasks[*task];
            let states = *start..*start + task.states.len();
            (*start, *unit) = (
                std::mem::replace(&mut task.states, states).start,
                std::mem::replace(&mut task.unit, *unit),
            );
        }
        self.count(&moved, true) - before
    }

    /// Enters these tasks in the tables or takes them out, and returns their share of the cost.
    fn count(&mut self, moved: &[usize], enter: bool) -> f64 {
        let (Schedule { tasks, blocks, .. }, mut cost) = (&*self.schedule, 0.0);
        let step = |count: &mut usize| {
            *count = if enter { *count + 1 } else { *count - 1 };
            f64::from(u8::from(*count == usize::from(enter)))
        };
        for &task in moved {
            let (own, block) = (&tasks[task], &blocks[tasks[task].block]);
            self.busy[own.unit][own.states.clone()].fill(enter.then_some(task));
            cost += if self.decides[task] && own.states.end < block.end {
                STORED_CONDITION
            } else {
                0.0
            };
            for life in self.touched[task].iter().map(|&node| &self.lives[node]) {
                let ends = life
                    .readers
                    .iter()
                    .map(|&reader| tasks[reader].states.end)
                    .chain(life.is_passed_on.then_some(block.end));
                let birth = life.maker.map_or(block.start, |maker| tasks[maker].states.end);
                cost += STEP_OF_LIFE * (ends.fold(birth, usize::max) - birth) as f64;
            }
            let is_counted = |pair: &&[usize; 2]| pair[0] == task || !moved.contains(&pair[0]);
            for [maker, reader] in
                self.pairs[task].iter().filter(is_counted).map(|pair| pair.map(|task| &tasks[task]))
            {
                cost += LINK * step(self.links.entry([maker.unit, reader.unit]).or_default());
                let wraps = maker.states.end == blocks[maker.block].end
                    && reader.states.start == blocks[reader.block].start;
                if maker.unit == reader.unit && (wraps || maker.states.end == reader.states.start) {
                    cost += self.forced_loop * (0.1 + step(&mut self.loops[maker.unit]));
                }
            }
        }
        cost
    }
}
