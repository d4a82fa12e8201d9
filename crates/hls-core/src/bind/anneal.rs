//! Improves a binding by simulated annealing: values change registers, for all or part of their lives,
//! operations change units, and operands change sides.

use bistro_ir::data_path::{StoreId, UnitId};
use bistro_logic::Random;
use bistro_logic::data_path::Web;
use cranelift_entity::EntityRef;

use super::binding::{Binding, Choices, Edit};
use super::conflicts::{Origin, SlotId, Target};
use super::goal::Goal;

const HOT: f64 = 3.0;
const COLD: f64 = 0.4;
/// The most slots that one move may change.
const LONGEST_CHAIN: usize = 48;

/// The temperature of each step.
pub(super) struct Cooling {
    temperature: f64,
    fall: f64,
    left: usize,
}

impl Cooling {
    pub(super) fn new(steps: usize) -> Self {
        Self { temperature: HOT, fall: (HOT - COLD) / steps as f64, left: steps }
    }

    /// The rise in cost that this step may accept. Its logarithm is an integer one, which every machine
    /// computes alike.
    pub(super) fn allowance(temperature: f64, random: &mut Random) -> f64 {
        let word = random.word() | 1;
        temperature
            * std::f64::consts::LN_2
            * (f64::from(word.leading_zeros()) + (word & 0xffff) as f64 / 65536.0)
    }
}

impl Iterator for Cooling {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        self.left = self.left.checked_sub(1)?;
        self.temperature -= self.fall;
        Some(self.temperature)
    }
}

/// The best choices that it meets, and their cost.
pub(super) fn anneal(
    mut binding: Binding,
    goal: Goal,
    steps: usize,
    random: &mut Random,
) -> (f64, Choices) {
    let (mut web, mut edits) = (Web::default(), Vec::new());
    let (mut counted, mut analysed) = (goal.counted(&binding), goal.analysed(&binding, &mut web));
    let (mut best, size) = (
        (counted + analysed, binding.choices.clone()),
        binding.graph.slots.len() + binding.graph.operations.len(),
    );
    for (step, temperature) in Cooling::new(if size == 0 { 0 } else { steps }).enumerate() {
        edits.clear();
        let proposed = match random.below(size).checked_sub(binding.graph.slots.len()) {
            Some(task) => binding.move_task(task, &mut edits, random),
            None => binding.move_slot(
                SlotId::new(random.below(binding.graph.slots.len())),
                &mut edits,
                random,
            ),
        };
        if proposed.is_some() {
            binding.exchange(&mut edits);
            let (limit, now) = (
                counted + analysed + Cooling::allowance(temperature, random),
                goal.counted(&binding),
            );
            match (now + goal.floor(analysed) <= limit)
                .then(|| goal.analysed(&binding, &mut web))
                .filter(|rest| now + rest <= limit)
            {
                Some(rest) => (counted, analysed) = (now, rest),
                None => binding.exchange(&mut edits),
            }
        }
        // Copying a large binding at every gain would cost more than the search.
        if counted + analysed < best.0 && (step % (1 + size / 64) == 0 || step + 1 == steps) {
            best = (counted + analysed, binding.choices.clone());
        }
    }
    best
}

fn pick<T: Copy>(items: &[T], random: &mut Random) -> Option<T> {
    items.get(random.below(items.len().max(1))).copied()
}

impl Binding<'_> {
    /// The slot at one of a task's ends, or the task at one of a slot's.
    fn across(&self, transfers: &[usize], random: &mut Random) -> Option<(SlotId, usize)> {
        let transfer = &self.graph.transfers[pick(transfers, random)?];
        match (transfer.ends[0]?, transfer.target) {
            (Origin::Slot(slot), Target::Operand(task, _))
            | (Origin::Task(task), Target::Slot(slot, _)) => Some((slot, task)),
            _ => None,
        }
    }

    fn register(&self, slot: SlotId) -> Option<StoreId> {
        self.choices.registers[slot]
            .or_else(|| self.choices.registers[self.graph.slots[slot].spare_of?])
    }

    /// To a unit that one of its registers is linked to already, or to any.
    fn move_task(&self, task: usize, edits: &mut Vec<Edit>, random: &mut Random) -> Option<()> {
        let (own, (old, _)) = (&self.graph.schedule.tasks[task], self.choices.units[task]);
        let peers = self.graph.schedule.peers(own.unit);
        let mut linked = || {
            let register = self.register(self.across(&self.graph.of_task[task], random)?.0)?;
            let other = pick(&self.stores[register.index()].slots, random)??;
            Some(self.choices.units[self.across(&self.graph.slots[other].transfers, random)?.1].0)
        };
        let unit = (0..3).find_map(|_| linked()).filter(|unit| peers.contains(&unit.index()));
        let unit = unit.unwrap_or_else(|| UnitId::new(peers.start + random.below(peers.len())));
        let mut edit = |task: usize, unit| {
            edits.push(Edit::Task(
                task,
                (unit, self.graph.schedule.tasks[task].may_swap && random.below(2) == 1),
            ))
        };
        edit(task, unit);
        if let Some(&rival) = self.busy[unit.index()][own.states.clone()]
            .iter()
            .flatten()
            .find(|&&other| other != task)
        {
            (self.graph.schedule.tasks[rival].states == own.states).then(|| edit(rival, old))?;
        }
        Some(())
    }

    /// To a register that has a use for it, or to any. What is in the way goes to the register that it left.
    fn move_slot(&self, slot: SlotId, edits: &mut Vec<Edit>, random: &mut Random) -> Option<()> {
        let (own, from) = (&self.graph.slots[slot], self.choices.registers[slot]);
        if own.spare_of.is_some() && from.is_some() && random.below(2) == 0 {
            edits.push(Edit::Slot(slot, None));
            return Some(());
        }
        let mut useful = || match random.below(4) {
            0 => self.register(pick(&own.neighbours, random)?),
            1 => Some(StoreId::new(random.below(self.stores.len()))),
            _ => {
                let unit = self.choices.units[self.across(&own.transfers, random)?.1].0;
                self.register(
                    self.across(
                        &self.graph.of_task[pick(&self.busy[unit.index()], random)??],
                        random,
                    )?
                    .0,
                )
            }
        };
        let to = (0..3).find_map(|_| useful()).filter(|&to| {
            Some(to) != from && self.stores[to.index()].is_flag == (own.width == 1)
        })?;
        // Which of a slot's neighbours in the same register go with it: all, the later, the earlier or none.
        let reach = [[true; 2], [true; 2], [true; 2], [false, true], [true, false], [false; 2]]
            [random.below(6)];
        edits.push(Edit::Slot(slot, Some(to)));
        let mut next = 0;
        while let Some(&Edit::Slot(slot, target)) = edits.get(next) {
            let (own, here) = (&self.graph.slots[slot], self.choices.registers[slot]);
            let along = own
                .neighbours
                .iter()
                .filter(|&&other| {
                    self.choices.registers[other] == here && reach[usize::from(other > slot)]
                })
                .map(|&other| (other, target));
            let in_the_way = own
                .states
                .iter()
                .filter_map(|&state| self.stores[target?.index()].slots[state])
                .map(|other| (other, here));
            for (other, register) in along.chain(in_the_way) {
                if !edits.iter().any(|edit| matches!(edit, Edit::Slot(known, _) if *known == other))
                {
                    edits.push(Edit::Slot(
                        other,
                        Some(register.filter(|_| edits.len() < LONGEST_CHAIN)?),
                    ));
                }
            }
            next += 1;
        }
        Some(())
    }
}
