//! Which register each slot has and which unit each task, with running counts of the hardware that takes.

use bistro_ir::PortId;
use bistro_ir::data_path::{Operation, Sink, Source, StoreId, UnitId};
use bistro_logic::data_path::{Link, Web};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

use super::conflicts::{Conflicts, Origin, SlotId, Target};
use crate::cost::Counts;

/// The choices alone.
#[derive(Clone)]
pub(crate) struct Choices {
    /// None for a spare that is not used.
    pub(crate) registers: SecondaryMap<SlotId, Option<StoreId>>,
    /// With whether the operands are swapped.
    pub(crate) units: Vec<(UnitId, bool)>,
}

#[derive(Clone, Copy)]
pub(super) enum Edit {
    Slot(SlotId, Option<StoreId>),
    Task(usize, (UnitId, bool)),
}

/// An input of a multiplexer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Wire {
    sink: Sink,
    shape: u32,
    ends: [Option<Source>; 2],
}

#[derive(Clone, Default)]
pub(super) struct Store {
    /// The slot in each state.
    pub(super) slots: Vec<Option<SlotId>>,
    pub(super) members: usize,
    /// How many of them have each width, ascending.
    widths: Vec<(usize, usize)>,
    pub(super) is_flag: bool,
    pub(super) inputs: usize,
    pub(super) holds: bool,
    /// The units that it both feeds and loads from, and its inputs that read itself.
    pub(super) loops: usize,
}

#[derive(Clone)]
pub(super) struct Binding<'a> {
    pub(super) graph: &'a Conflicts,
    pub(super) choices: Choices,
    pub(super) stores: Vec<Store>,
    /// For each unit, the task in each state.
    pub(super) busy: Vec<Vec<Option<usize>>>,
    pub(super) counts: Counts,
    /// The flip-flops of all registers.
    pub(super) bits: usize,
    /// The multipliers and dividers in which neither operand is always a constant. They are far larger.
    pub(super) full_arrays: usize,
    operand_inputs: Vec<[usize; 2]>,
    /// Those that are not constants, for each multiplier and divider.
    variable_inputs: Vec<Option<[usize; 2]>>,
    /// That of each transfer, and how many use each.
    wires: Vec<Option<Wire>>,
    uses: FxHashMap<Wire, usize>,
    /// The wires from a register to a unit, and back.
    pairs: FxHashMap<(StoreId, UnitId), [usize; 2]>,
}

impl Choices {
    pub(super) fn new(graph: &Conflicts) -> Self {
        Self {
            registers: SecondaryMap::new(),
            units: graph
                .schedule
                .tasks
                .iter()
                .map(|task| (UnitId::new(task.unit), false))
                .collect(),
        }
    }

    /// A signal stands as an input of its own number.
    pub(crate) fn source(&self, graph: &Conflicts, origin: Origin) -> Option<Source> {
        match origin {
            Origin::Slot(slot) => self.registers[slot]
                .or_else(|| self.registers[graph.slots[slot].spare_of?])
                .map(Source::Register),
            Origin::Task(task) => Some(Source::Unit(self.units[task].0)),
            Origin::Signal(signal) => Some(Source::Input(PortId::new(signal.index()))),
        }
    }

    pub(crate) fn sink(&self, target: Target) -> Option<Sink> {
        match target {
            Target::Slot(slot, _) => self.registers[slot].map(Sink::Register),
            Target::Operand(task, side) => {
                Some(Sink::Operand(self.units[task].0, side ^ usize::from(self.units[task].1)))
            }
        }
    }
}

/// Adds 1 or takes it away, and tells whether the count has left 0 or come to it.
fn step(count: &mut usize, up: bool) -> bool {
    *count = if up { *count + 1 } else { *count - 1 };
    *count == usize::from(up)
}

impl<'a> Binding<'a> {
    /// The registers are numbered afresh, and some empty ones are added for the search to use.
    pub(super) fn new(graph: &'a Conflicts, given: &Choices) -> Self {
        let (states, units) = (graph.schedule.states(), graph.schedule.units.len());
        let (mut numbers, mut stores) = (FxHashMap::default(), Vec::new());
        let mut add = |is_flag| {
            stores.push(Store { slots: vec![None; states], is_flag, ..Store::default() });
            StoreId::new(stores.len() - 1)
        };
        let mut choices = given.clone();
        for (id, slot) in graph.slots.iter() {
            choices.registers[id] = given.registers[id]
                .map(|old| *numbers.entry(old).or_insert_with(|| add(slot.width == 1)));
        }
        (0..3 + numbers.len() / 16).for_each(|spare| _ = add(spare == 0));
        let (busy, wires) = (vec![vec![None; states]; units], vec![None; graph.transfers.len()]);
        let mut variable_inputs = vec![None; units];
        for (task, _) in graph
            .schedule
            .tasks
            .iter()
            .zip(&graph.operations)
            .filter(|pair| matches!(pair.1, Operation::Mul | Operation::Div | Operation::Rem))
        {
            variable_inputs[graph.schedule.peers(task.unit)].fill(Some([0; 2]));
        }
        let mut binding = Self {
            bits: 0,
            full_arrays: 0,
            variable_inputs,
            graph,
            choices,
            stores,
            busy,
            counts: Counts::default(),
            operand_inputs: vec![[0; 2]; units],
            wires,
            uses: FxHashMap::default(),
            pairs: FxHashMap::default(),
        };
        graph.slots.keys().for_each(|slot| {
            binding.occupy(Edit::Slot(slot, binding.choices.registers[slot]), true)
        });
        (0..graph.operations.len())
            .for_each(|task| binding.occupy(Edit::Task(task, binding.choices.units[task]), true));
        (0..graph.transfers.len()).for_each(|transfer| binding.rewire(transfer));
        binding
    }

    /// Makes the edits, and leaves in their place those that undo them. They must cause no conflict.
    pub(super) fn exchange(&mut self, edits: &mut [Edit]) {
        for edit in edits.iter_mut() {
            match edit {
                Edit::Slot(slot, register) => {
                    std::mem::swap(register, &mut self.choices.registers[*slot])
                }
                Edit::Task(task, unit) => std::mem::swap(unit, &mut self.choices.units[*task]),
            }
            self.occupy(*edit, false);
        }
        for edit in edits {
            let (now, transfers) = match *edit {
                Edit::Slot(slot, _) => (
                    Edit::Slot(slot, self.choices.registers[slot]),
                    &self.graph.slots[slot].transfers,
                ),
                Edit::Task(task, _) => {
                    (Edit::Task(task, self.choices.units[task]), &self.graph.of_task[task])
                }
            };
            self.occupy(now, true);
            transfers.iter().for_each(|&transfer| self.rewire(transfer));
        }
    }

    fn occupy(&mut self, edit: Edit, enters: bool) {
        match edit {
            Edit::Slot(_, None) => {}
            Edit::Slot(slot, Some(register)) => {
                let store = &mut self.stores[register.index()];
                self.graph.slots[slot]
                    .states
                    .iter()
                    .for_each(|&state| store.slots[state] = enters.then_some(slot));
                step(&mut store.members, enters).then(|| step(&mut self.counts.registers, enters));
                self.bits -= store.width();
                let width = self.graph.slots[slot].width;
                let place = store.widths.binary_search_by_key(&width, |own| own.0).unwrap_or_else(
                    |place| {
                        store.widths.insert(place, (width, 0));
                        place
                    },
                );
                step(&mut store.widths[place].1, enters);
                self.bits += store.width();
            }
            Edit::Task(task, (unit, _)) => self.busy[unit.index()]
                [self.graph.schedule.tasks[task].states.clone()]
            .fill(enters.then_some(task)),
        }
    }

    fn rewire(&mut self, place: usize) {
        let (transfer, choices) = (&self.graph.transfers[place], &self.choices);
        let wire = choices.sink(transfer.target).map(|sink| Wire {
            sink,
            shape: transfer.shape,
            ends: transfer.ends.map(|end| choices.source(self.graph, end?)),
        });
        let old = std::mem::replace(&mut self.wires[place], wire);
        if old != wire {
            old.into_iter().for_each(|wire| self.count(wire, false));
            wire.into_iter().for_each(|wire| self.count(wire, true));
        }
    }

    fn count(&mut self, wire: Wire, up: bool) {
        if !step(self.uses.entry(wire).or_default(), up) {
            return;
        } else if !up {
            self.uses.remove(&wire);
        }
        let inputs = match wire.sink {
            Sink::Register(register) if wire.is_hold() => {
                return self.stores[register.index()].holds = up;
            }
            Sink::Register(register) => &mut self.stores[register.index()].inputs,
            Sink::Operand(unit, side) => {
                if let (Some(inputs), Some(_)) =
                    (&mut self.variable_inputs[unit.index()], wire.ends[0])
                    && step(&mut inputs[side], up)
                    && inputs[1 - side] > 0
                {
                    step(&mut self.full_arrays, up);
                }
                &mut self.operand_inputs[unit.index()][side]
            }
        };
        self.counts.mux_inputs -= Counts::of_mux(*inputs);
        step(inputs, up);
        self.counts.mux_inputs += Counts::of_mux(*inputs);
        for end in wire.ends.into_iter().flatten() {
            let (register, unit, way) = match (end, wire.sink) {
                (Source::Register(register), Sink::Operand(unit, _)) => (register, Some(unit), 0),
                (Source::Unit(unit), Sink::Register(register)) => (register, Some(unit), 1),
                (Source::Register(from), Sink::Register(register)) if from == register => {
                    (register, None, 0)
                }
                _ => continue,
            };
            let closes = unit.is_none_or(|unit| {
                let pair = self.pairs.entry((register, unit)).or_default();
                step(&mut pair[way], up) && pair[1 - way] > 0
            });
            (closes && step(&mut self.stores[register.index()].loops, up))
                .then(|| step(&mut self.counts.self_adjacent, up));
        }
    }

    /// Makes `web` that of this binding.
    pub(super) fn weave(&self, web: &mut Web) {
        if web.units.is_empty() {
            web.units = vec![Vec::new(); self.busy.len()];
            for (&operation, (unit, _)) in self.graph.operations.iter().zip(&self.choices.units) {
                let own = &mut web.units[unit.index()];
                own.extend((!own.contains(&operation)).then_some(operation));
            }
        }
        web.holds = self.stores.iter().map(|store| store.holds).collect();
        web.shown = self
            .graph
            .seen()
            .filter_map(|origin| self.choices.source(self.graph, origin))
            .collect();
        web.links.clear();
        web.constants.clear();
        for wire in self.uses.keys().filter(|wire| !wire.is_hold()) {
            match wire.ends[0] {
                Some(from) => web.links.push(Link::new(from, wire.sink, wire.shape == 0)),
                None => web.constants.push(wire.sink),
            }
        }
    }
}

impl Store {
    fn width(&self) -> usize {
        self.widths.iter().rfind(|own| own.1 > 0).map_or(0, |own| own.0)
    }
}

impl Wire {
    fn is_hold(&self) -> bool {
        matches!((self.sink, self.ends[0], self.shape), (Sink::Register(to), Some(Source::Register(from)), 0) if to == from)
    }
}
