//! The random moves of the annealer. A value changes its register for all or part of its lifetime,
//! or an operation changes its functional unit and perhaps the order of its operands.
//!
//! A move to a wholly random place seldom saves anything. So most moves follow the existing
//! connections to a register or a unit that could share a multiplexer input.

use bistro_ir::data_path::{StoreId, UnitId};
use bistro_logic::Random;
use cranelift_entity::EntityRef;

use super::binding::TaskBinding;
use super::conflict_graph::{Origin, Slot, SlotId, Target};
use super::tracked::{Edit, TrackedBinding};

/// The most slots that one move may change. A longer move is slow, and is rarely accepted.
const MOST_SLOTS_MOVED: usize = 48;
/// The tries at following connections to a promising register or unit.
const TRIES: usize = 3;

/// Which of a moved slot's neighbours go with it, if they share its register.
#[derive(Clone, Copy)]
enum Followers {
    All,
    /// The neighbours with higher numbers, which within a value are the later ones.
    Later,
    Earlier,
    None,
}

/// Half of the moves take a value's whole stay in a register, which adds no transfer.
const FOLLOWERS: [Followers; 6] = {
    use Followers::*;
    [All, All, All, Later, Earlier, None]
};

impl Followers {
    fn include(self, neighbour: SlotId, moved: SlotId) -> bool {
        match self {
            Self::All => true,
            Self::Later => neighbour > moved,
            Self::Earlier => neighbour <= moved,
            Self::None => false,
        }
    }
}

/// A slot and a task with a transfer between them, in either direction.
struct Connection {
    slot: SlotId,
    task: usize,
}

/// Fills `edits` with a random move, and returns whether the move is legal.
pub(super) fn propose(
    tracked: &TrackedBinding,
    edits: &mut Vec<Edit>,
    random: &mut Random,
) -> bool {
    edits.clear();
    let slots = tracked.graph.slots.len();
    let choice = random.below(tracked.graph.size());
    let mut mover = Mover { tracked, random, edits };
    if choice < slots {
        let slot = SlotId::new(mover.random.below(slots));
        mover.move_slot(slot)
    } else {
        mover.move_task(choice - slots)
    }
}

struct Mover<'a> {
    tracked: &'a TrackedBinding<'a>,
    random: &'a mut Random,
    edits: &'a mut Vec<Edit>,
}

impl Mover<'_> {
    /// A random item. It draws one random number even if there is no item.
    fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        items.get(self.random.below(items.len().max(1))).copied()
    }

    /// Picks one of these transfers, and returns its two ends if it joins a slot and a task.
    fn pick_connection(&mut self, transfers: &[usize]) -> Option<Connection> {
        let transfer = &self.tracked.graph.transfers[self.pick(transfers)?];
        match (transfer.origins[0]?, transfer.target) {
            (Origin::Slot(slot), Target::Operand { task, .. })
            | (Origin::Task(task), Target::Load { slot, .. } | Target::Hold(slot)) => {
                Some(Connection { slot, task })
            }
            _ => None,
        }
    }

    /// Picks a register that a task reads or loads.
    fn pick_register_of(&mut self, task: usize) -> Option<StoreId> {
        let TrackedBinding { graph, binding, .. } = self.tracked;
        let connection = self.pick_connection(&graph.task_transfers[task])?;
        binding.register_read(graph, connection.slot)
    }

    /// Picks a functional unit that reads or loads a slot.
    fn pick_unit_of(&mut self, slot: &Slot) -> Option<UnitId> {
        let connection = self.pick_connection(&slot.transfers)?;
        Some(self.tracked.binding.tasks[connection.task].unit)
    }

    /// Moves a task to another unit. A task that is in the way takes the unit that becomes free.
    fn move_task(&mut self, task: usize) -> bool {
        let tracked = self.tracked;
        let tasks = &tracked.graph.schedule.tasks;
        let able = tracked.graph.schedule.interchangeable_units(tasks[task].unit);
        let unit = match (0..TRIES).find_map(|_| self.promising_unit(task)) {
            Some(unit) if able.contains(&unit.index()) => unit,
            _ => UnitId::new(able.start + self.random.below(able.len())),
        };
        self.rebind_task(task, unit);

        let occupants = &tracked.task_in_state[unit.index()][tasks[task].states.clone()];
        match occupants.iter().flatten().find(|&&other| other != task) {
            None => true,
            Some(&rival) if tasks[rival].states == tasks[task].states => {
                self.rebind_task(rival, tracked.binding.tasks[task].unit);
                true
            }
            Some(_) => false,
        }
    }

    /// Picks a unit that is connected already to one of a task's registers.
    fn promising_unit(&mut self, task: usize) -> Option<UnitId> {
        let tracked = self.tracked;
        let register = self.pick_register_of(task)?;
        let slot = self.pick(&tracked.registers[register.index()].slot_in_state).flatten()?;
        self.pick_unit_of(&tracked.graph.slots[slot])
    }

    /// Puts a task on a unit, with its operands in a random order if they may be swapped.
    fn rebind_task(&mut self, task: usize, unit: UnitId) {
        let may_swap = self.tracked.graph.schedule.tasks[task].may_swap;
        let is_swapped = may_swap && self.random.below(2) == 1;
        self.edits.push(Edit::Task(task, TaskBinding { unit, is_swapped }));
    }

    /// Moves a slot to another register, or takes a spare slot out of use.
    fn move_slot(&mut self, id: SlotId) -> bool {
        let tracked = self.tracked;
        let slot = &tracked.graph.slots[id];
        let from = tracked.binding.registers[id];
        if slot.spare_of.is_some() && from.is_some() && self.random.below(2) == 0 {
            self.edits.push(Edit::Slot(id, None));
            return true;
        }

        let Some(to) = (0..TRIES).find_map(|_| self.promising_register(slot)) else { return false };
        if Some(to) == from || tracked.registers[to.index()].is_flag != slot.is_flag() {
            return false;
        }
        let followers = FOLLOWERS[self.random.below(FOLLOWERS.len())];
        self.edits.push(Edit::Slot(id, Some(to)));
        self.complete_swap(followers)
    }

    /// Picks a neighbour's register, or any register, or in half of all cases a register that is
    /// connected already to one of the slot's units.
    fn promising_register(&mut self, slot: &Slot) -> Option<StoreId> {
        let tracked = self.tracked;
        match self.random.below(4) {
            0 => tracked.binding.register_read(tracked.graph, self.pick(&slot.neighbours)?),
            1 => Some(StoreId::new(self.random.below(tracked.registers.len()))),
            _ => {
                let unit = self.pick_unit_of(slot)?;
                let task = self.pick(&tracked.task_in_state[unit.index()]).flatten()?;
                self.pick_register_of(task)
            }
        }
    }

    /// Grows the first edit into a legal exchange between two registers, like a Kempe chain in
    /// graph colouring. Each moved slot takes its followers along, and sends the slots in its way
    /// to the register that it left. Returns whether that succeeds.
    fn complete_swap(&mut self, followers: Followers) -> bool {
        let TrackedBinding { graph, binding, registers, .. } = self.tracked;
        let mut next = 0;
        while let Some(&Edit::Slot(moved, to)) = self.edits.get(next) {
            let slot = &graph.slots[moved];
            let from = binding.registers[moved];

            let following = slot.neighbours.iter().filter(|&&neighbour| {
                binding.registers[neighbour] == from && followers.include(neighbour, moved)
            });
            let following = following.map(|&neighbour| (neighbour, to));
            let in_the_way =
                slot.states.iter().filter_map(|&state| registers[to?.index()].slot_in_state[state]);
            let in_the_way = in_the_way.map(|occupant| (occupant, from));

            for (other, register) in following.chain(in_the_way) {
                if self.is_moved(other) {
                    continue;
                }
                // A spare that had no register leaves none for the slots in its way.
                if register.is_none() || self.edits.len() >= MOST_SLOTS_MOVED {
                    return false;
                }
                self.edits.push(Edit::Slot(other, register));
            }
            next += 1;
        }
        true
    }

    fn is_moved(&self, slot: SlotId) -> bool {
        self.edits.iter().any(|edit| matches!(edit, Edit::Slot(moved, _) if *moved == slot))
    }
}
