//! Register allocation: the nodes of Avra's conflict graph, which we call slots, and the transfers
//! between them. Two slots conflict if they share a state, so those edges are not stored.
//!
//! - Delayed values: a value has a slot for each cycle of its life, and may move between them. In a
//!   large design its life is cut only after its first cycle and before each use.
//! - Multiple targets: each use of a value with several has a spare slot, a copy of the one it reads.
//! - Multiple sources: a variable has slots of its own in each branch, which meet only at the join.

use std::collections::BTreeSet;
use std::ops::Range;

use bistro_ir::data_path::{Bit, Operation, Wiring};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;

use crate::graph::{BlockId, Graph, Kind, NodeId, SignalId, Substitution, Word};
use crate::schedule::Schedule;

/// Up to so many cycles of life in all, each has its slot.
const FINE: usize = 1500;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SlotId(u32);
entity_impl!(SlotId, "slot");

/// A word that stays in one register through some states.
#[derive(Clone, Default)]
pub(crate) struct Slot {
    pub(crate) name: String,
    pub(crate) width: usize,
    pub(crate) states: Vec<usize>,
    /// The first slot of the same value in the same block.
    pub(super) value: Option<SlotId>,
    /// For a spare, the slot that is read in its place while it has no register.
    pub(super) spare_of: Option<SlotId>,
    /// The slots that it is copied from or to, unchanged.
    pub(super) neighbours: Vec<SlotId>,
    pub(super) transfers: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Slot(SlotId),
    Task(usize),
    Signal(SignalId),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// With the state and the exit on which it loads. None stands for staying through its own states.
    Slot(SlotId, Option<[usize; 2]>),
    Operand(usize, usize),
}

#[derive(Clone)]
pub(crate) struct Transfer {
    pub(crate) target: Target,
    pub(crate) word: Wiring<Origin>,
    /// Equal for transfers that one input of a multiplexer can serve, given the same sources. 0 is a plain word.
    pub(super) shape: u32,
    /// The first and the last of its sources.
    pub(super) ends: [Option<Origin>; 2],
}

#[derive(Clone)]
pub(crate) struct Conflicts {
    pub(crate) schedule: Schedule,
    /// That of each task.
    pub(crate) operations: Vec<Operation>,
    pub(crate) slots: PrimaryMap<SlotId, Slot>,
    pub(crate) transfers: Vec<Transfer>,
    /// For each state: the bit that it tests, and the states that may follow.
    pub(crate) exits: Vec<(Option<Bit<Origin>>, Vec<usize>)>,
    pub(crate) shown: Vec<(SignalId, SlotId)>,
    /// The bits of the widest slot.
    pub(super) widest: usize,
    /// The transfers to and from each task.
    pub(super) of_task: Vec<Vec<usize>>,
}

/// Where a value is kept.
#[derive(Clone, Default)]
struct Life {
    task: Option<usize>,
    bits: Range<usize>,
    /// The states in which it is read from a register, by tasks and otherwise.
    uses: Vec<Range<usize>>,
    readers: usize,
    /// Ascending, each with its first state.
    slots: Vec<(usize, SlotId)>,
    is_shown: bool,
}

struct Allocator<'a> {
    graph: &'a Graph,
    made: Conflicts,
    lives: SecondaryMap<NodeId, Life>,
    shapes: FxHashMap<Wiring<usize>, u32>,
}

impl Conflicts {
    pub(super) fn new(graph: &Graph, schedule: Schedule) -> Self {
        let (operations, of_task) = (
            schedule.tasks.iter().map(|task| graph.operation(task.node).0).collect(),
            vec![Vec::new(); schedule.tasks.len()],
        );
        let made = Self {
            schedule,
            operations,
            slots: PrimaryMap::new(),
            transfers: Vec::new(),
            exits: Vec::new(),
            shown: Vec::new(),
            widest: 1,
            of_task,
        };
        let mut allocator =
            Allocator { graph, made, lives: SecondaryMap::new(), shapes: FxHashMap::default() };
        allocator.find_uses();
        allocator.add_outputs();
        allocator.add_values();
        graph.blocks.keys().for_each(|block| allocator.add_exits(block));
        allocator.add_operands();
        allocator.made.widest =
            allocator.made.slots.values().map(|slot| slot.width).fold(1, usize::max);
        allocator.made
    }

    /// The slots that a controller tests or an output shows, and the tasks that it tests.
    pub(super) fn seen(&self) -> impl Iterator<Item = Origin> {
        self.exits
            .iter()
            .filter_map(|exit| exit.0?.source())
            .chain(self.shown.iter().map(|shown| Origin::Slot(shown.1)))
    }
}

impl Allocator<'_> {
    fn birth(&self, node: NodeId, block: BlockId) -> usize {
        self.lives[node].task.map_or(self.made.schedule.blocks[block].start, |task| {
            self.made.schedule.tasks[task].states.end
        })
    }

    fn find_uses(&mut self) {
        let (graph, schedule) = (self.graph, self.made.schedule.clone());
        let note = |lives: &mut SecondaryMap<NodeId, Life>,
                    bits: &[Bit<NodeId>],
                    states: Range<usize>| {
            for bit in bits {
                let Bit::Of { source, index, .. } = *bit else { continue };
                let (life, index) = (&mut lives[source], usize::from(index));
                if life.task.is_none_or(|task| schedule.tasks[task].states.end <= states.start) {
                    life.bits = if life.uses.is_empty() {
                        index..index + 1
                    } else {
                        life.bits.start.min(index)..life.bits.end.max(index + 1)
                    };
                    life.uses.extend((life.uses.last() != Some(&states)).then(|| states.clone()));
                }
            }
        };
        for (place, task) in schedule.tasks.iter().enumerate() {
            self.lives[task.node].task = Some(place);
            for word in graph.operation(task.node).1 {
                note(&mut self.lives, word, task.states.clone());
                word.sources().into_iter().for_each(|node| self.lives[node].readers += 1);
            }
        }
        for (id, block) in graph.blocks.iter() {
            let words = block.exits.iter().flat_map(|edge| &edge.arguments).map(|word| &word[..]);
            words.chain([block.condition.as_slice()]).for_each(|bits| {
                note(&mut self.lives, bits, schedule.blocks[id].end - 1..schedule.blocks[id].end)
            });
        }
    }

    fn output(&self, signal: SignalId) -> Option<SlotId> {
        self.made.shown.iter().find(|shown| shown.0 == signal).map(|shown| shown.1)
    }

    /// An output has one slot for all the states that show it. A parameter that it shows needs no other.
    fn add_outputs(&mut self) {
        for (id, (signal, word)) in self
            .graph
            .blocks
            .iter()
            .flat_map(|(id, block)| block.shows.iter().map(move |shown| (id, shown)))
        {
            let slot = self.output(*signal).unwrap_or_else(|| {
                let slot = self.made.slots.push(Slot {
                    width: word.len(),
                    value: Some(self.made.slots.next_key()),
                    ..Slot::default()
                });
                self.made.shown.push((*signal, slot));
                slot
            });
            let states = self.made.schedule.blocks[id].clone();
            if states.len() > 1 {
                self.transfer(
                    Target::Slot(slot, None),
                    Wiring::whole(Origin::Slot(slot), word.len()),
                );
            }
            self.made.slots[slot].states.extend(states.clone());
            if let [node] = word.sources()[..]
                && self.lives[node]
                    .bits
                    .clone()
                    .all(|index| word.get(index) == Some(&Bit::of(node, index)))
                && !self.lives[node].is_shown
            {
                let life = &mut self.lives[node];
                (life.is_shown, life.bits.start, life.slots) =
                    (true, 0, vec![(states.start, slot)]);
            }
        }
    }

    fn add_values(&mut self) {
        let nodes = self.graph.blocks.iter().flat_map(|(id, block)| {
            block.parameters.iter().chain(&block.operations).map(move |&node| (id, node))
        });
        let span = |(block, node): (BlockId, NodeId)| {
            Some((
                node,
                self.birth(node, block)
                    ..self.lives[node].uses.iter().map(|states| states.end).max()?,
            ))
        };
        let spans =
            Vec::from_iter(nodes.filter(|&(_, node)| !self.lives[node].is_shown).filter_map(span));
        let is_fine = spans.iter().map(|span| span.1.len()).sum::<usize>() <= FINE;
        for (node, states) in spans {
            let Life { uses, bits, task, .. } = self.lives[node].clone();
            let mut cuts = BTreeSet::from_iter(
                states
                    .clone()
                    .take(if is_fine { usize::MAX } else { 2 })
                    .chain(uses.iter().map(|states| states.start)),
            );
            // The operands of a slow unit must stand still.
            cuts.retain(|&cut| !uses.iter().any(|states| states.start < cut && cut < states.end));
            let (name, value) =
                (self.graph.nodes[node].name.clone(), Some(self.made.slots.next_key()));
            let mut from = task.map(|task| {
                Wiring::from_iter(bits.clone().map(|index| Bit::of(Origin::Task(task), index)))
            });
            for (&first, &end) in cuts.iter().zip(cuts.iter().skip(1).chain([&states.end])) {
                let slot = self.made.slots.push(Slot {
                    name: name.clone(),
                    width: bits.len(),
                    states: (first..end).collect(),
                    value,
                    ..Slot::default()
                });
                self.lives[node].slots.push((first, slot));
                let own = Wiring::whole(Origin::Slot(slot), bits.len());
                from.replace(own.clone())
                    .into_iter()
                    .for_each(|word| self.transfer(Target::Slot(slot, Some([first - 1, 0])), word));
                (end - first > 1).then(|| self.transfer(Target::Slot(slot, None), own));
            }
        }
    }

    /// A bit as it is to be had in a state.
    fn find(&self, node: NodeId, index: usize, state: usize) -> Bit<Origin> {
        let life = &self.lives[node];
        match (
            &self.graph.nodes[node].kind,
            life.slots.iter().rfind(|slot| slot.0 <= state),
            life.task,
        ) {
            (Kind::Signal(signal), ..) => Bit::of(Origin::Signal(*signal), index),
            (_, Some(&(_, slot)), _) => Bit::of(Origin::Slot(slot), index - life.bits.start),
            (_, None, Some(task)) => Bit::of(Origin::Task(task), index),
            (_, None, None) => unreachable!("a parameter that is read has a slot"),
        }
    }

    fn add_exits(&mut self, id: BlockId) {
        let (graph, states) = (self.graph, self.made.schedule.blocks[id].clone());
        let (block, last) = (&graph.blocks[id], states.end - 1);
        self.made.exits.extend((states.start..last).map(|state| (None, vec![state + 1])));
        let status =
            block.condition.map(|bit| bit.substituted(|node, index| self.find(node, index, last)));
        self.made.exits.push((
            status,
            block.exits.iter().map(|edge| self.made.schedule.blocks[edge.to].start).collect(),
        ));
        for (exit, edge) in block.exits.iter().enumerate() {
            let mut loads = Vec::<(SlotId, Word)>::new();
            for (&node, word) in graph.blocks[edge.to]
                .parameters
                .iter()
                .zip(&edge.arguments)
                .filter(|pair| !self.lives[*pair.0].is_shown)
            {
                loads.extend(self.lives[node].slots.first().map(|first| {
                    (first.1, word[self.lives[node].bits.clone()].iter().copied().collect())
                }));
            }
            let along = Substitution::along(graph, edge);
            for (signal, word) in &graph.blocks[edge.to].shows {
                let (slot, word) =
                    (self.output(*signal).expect("every output has a slot"), along.word(word));
                // A constant is loaded again and again, since nothing else would load it after reset.
                match word.number().is_none() && block.shows.contains(&(*signal, word.clone())) {
                    true => self.transfer(
                        Target::Slot(slot, Some([last, exit])),
                        Wiring::whole(Origin::Slot(slot), word.len()),
                    ),
                    false => loads.push((slot, word)),
                }
            }
            for (slot, word) in loads {
                self.transfer(
                    Target::Slot(slot, Some([last, exit])),
                    word.substituted(|node, index| self.find(node, index, last)),
                );
            }
        }
    }

    fn add_operands(&mut self) {
        for (task, side) in
            (0..self.made.schedule.tasks.len()).flat_map(|task| [(task, 0), (task, 1)])
        {
            let own = &self.made.schedule.tasks[task];
            let given = &self.graph.operation(own.node).1[side];
            let mut word =
                given.substituted(|node, index| self.find(node, index, own.states.start));
            if let ([node], [Origin::Slot(main)]) = (&given.sources()[..], &word.sources()[..])
                && self.lives[*node].readers > 1
                && !self.lives[*node].is_shown
            {
                let spare = self.add_spare(*main);
                word = word.substituted(|_, index| Bit::of(Origin::Slot(spare), index));
            }
            self.transfer(Target::Operand(task, side), word);
        }
    }

    fn add_spare(&mut self, main: SlotId) -> SlotId {
        let copy = Slot {
            spare_of: Some(main),
            neighbours: Vec::new(),
            transfers: Vec::new(),
            ..self.made.slots[main].clone()
        };
        let (spare, width) = (self.made.slots.push(copy), self.made.slots[main].width);
        for place in self.made.slots[main].transfers.clone() {
            match self.made.transfers[place].target {
                Target::Slot(slot, None) if slot == main => self
                    .transfer(Target::Slot(spare, None), Wiring::whole(Origin::Slot(spare), width)),
                Target::Slot(slot, edge) if slot == main => self
                    .transfer(Target::Slot(spare, edge), self.made.transfers[place].word.clone()),
                _ => {}
            }
        }
        spare
    }

    fn transfer(&mut self, target: Target, word: Wiring<Origin>) {
        let (Conflicts { slots, transfers, of_task, .. }, sources) =
            (&mut self.made, word.sources());
        let own = match target {
            Target::Slot(slot, _) => Origin::Slot(slot),
            Target::Operand(task, _) => Origin::Task(task),
        };
        for origin in sources.iter().chain(Some(&own).filter(|own| !sources.contains(own))) {
            match *origin {
                Origin::Slot(slot) => {
                    let main = slots[slot].spare_of.filter(|_| *origin != own);
                    [slot]
                        .into_iter()
                        .chain(main)
                        .for_each(|slot| slots[slot].transfers.push(transfers.len()));
                }
                Origin::Task(task) => of_task[task].push(transfers.len()),
                Origin::Signal(_) => {}
            }
        }
        if let (Origin::Slot(to), Some(Origin::Slot(from))) = (own, word.plain())
            && to != from
            && slots[to].spare_of.is_none()
        {
            [[to, from], [from, to]]
                .into_iter()
                .for_each(|[slot, other]| slots[slot].neighbours.push(other));
        }
        let (count, pattern) = (
            self.shapes.len() as u32,
            word.substituted(|origin, index| {
                Bit::of(sources.iter().position(|known| *known == origin).unwrap_or(0), index)
            }),
        );
        let shape = if word.plain().is_some() {
            0
        } else {
            *self.shapes.entry(pattern).or_insert(count + 1)
        };
        transfers.push(Transfer {
            target,
            word,
            shape,
            ends: [sources.first().copied(), sources.get(1..).and_then(<[_]>::last).copied()],
        });
    }
}
