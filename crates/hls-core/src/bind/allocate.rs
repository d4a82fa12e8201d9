//! Register allocation in Avra's sense (her section 3.2): deciding which nodes, or slots, the
//! conflict graph has.
//!
//! A value gets several slots, so that binding has more freedom to avoid self-adjacent registers.
//! Her three cases are:
//!
//! - Delayed values. A value has a slot for each cycle of its lifetime, and may move to another
//!   register between them. In a large design, the lifetime is cut only after its first cycle and
//!   before each read.
//! - Multiple targets. If several operands read a value, each gets a spare copy of the slot that
//!   it reads.
//! - Multiple sources. A variable has separate slots in each branch of a conditional. This follows
//!   from each block having its own parameters.

use std::collections::BTreeSet;
use std::ops::Range;

use bistro_ir::data_path::{Bit, Wiring};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use super::conflict_graph::{
    Branch, ConflictGraph, Origin, OutputSlot, PLAIN_SHAPE, Slot, SlotId, Target, Transfer,
};
use super::lifetimes::{Lifetime, Lifetimes, lifetimes};
use crate::graph::{Block, BlockId, Graph, Kind, NodeId, Output, SignalId, Substitution, Word};
use crate::schedule::Schedule;

/// If all lifetimes together have at most this many cycles, every cycle gets a slot. Beyond that,
/// so many slots would slow the binders down.
const MOST_CYCLE_SLOTS: usize = 1500;

/// The slots in which a value is kept.
#[derive(Clone, Default)]
struct Storage {
    /// Each slot with the first state in which it has the value, in the order of time.
    slots: Vec<(usize, SlotId)>,
    /// Whether the value is kept in the slot of an output, and so has no slots of its own.
    is_in_output: bool,
}

struct Allocator<'a> {
    graph: &'a Graph,
    conflicts: ConflictGraph,
    lifetimes: Lifetimes,
    storage: SecondaryMap<NodeId, Storage>,
    /// The number of each shape of transfer so far. In a key, the origins are numbered from 0.
    shapes: FxHashMap<Wiring<usize>, u32>,
}

/// Builds the conflict graph of a scheduled process.
pub(super) fn allocate(graph: &Graph, schedule: Schedule) -> ConflictGraph {
    let lifetimes = lifetimes(graph, &schedule);
    let operations = schedule.tasks.iter().map(|task| {
        let (operation, _) = graph.operation(task.node);
        operation
    });
    let conflicts = ConflictGraph {
        operations: operations.collect(),
        task_transfers: vec![Vec::new(); schedule.tasks.len()],
        schedule,
        slots: PrimaryMap::new(),
        transfers: Vec::new(),
        branches: Vec::new(),
        outputs: Vec::new(),
        widest: 1,
    };
    let mut allocator = Allocator {
        graph,
        conflicts,
        lifetimes,
        storage: SecondaryMap::new(),
        shapes: FxHashMap::default(),
    };

    for (id, block) in graph.blocks.iter() {
        for output in &block.outputs {
            allocator.add_output(id, output);
        }
    }
    allocator.add_values();
    for (id, block) in graph.blocks.iter() {
        allocator.add_branches(id);
        for exit in 0..block.exits.len() {
            allocator.add_edge(id, exit);
        }
    }
    for task in 0..allocator.conflicts.operations.len() {
        allocator.add_operand(task, 0);
        allocator.add_operand(task, 1);
    }

    let mut conflicts = allocator.conflicts;
    conflicts.widest = conflicts.slots.values().map(|slot| slot.width).fold(1, usize::max);
    conflicts
}

impl Allocator<'_> {
    fn output_slot(&self, signal: SignalId) -> Option<SlotId> {
        let output = self.conflicts.outputs.iter().find(|output| output.signal == signal)?;
        Some(output.slot)
    }

    /// Extends an output's slot through the states of a block.
    ///
    /// An output is wired to one register, so it has a single slot for the whole process.
    fn add_output(&mut self, block: BlockId, Output { signal, word }: &Output) {
        let slot = self.output_slot(*signal).unwrap_or_else(|| {
            let slot = self.conflicts.slots.next_key();
            let width = word.len();
            self.conflicts.slots.push(Slot { width, value: Some(slot), ..Slot::default() });
            self.conflicts.outputs.push(OutputSlot { signal: *signal, slot });
            slot
        });

        let states = self.conflicts.schedule.blocks[block].clone();
        if states.len() > 1 {
            self.add_transfer(Target::Hold(slot), whole(slot, word.len()));
        }
        self.conflicts.slots[slot].states.extend(states.clone());

        // If the output carries every bit of a parameter that is read, it can be read from there.
        let [node] = word.sources()[..] else { return };
        let mut read_bits = self.lifetimes[node].bits.clone();
        if read_bits.all(|index| word.get(index) == Some(&Bit::of(node, index)))
            && !self.storage[node].is_in_output
        {
            self.lifetimes[node].bits.start = 0;
            self.storage[node] = Storage { slots: vec![(states.start, slot)], is_in_output: true };
        }
    }

    /// Adds the slots of every value that needs a register and is not kept in an output's.
    fn add_values(&mut self) {
        let values = self.graph.blocks.values().flat_map(Block::values);
        let stored: Vec<_> = values
            .filter(|&node| !self.storage[node].is_in_output)
            .filter_map(|node| Some((node, self.lifetimes[node].states()?)))
            .collect();

        let cycles: usize = stored.iter().map(|(_, states)| states.len()).sum();
        for (node, states) in stored {
            let pieces = cut_lifetime(&self.lifetimes[node], states, cycles <= MOST_CYCLE_SLOTS);
            self.add_value(node, pieces);
        }
    }

    /// Adds a slot for each piece of a value's lifetime, and the transfers from each to the next.
    fn add_value(&mut self, node: NodeId, pieces: Vec<Range<usize>>) {
        let bits = self.lifetimes[node].bits.clone();
        let value = Some(self.conflicts.slots.next_key());
        // The first slot loads the task's result. That of a parameter is loaded in `add_edge`.
        let mut previous: Option<Wiring<Origin>> = self.lifetimes[node]
            .task
            .map(|task| bits.clone().map(|index| Bit::of(Origin::Task(task), index)).collect());

        for states in pieces {
            let slot = self.conflicts.slots.push(Slot {
                name: self.graph.nodes[node].name.clone(),
                width: bits.len(),
                states: states.clone().collect(),
                value,
                ..Slot::default()
            });
            self.storage[node].slots.push((states.start, slot));

            if let Some(word) = previous {
                self.add_transfer(Target::Load { slot, state: states.start - 1, exit: 0 }, word);
            }
            if states.len() > 1 {
                self.add_transfer(Target::Hold(slot), whole(slot, bits.len()));
            }
            previous = Some(whole(slot, bits.len()));
        }
    }

    /// Where one bit of a value can be read in a state.
    fn locate(&self, node: NodeId, index: usize, state: usize) -> Bit<Origin> {
        if let Kind::Signal(signal) = self.graph.nodes[node].kind {
            return Bit::of(Origin::Signal(signal), index);
        }
        let lifetime = &self.lifetimes[node];
        match self.storage[node].slots.iter().rfind(|&&(first_state, _)| first_state <= state) {
            Some(&(_, slot)) => Bit::of(Origin::Slot(slot), index - lifetime.bits.start),
            None => {
                let task = lifetime.task.expect("a parameter that is read has a slot");
                Bit::of(Origin::Task(task), index)
            }
        }
    }

    fn locate_word(&self, word: &Word, state: usize) -> Wiring<Origin> {
        word.substituted(|node, index| self.locate(node, index, state))
    }

    /// Records how the controller leaves each state of a block.
    fn add_branches(&mut self, id: BlockId) {
        let block = &self.graph.blocks[id];
        let states = self.conflicts.schedule.blocks[id].clone();
        let last = states.end - 1;
        for state in states.start..last {
            self.conflicts.branches.push(Branch { status: None, next: vec![state + 1] });
        }

        let status = block
            .condition
            .map(|bit| bit.substituted(|node, index| self.locate(node, index, last)));
        let block_states = &self.conflicts.schedule.blocks;
        let next = block.exits.iter().map(|edge| block_states[edge.to].start).collect();
        self.conflicts.branches.push(Branch { status, next });
    }

    /// Adds the transfers on one exit of a block, into the next block's parameters and outputs.
    fn add_edge(&mut self, id: BlockId, exit: usize) {
        let graph = self.graph;
        let block = &graph.blocks[id];
        let edge = &block.exits[exit];
        let state = self.conflicts.schedule.blocks[id].end - 1;

        let mut loads = Vec::<(SlotId, Word)>::new();
        for (parameter, argument) in graph.passed(edge) {
            let storage = &self.storage[parameter];
            if let Some(&(_, slot)) = storage.slots.first()
                && !storage.is_in_output
            {
                let bits = &argument[self.lifetimes[parameter].bits.clone()];
                loads.push((slot, bits.iter().copied().collect()));
            }
        }

        let arguments = Substitution::along(graph, edge);
        for Output { signal, word } in &graph.blocks[edge.to].outputs {
            let slot = self.output_slot(*signal).expect("every output has a slot");
            let next = Output { signal: *signal, word: arguments.word(word) };
            // An output that keeps its value reloads itself. A constant is loaded on every edge,
            // though, because nothing else would put it into the register after reset.
            if next.word.number().is_none() && block.outputs.contains(&next) {
                self.add_transfer(Target::Load { slot, state, exit }, whole(slot, next.word.len()));
            } else {
                loads.push((slot, next.word));
            }
        }

        for (slot, word) in loads {
            self.add_transfer(Target::Load { slot, state, exit }, self.locate_word(&word, state));
        }
    }

    /// Adds the transfer to one operand of a task, through a spare if the value has other readers.
    fn add_operand(&mut self, task: usize, side: usize) {
        let scheduled = &self.conflicts.schedule.tasks[task];
        let operand = &self.graph.operands(scheduled.node)[side];
        let mut word = self.locate_word(operand, scheduled.states.start);

        if let [node] = operand.sources()[..]
            && let [Origin::Slot(main)] = word.sources()[..]
            && self.lifetimes[node].readers > 1
            && !self.storage[node].is_in_output
        {
            let spare = self.add_spare(main);
            word = word.substituted(|_, index| Bit::of(Origin::Slot(spare), index));
        }
        self.add_transfer(Target::Operand { task, side }, word);
    }

    /// Adds a spare slot, which loads and holds whenever `main` does.
    fn add_spare(&mut self, main: SlotId) -> SlotId {
        let Slot { name, width, states, value, transfers, .. } = self.conflicts.slots[main].clone();
        let spare = Slot { name, width, states, value, spare_of: Some(main), ..Slot::default() };
        let spare = self.conflicts.slots.push(spare);

        for index in transfers {
            let transfer = &self.conflicts.transfers[index];
            match transfer.target {
                Target::Hold(slot) if slot == main => {
                    self.add_transfer(Target::Hold(spare), whole(spare, width));
                }
                Target::Load { slot, state, exit } if slot == main => {
                    let word = transfer.word.clone();
                    self.add_transfer(Target::Load { slot: spare, state, exit }, word);
                }
                _ => {}
            }
        }
        spare
    }

    /// Adds a transfer, and lists it under every slot and task that it touches.
    fn add_transfer(&mut self, target: Target, word: Wiring<Origin>) {
        let ConflictGraph { slots, transfers, task_transfers, .. } = &mut self.conflicts;
        let index = transfers.len();
        let origins = word.sources();
        let destination = match target {
            Target::Load { slot, .. } | Target::Hold(slot) => Origin::Slot(slot),
            Target::Operand { task, .. } => Origin::Task(task),
        };

        let others = origins.iter().copied().filter(|&origin| origin != destination);
        for touched in others.chain([destination]) {
            match touched {
                Origin::Slot(slot) => {
                    slots[slot].transfers.push(index);
                    // A read of a spare that has no register is a read of its main slot.
                    if let Some(main) = slots[slot].spare_of
                        && touched != destination
                    {
                        slots[main].transfers.push(index);
                    }
                }
                Origin::Task(task) => task_transfers[task].push(index),
                Origin::Signal(_) => {}
            }
        }

        if let Some(to) = target.slot()
            && let Some(Origin::Slot(from)) = word.plain()
            && to != from
            && slots[to].spare_of.is_none()
        {
            slots[to].neighbours.push(from);
            slots[from].neighbours.push(to);
        }

        let shape = self.shape_of(&word, &origins);
        let origins = match origins[..] {
            [] => [None, None],
            [only] => [Some(only), None],
            [first, .., last] => [Some(first), Some(last)],
        };
        self.conflicts.transfers.push(Transfer { target, word, shape, origins });
    }

    /// The [`Transfer::shape`] of a word that is wired from these origins.
    fn shape_of(&mut self, word: &Wiring<Origin>, origins: &[Origin]) -> u32 {
        if word.plain().is_some() {
            return PLAIN_SHAPE;
        }
        let pattern = word.substituted(|origin, index| {
            Bit::of(origins.iter().position(|&known| known == origin).unwrap_or(0), index)
        });
        let unused_number = self.shapes.len() as u32 + 1;
        *self.shapes.entry(pattern).or_insert(unused_number)
    }
}

/// The low `width` bits of a slot.
fn whole(slot: SlotId, width: usize) -> Wiring<Origin> {
    Wiring::whole(Origin::Slot(slot), width)
}

/// Cuts the `states` of a lifetime into the pieces that get one slot each.
fn cut_lifetime(lifetime: &Lifetime, states: Range<usize>, every_cycle: bool) -> Vec<Range<usize>> {
    let mut starts: BTreeSet<usize> =
        if every_cycle { states.clone().collect() } else { states.clone().take(2).collect() };
    starts.extend(lifetime.reads.iter().map(|read| read.start));

    // The operands of a unit that takes several cycles must stay in their registers throughout.
    starts.retain(|&cut| !lifetime.reads.iter().any(|read| read.start < cut && cut < read.end));

    let ends = starts.iter().skip(1).chain([&states.end]);
    starts.iter().zip(ends).map(|(&start, &end)| start..end).collect()
}
