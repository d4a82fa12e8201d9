//! Register binding by graph colouring, as in Avra's table 3-1. Each colour is a register.
//!
//! A node of the register conflict graph is a *slot*: one value during some consecutive states of
//! the controller. A *spare* slot is an optional second copy of a value, for one reader. The graph
//! has three kinds of edge:
//!
//! - A *schedule conflict* joins two slots that are alive in the same state.
//! - A *testability conflict* joins a slot that a functional unit reads to a slot that the same
//!   unit loads. One register for both would be self-adjacent.
//! - A *cost edge* has a negative weight. It joins slots that save a multiplexer input if they
//!   share a register.
//!
//! The most constrained slot is coloured next, and takes the allowed colour with the lowest cost.
//! Without testability conflicts this is Avra's baseline, which colours the slots in the order of
//! time and uses no spare slots.
//!
//! Slots with the same states and the same units have the same conflicts. They are kept together
//! as one group, so that a large graph needs no list of edges.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use bistro_ir::data_path::StoreId;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::binding::Binding;
use super::conflict_graph::{ConflictGraph, Origin, Slot, SlotId, Target};

/// The weight of a cost edge between two slots of one value. Sharing saves a whole transfer.
const SAME_VALUE_WEIGHT: i32 = -4;
/// The weight of a cost edge between two slots at the same operand, or at the result, of a unit.
const SAME_TERMINAL_WEIGHT: i32 = -3;

/// How a slot or a register is connected to the functional units. A *terminal* is one operand of a
/// unit, or its result.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Terminals {
    /// The units whose results it loads.
    results: BTreeSet<usize>,
    /// The operands that read it, each as a unit and a side.
    operands: BTreeSet<(usize, usize)>,
}

impl Terminals {
    /// The unit of each terminal.
    fn units(&self) -> impl Iterator<Item = usize> {
        self.results.iter().copied().chain(self.operands.iter().map(|&(unit, _)| unit))
    }

    /// Whether there is a testability conflict: one of the two feeds a unit that loads the other.
    fn conflicts_with(&self, other: &Self) -> bool {
        self.operands.iter().any(|(unit, _)| other.results.contains(unit))
            || other.operands.iter().any(|(unit, _)| self.results.contains(unit))
    }

    fn is_self_adjacent(&self) -> bool {
        self.conflicts_with(self)
    }

    /// The number of terminals that the two have in common.
    fn shared_with(&self, other: &Self) -> usize {
        self.operands.intersection(&other.operands).count()
            + self.results.intersection(&other.results).count()
    }
}

/// Slots that have the same states and the same terminals.
#[derive(Default)]
struct Group {
    /// The slots that have no colour yet. The last is coloured first.
    uncoloured: Vec<SlotId>,
    terminals: Terminals,
    /// Whether the slots force a self-adjacent register, which is a self-edge in Avra's graph.
    has_self_edge: bool,
    /// An estimate of the conflict edges of each slot.
    conflict_edges: usize,
    /// The colours of the slots that conflict with these.
    excluded: EntitySet<StoreId>,
    /// The number of excluded colours.
    saturation: usize,
}

/// A register, with the connections and the values of the slots that it has been given so far.
#[derive(Default)]
struct Colour {
    is_flag: bool,
    terminals: Terminals,
    /// The value that it holds in each state in which it is in use.
    value_in_state: FxHashMap<usize, Option<SlotId>>,
}

impl Colour {
    /// Whether a slot has no schedule conflict with this register.
    fn has_room_for(&self, slot: &Slot) -> bool {
        let is_free = |state| self.value_in_state.get(state).is_none_or(|&held| held == slot.value);
        self.is_flag == slot.is_flag() && slot.states.iter().all(is_free)
    }
}

/// The order in which slots are coloured: the greatest goes first. The last four fields are the
/// criteria of Avra's table 3-1.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    /// For the baseline only, the slot's first state and whether its value is new there.
    time: Option<Reverse<(usize, bool)>>,
    has_self_edge: bool,
    saturation: usize,
    conflict_edges: usize,
    cost_edges: Reverse<i32>,
}

struct Colouring<'a> {
    graph: &'a ConflictGraph,
    /// Whether testability conflicts count.
    for_test: bool,
    groups: Vec<Group>,
    /// For each state, the groups that are alive in it.
    groups_in_state: Vec<Vec<usize>>,
    /// For each unit, the groups at its terminals.
    groups_at_unit: Vec<Vec<usize>>,
    colours: Vec<Colour>,
    binding: Binding,
}

/// Binds the registers. `for_test` adds the testability conflicts.
pub(super) fn colour_registers(graph: &ConflictGraph, for_test: bool) -> Binding {
    let mut colouring = Colouring {
        graph,
        for_test,
        groups: Vec::new(),
        groups_in_state: vec![Vec::new(); graph.schedule.states()],
        groups_at_unit: vec![Vec::new(); graph.schedule.units.len()],
        colours: Vec::new(),
        binding: Binding::from_schedule(graph),
    };
    colouring.form_groups();
    colouring.rank_groups();

    let mut unfinished: Vec<_> = (0..colouring.groups.len()).collect();
    while let Some(&group) = unfinished.iter().max_by_key(|&&group| colouring.priority(group))
        && let Some(slot) = colouring.groups[group].uncoloured.pop()
    {
        let colour = colouring.choose_colour(group, slot);
        colouring.assign(group, slot, colour);
        if colouring.groups[group].uncoloured.is_empty() {
            unfinished.retain(|&other| other != group);
        }
    }

    let mut binding = colouring.binding;
    drop_redundant_spares(graph, &mut binding);
    binding
}

impl Colouring<'_> {
    /// The terminals of each slot, if each operation stays on the unit that the schedule gave it.
    fn terminals(&self) -> SecondaryMap<SlotId, Terminals> {
        let tasks = &self.graph.schedule.tasks;
        let mut terminals = SecondaryMap::<SlotId, Terminals>::new();
        for transfer in &self.graph.transfers {
            for origin in transfer.origins.into_iter().flatten() {
                match (origin, transfer.target) {
                    (Origin::Task(task), Target::Load { slot, .. }) => {
                        terminals[slot].results.insert(tasks[task].unit);
                    }
                    (Origin::Slot(slot), Target::Operand { task, side }) => {
                        let read = match self.graph.slots[slot].spare_of {
                            Some(main) if !self.for_test => main,
                            _ => slot,
                        };
                        terminals[read].operands.insert((tasks[task].unit, side));
                    }
                    _ => {}
                }
            }
        }
        terminals
    }

    fn form_groups(&mut self) {
        let terminals = self.terminals();
        let mut group_of = FxHashMap::default();
        for (id, slot) in self.graph.slots.iter() {
            if self.for_test || slot.spare_of.is_none() {
                let group = *group_of
                    .entry((&slot.states, &terminals[id]))
                    .or_insert_with(|| self.add_group(&slot.states, &terminals[id]));
                self.groups[group].uncoloured.push(id);
            }
        }
    }

    fn add_group(&mut self, states: &[usize], terminals: &Terminals) -> usize {
        let group = self.groups.len();
        for &state in states {
            self.groups_in_state[state].push(group);
        }
        for unit in terminals.units() {
            self.groups_at_unit[unit].push(group);
        }
        self.groups.push(Group {
            terminals: terminals.clone(),
            has_self_edge: terminals.is_self_adjacent(),
            ..Group::default()
        });
        group
    }

    /// Estimates the conflict edges of each group, and sorts its slots.
    fn rank_groups(&mut self) {
        let graph = self.graph;
        let slots_of = |groups: &Vec<usize>| -> usize {
            groups.iter().map(|&group| self.groups[group].uncoloured.len()).sum()
        };
        let slots_in_state: Vec<_> = self.groups_in_state.iter().map(slots_of).collect();
        let slots_at_unit: Vec<_> = self.groups_at_unit.iter().map(slots_of).collect();

        for Group { uncoloured, terminals, conflict_edges, .. } in &mut self.groups {
            let states = &graph.slots[uncoloured[0]].states;
            let by_schedule = states.iter().map(|&state| slots_in_state[state]).max().unwrap_or(0);
            let by_units: usize = terminals.units().map(|unit| slots_at_unit[unit]).sum();
            *conflict_edges = by_schedule + by_units;

            uncoloured.sort_by_key(|&slot| {
                let goes_later = !self.for_test && starts_value(graph, slot);
                Reverse((goes_later, cost_edges(&graph.slots[slot], terminals), slot))
            });
        }
    }

    /// The priority of a group's next slot.
    fn priority(&self, group: usize) -> Option<Priority> {
        let group = &self.groups[group];
        let id = *group.uncoloured.last()?;
        let slot = &self.graph.slots[id];
        // Within a state, the values that continue from an earlier state are coloured first, so
        // that they keep their registers.
        let time =
            (!self.for_test).then(|| Reverse((slot.states[0], starts_value(self.graph, id))));
        Some(Priority {
            time,
            has_self_edge: group.has_self_edge,
            saturation: group.saturation,
            conflict_edges: group.conflict_edges,
            cost_edges: Reverse(cost_edges(slot, &group.terminals)),
        })
    }

    /// The cheapest colour that a slot may have. A new colour is added if there is none.
    fn choose_colour(&mut self, group: usize, id: SlotId) -> StoreId {
        let group = &self.groups[group];
        let slot = &self.graph.slots[id];
        let cheapest = (0..self.colours.len())
            .map(StoreId::new)
            .filter(|colour| self.colours[colour.index()].has_room_for(slot))
            .filter_map(|colour| Some((self.cost(group, slot, colour)?, colour)))
            .min();
        if let Some((_, colour)) = cheapest {
            return colour;
        }
        self.colours.push(Colour { is_flag: slot.is_flag(), ..Colour::default() });
        StoreId::new(self.colours.len() - 1)
    }

    /// The cost of a colour for a slot, or `None` if a testability conflict forbids it.
    ///
    /// The cost is first whether one more register becomes self-adjacent, and then the weight of
    /// the slot's cost edges to that colour.
    fn cost(&self, group: &Group, slot: &Slot, colour: StoreId) -> Option<(bool, i32)> {
        let terminals = &self.colours[colour.index()].terminals;
        // A register that is self-adjacent already has nothing more to lose.
        let is_protected = self.for_test && !terminals.is_self_adjacent();
        if is_protected && !group.has_self_edge && terminals.conflicts_with(&group.terminals) {
            return None;
        }

        let same_value = slot.neighbours.iter().chain(&slot.spare_of);
        let same_value = same_value.filter(|&&other| self.binding.registers[other] == Some(colour));
        let weight = SAME_VALUE_WEIGHT * same_value.count() as i32
            + SAME_TERMINAL_WEIGHT * group.terminals.shared_with(terminals) as i32;
        Some((is_protected && group.has_self_edge, weight))
    }

    /// Gives a slot its colour, and excludes that colour from the groups that conflict with it.
    fn assign(&mut self, group: usize, id: SlotId, register: StoreId) {
        let slot = &self.graph.slots[id];
        let terminals = &self.groups[group].terminals;
        self.binding.registers[id] = Some(register);

        let colour = &mut self.colours[register.index()];
        colour.value_in_state.extend(slot.states.iter().map(|&state| (state, slot.value)));
        colour.terminals.operands.extend(&terminals.operands);
        colour.terminals.results.extend(&terminals.results);

        let mut conflicting: Vec<usize> =
            slot.states.iter().flat_map(|&state| &self.groups_in_state[state]).copied().collect();
        if self.for_test {
            let nearby = terminals.units().flat_map(|unit| &self.groups_at_unit[unit]);
            conflicting.extend(
                nearby.filter(|&&other| terminals.conflicts_with(&self.groups[other].terminals)),
            );
        }
        for other in conflicting {
            let other = &mut self.groups[other];
            if other.excluded.insert(register) {
                other.saturation += 1;
            }
        }
    }
}

/// The sum of the weights of a slot's cost edges.
fn cost_edges(slot: &Slot, terminals: &Terminals) -> i32 {
    SAME_VALUE_WEIGHT * slot.neighbours.len() as i32
        + SAME_TERMINAL_WEIGHT * terminals.units().count() as i32
}

/// Whether a slot's value is new: no slot that it is copied from or to starts in an earlier state.
fn starts_value(graph: &ConflictGraph, slot: SlotId) -> bool {
    let slot = &graph.slots[slot];
    slot.neighbours.iter().all(|&other| graph.slots[other].states[0] >= slot.states[0])
}

/// Takes a spare out of use if its main slot, or an earlier spare, got the same colour.
fn drop_redundant_spares(graph: &ConflictGraph, binding: &mut Binding) {
    let mut occupied = FxHashSet::default();
    for (id, slot) in graph.slots.iter() {
        if let Some(register) = binding.registers[id]
            && !occupied.insert((register, slot.states[0]))
        {
            binding.registers[id] = None;
        }
    }
}
