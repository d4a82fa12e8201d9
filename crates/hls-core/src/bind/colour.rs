//! The colouring of Avra's table 3-1.
//!
//! Slots with the same states and the same units have the same conflict edges, so the colours that are
//! left are kept for each such class. A register that is self-adjacent already has no testability edges.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use bistro_ir::data_path::{Sink, StoreId};
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use super::binding::Choices;
use super::conflicts::{Conflicts, Origin, SlotId, Target};

/// The weights of the cost edges: to the same value, and to one at the same port of a unit.
const SAME_VALUE: i32 = -4;
const SAME_PORT: i32 = -3;

/// The units that load a slot, and the operands that read it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Roles {
    filled_by: BTreeSet<usize>,
    feeds: BTreeSet<(usize, usize)>,
}

impl Roles {
    fn closes_a_loop_with(&self, other: &Self) -> bool {
        self.feeds.iter().any(|port| other.filled_by.contains(&port.0))
            || other.feeds.iter().any(|port| self.filled_by.contains(&port.0))
    }
}

#[derive(Default)]
struct Class {
    /// The next to be coloured is the last.
    slots: Vec<SlotId>,
    has_self_edge: bool,
    edges: usize,
    taken: EntitySet<StoreId>,
    taken_count: usize,
}

#[derive(Default)]
struct Colour {
    is_flag: bool,
    roles: Roles,
    /// The value that it holds in each state.
    values: FxHashMap<usize, Option<SlotId>>,
}

/// Without testability edges this is her baseline, which we colour in the order of time.
pub(super) fn colour(graph: &Conflicts, testability: bool) -> Choices {
    let (mut choices, mut roles) = (Choices::new(graph), SecondaryMap::<SlotId, Roles>::new());
    for (transfer, origin) in graph
        .transfers
        .iter()
        .flat_map(|transfer| transfer.ends.iter().flatten().map(move |&end| (transfer, end)))
    {
        match (origin, transfer.target, choices.sink(transfer.target)) {
            (Origin::Task(task), Target::Slot(slot, _), _) => {
                _ = roles[slot].filled_by.insert(graph.schedule.tasks[task].unit)
            }
            (Origin::Slot(slot), _, Some(Sink::Operand(unit, side))) => {
                _ = roles[graph.slots[slot].spare_of.filter(|_| !testability).unwrap_or(slot)]
                    .feeds
                    .insert((unit.index(), side))
            }
            _ => {}
        }
    }
    let (mut numbers, mut classes) = (FxHashMap::default(), Vec::<Class>::new());
    let (mut in_state, mut at_unit) =
        (vec![Vec::new(); graph.schedule.states()], vec![Vec::new(); graph.schedule.units.len()]);
    for (id, slot) in graph.slots.iter().filter(|slot| testability || slot.1.spare_of.is_none()) {
        let class = *numbers.entry((&slot.states, &roles[id])).or_insert_with(|| {
            slot.states.iter().for_each(|&state| in_state[state].push(classes.len()));
            units(&roles[id]).for_each(|unit| at_unit[unit].push(classes.len()));
            classes.push(Class {
                has_self_edge: roles[id].closes_a_loop_with(&roles[id]),
                ..Class::default()
            });
            classes.len() - 1
        });
        classes[class].slots.push(id);
    }
    let size =
        |list: &Vec<usize>| list.iter().map(|&class| classes[class].slots.len()).sum::<usize>();
    let (live, near) =
        (Vec::from_iter(in_state.iter().map(size)), Vec::from_iter(at_unit.iter().map(size)));
    let cost_edges = |slot: SlotId| {
        SAME_VALUE * graph.slots[slot].neighbours.len() as i32
            + SAME_PORT * units(&roles[slot]).count() as i32
    };
    let is_new = |slot: SlotId| {
        graph.slots[slot]
            .neighbours
            .iter()
            .all(|&other| graph.slots[other].states[0] >= graph.slots[slot].states[0])
    };
    for class in &mut classes {
        let first = class.slots[0];
        class.edges = graph.slots[first].states.iter().map(|&state| live[state]).max().unwrap_or(0)
            + units(&roles[first]).map(|unit| near[unit]).sum::<usize>();
        class
            .slots
            .sort_by_key(|&slot| Reverse((!testability && is_new(slot), cost_edges(slot), slot)));
    }
    let examples = Vec::from_iter(classes.iter().map(|class| class.slots[0]));

    let priority = |class: &Class| {
        let slot = *class.slots.last()?;
        let time =
            if testability { (0, false) } else { (graph.slots[slot].states[0], is_new(slot)) };
        Some((
            Reverse(time),
            class.has_self_edge,
            class.taken_count,
            class.edges,
            Reverse(cost_edges(slot)),
        ))
    };
    let (mut colours, mut open) = (Vec::<Colour>::new(), Vec::from_iter(0..classes.len()));
    while let Some(&class) = open.iter().max_by_key(|&&class| priority(&classes[class]))
        && let Some(id) = classes[class].slots.pop()
    {
        let (slot, own) = (&graph.slots[id], &roles[id]);
        let is_free = |colour: &Colour| {
            colour.is_flag == (slot.width == 1)
                && slot
                    .states
                    .iter()
                    .all(|state| colour.values.get(state).is_none_or(|value| *value == slot.value))
        };
        let cost = |(number, colour): (usize, &Colour)| {
            let is_loop = colour.roles.closes_a_loop_with(&colour.roles);
            let is_allowed = !testability
                || is_loop
                || classes[class].has_self_edge
                || !colour.roles.closes_a_loop_with(own);
            let family = slot
                .neighbours
                .iter()
                .chain(&slot.spare_of)
                .filter(|&&other| choices.registers[other] == Some(StoreId::new(number)))
                .count();
            let ports = own.feeds.intersection(&colour.roles.feeds).count()
                + own.filled_by.intersection(&colour.roles.filled_by).count();
            let adds_loop = testability && classes[class].has_self_edge && !is_loop;
            is_allowed
                .then(|| (adds_loop, SAME_VALUE * family as i32 + SAME_PORT * ports as i32, number))
        };
        let number = colours
            .iter()
            .enumerate()
            .filter(|colour| is_free(colour.1))
            .filter_map(cost)
            .min()
            .map_or(colours.len(), |found| found.2);
        colours.resize_with(colours.len().max(number + 1), || Colour {
            is_flag: slot.width == 1,
            ..Colour::default()
        });
        let colour = &mut colours[number];
        colour.values.extend(slot.states.iter().map(|&state| (state, slot.value)));
        colour.roles.feeds.extend(&own.feeds);
        colour.roles.filled_by.extend(&own.filled_by);
        choices.registers[id] = Some(StoreId::new(number));

        let testable = units(own)
            .flat_map(|unit| &at_unit[unit])
            .filter(|&&other| testability && own.closes_a_loop_with(&roles[examples[other]]));
        for &other in slot.states.iter().flat_map(|&state| &in_state[state]).chain(testable) {
            classes[other].taken_count +=
                usize::from(classes[other].taken.insert(StoreId::new(number)));
        }
        if classes[class].slots.is_empty() {
            open.retain(|&other| other != class);
        }
    }
    // Slots of one value that have one colour are one slot.
    let mut seen = rustc_hash::FxHashSet::default();
    for (id, slot) in graph.slots.iter() {
        choices.registers[id].take_if(|register| !seen.insert((*register, slot.states[0])));
    }
    choices
}

fn units(roles: &Roles) -> impl Iterator<Item = usize> {
    roles.filled_by.iter().copied().chain(roles.feeds.iter().map(|port| port.0))
}
