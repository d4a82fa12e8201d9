//! A binding together with running counts of the hardware that it needs.
//!
//! The searches try very many small changes. So each change updates the counts of registers,
//! multiplexer inputs and self-adjacent registers from only the transfers that it touches.

use bistro_ir::data_path::{Operation, Sink, Source, StoreId, UnitId};
use bistro_logic::data_path::{Link, Web};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::binding::{Binding, TaskBinding};
use super::conflict_graph::{ConflictGraph, PLAIN_SHAPE, SlotId};
use super::counter::Change;
use crate::cost::{Counts, mux_inputs_for};

/// The search may find that one more register saves multiplexers, so it is given this many empty
/// registers. The first of them is for flags.
const EMPTY_REGISTERS: usize = 3;
/// A large design gets one more empty register for each so many that it uses.
const USED_PER_EMPTY_REGISTER: usize = 16;

/// A new choice for one slot or one task.
#[derive(Clone, Copy)]
pub(super) enum Edit {
    Slot(SlotId, Option<StoreId>),
    Task(usize, TaskBinding),
}

/// One input of a multiplexer. All transfers with equal `MuxInput`s share that input.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct MuxInput {
    sink: Sink,
    /// The shape of the transfers.
    shape: u32,
    /// The hardware of the transfers' first and last origins.
    sources: [Option<Source>; 2],
}

/// What a register holds and what drives it.
#[derive(Clone, Default)]
pub(super) struct RegisterUse {
    /// The slot that the register holds in each state.
    pub(super) slot_in_state: Vec<Option<SlotId>>,
    /// The number of slots that are bound to the register.
    pub(super) slots: usize,
    /// Each width that one of its slots has or had, in ascending order, with the number of slots.
    widths: Vec<(usize, usize)>,
    /// Whether the register is for one-bit slots.
    pub(super) is_flag: bool,
    /// The inputs of its multiplexer, apart from the input by which it holds.
    pub(super) inputs: usize,
    /// Whether the register has an input by which it holds its value.
    pub(super) holds: bool,
    /// The ways in which it is self-adjacent: the units that it both feeds and loads from, and the
    /// inputs that are wired from its own bits.
    loops: usize,
}

/// The multiplexer inputs between one register and one functional unit.
#[derive(Clone, Default)]
struct Adjacency {
    to_unit: usize,
    from_unit: usize,
}

/// A binding with its running counts.
#[derive(Clone)]
pub(super) struct TrackedBinding<'a> {
    pub(super) graph: &'a ConflictGraph,
    pub(super) binding: Binding,
    pub(super) registers: Vec<RegisterUse>,
    /// For each functional unit, the task that it runs in each state.
    pub(super) task_in_state: Vec<Vec<Option<usize>>>,
    pub(super) counts: Counts,
    /// The flip-flops of all registers.
    pub(super) flip_flops: usize,
    /// The multipliers and dividers in which neither operand is always a constant. They need a full
    /// array of adders, and so are far larger than the others.
    pub(super) full_arrays: usize,
    /// For each functional unit, the multiplexer inputs of each operand.
    operand_inputs: Vec<[usize; 2]>,
    /// For each multiplier and divider, the inputs of each operand that are not constants.
    variable_inputs: Vec<Option<[usize; 2]>>,
    /// The multiplexer input of each transfer.
    input_of_transfer: Vec<Option<MuxInput>>,
    /// Every multiplexer input, with the number of transfers that use it.
    mux_inputs: FxHashMap<MuxInput, usize>,
    adjacencies: FxHashMap<(StoreId, UnitId), Adjacency>,
}

impl<'a> TrackedBinding<'a> {
    /// Counts the hardware of a binding. Its registers are renumbered without gaps, and some empty
    /// registers are added for the search to use.
    pub(super) fn new(graph: &'a ConflictGraph, given: &Binding) -> Self {
        let (binding, registers) = renumber_registers(graph, given);
        let units = graph.schedule.units.len();
        let mut variable_inputs = vec![None; units];
        for (task, operation) in graph.schedule.tasks.iter().zip(&graph.operations) {
            if matches!(operation, Operation::Mul | Operation::Div | Operation::Rem) {
                variable_inputs[graph.schedule.interchangeable_units(task.unit)].fill(Some([0; 2]));
            }
        }

        let mut tracked = Self {
            graph,
            binding,
            registers,
            task_in_state: vec![vec![None; graph.schedule.states()]; units],
            counts: Counts::default(),
            flip_flops: 0,
            full_arrays: 0,
            operand_inputs: vec![[0; 2]; units],
            variable_inputs,
            input_of_transfer: vec![None; graph.transfers.len()],
            mux_inputs: FxHashMap::default(),
            adjacencies: FxHashMap::default(),
        };
        for slot in graph.slots.keys() {
            tracked.count_slot(slot, Change::Add);
        }
        for task in 0..graph.operations.len() {
            tracked.count_task(task, Change::Add);
        }
        for transfer in 0..graph.transfers.len() {
            tracked.reconnect(transfer);
        }
        tracked
    }

    /// Makes the edits, and overwrites them with the edits that undo them. So a second call with
    /// the same slice restores the binding.
    ///
    /// Afterwards no register and no unit may have two occupants in one state.
    pub(super) fn exchange(&mut self, edits: &mut [Edit]) {
        // Everything leaves its old place before anything enters a new one, so two can swap places.
        for edit in edits.iter_mut() {
            match edit {
                Edit::Slot(slot, register) => {
                    self.count_slot(*slot, Change::Remove);
                    std::mem::swap(register, &mut self.binding.registers[*slot]);
                }
                Edit::Task(task, unit) => {
                    self.count_task(*task, Change::Remove);
                    std::mem::swap(unit, &mut self.binding.tasks[*task]);
                }
            }
        }

        for edit in edits {
            let transfers = match *edit {
                Edit::Slot(slot, _) => {
                    self.count_slot(slot, Change::Add);
                    &self.graph.slots[slot].transfers
                }
                Edit::Task(task, _) => {
                    self.count_task(task, Change::Add);
                    &self.graph.task_transfers[task]
                }
            };
            for &transfer in transfers {
                self.reconnect(transfer);
            }
        }
    }

    /// Enters a slot in the tables of the register that it is bound to, or takes it out.
    fn count_slot(&mut self, id: SlotId, change: Change) {
        let Some(register) = self.binding.registers[id] else { return };
        let register = &mut self.registers[register.index()];
        let slot = &self.graph.slots[id];

        for &state in &slot.states {
            register.slot_in_state[state] = change.occupant(id);
        }
        if change.apply(&mut register.slots) {
            change.apply(&mut self.counts.registers);
        }

        self.flip_flops -= register.width();
        change.apply(register.slots_of_width(slot.width));
        self.flip_flops += register.width();
    }

    /// Enters a task in the table of the unit that it is bound to, or takes it out.
    fn count_task(&mut self, task: usize, change: Change) {
        let unit = self.binding.tasks[task].unit;
        let states = self.graph.schedule.tasks[task].states.clone();
        self.task_in_state[unit.index()][states].fill(change.occupant(task));
    }

    /// Moves a transfer to the multiplexer input that it needs under the present binding.
    fn reconnect(&mut self, index: usize) {
        let transfer = &self.graph.transfers[index];
        let new = self.binding.sink(transfer.target).map(|sink| MuxInput {
            sink,
            shape: transfer.shape,
            sources: transfer.origins.map(|origin| self.binding.source(self.graph, origin?)),
        });
        let old = std::mem::replace(&mut self.input_of_transfer[index], new);
        if old == new {
            return;
        }
        if let Some(input) = old {
            self.count_use(input, Change::Remove);
        }
        if let Some(input) = new {
            self.count_use(input, Change::Add);
        }
    }

    /// Counts one transfer's use of a multiplexer input. The input exists while any transfer uses
    /// it.
    fn count_use(&mut self, input: MuxInput, change: Change) {
        if !change.apply(self.mux_inputs.entry(input).or_default()) {
            return;
        }
        if change == Change::Remove {
            self.mux_inputs.remove(&input);
        }

        if let Some(register) = input.held_register() {
            self.registers[register.index()].holds = change == Change::Add;
            return;
        }
        self.count_input(input, change);
        for source in input.sources.into_iter().flatten() {
            self.count_loop(source, input.sink, change);
        }
    }

    /// Updates the size of a multiplexer that gains or loses an input.
    fn count_input(&mut self, input: MuxInput, change: Change) {
        let inputs = match input.sink {
            Sink::Register(register) => &mut self.registers[register.index()].inputs,
            Sink::Operand(unit, side) => {
                if let Some(variable_inputs) = &mut self.variable_inputs[unit.index()]
                    && input.first_source().is_some()
                    && change.apply(&mut variable_inputs[side])
                    && variable_inputs[1 - side] > 0
                {
                    change.apply(&mut self.full_arrays);
                }
                &mut self.operand_inputs[unit.index()][side]
            }
        };
        self.counts.mux_inputs -= mux_inputs_for(*inputs);
        change.apply(inputs);
        self.counts.mux_inputs += mux_inputs_for(*inputs);
    }

    /// Updates the self-adjacent registers when a connection appears or disappears.
    fn count_loop(&mut self, from: Source, to: Sink, change: Change) {
        let (register, is_loop_changed) = match (from, to) {
            (Source::Register(register), Sink::Operand(unit, _)) => {
                let adjacency = self.adjacencies.entry((register, unit)).or_default();
                (register, change.apply(&mut adjacency.to_unit) && adjacency.from_unit > 0)
            }
            (Source::Unit(unit), Sink::Register(register)) => {
                let adjacency = self.adjacencies.entry((register, unit)).or_default();
                (register, change.apply(&mut adjacency.from_unit) && adjacency.to_unit > 0)
            }
            (Source::Register(from), Sink::Register(to)) => (to, from == to),
            _ => return,
        };
        if is_loop_changed && change.apply(&mut self.registers[register.index()].loops) {
            change.apply(&mut self.counts.self_adjacent);
        }
    }

    /// Makes `interconnect` the interconnect graph of this binding, and reuses its memory.
    ///
    /// The operations of each unit are filled in only the first time, to save work in a search.
    pub(super) fn write_interconnect(&self, interconnect: &mut Web) {
        if interconnect.units.is_empty() {
            interconnect.units = vec![Vec::new(); self.task_in_state.len()];
            for (operation, task) in self.graph.operations.iter().zip(&self.binding.tasks) {
                let operations = &mut interconnect.units[task.unit.index()];
                if !operations.contains(operation) {
                    operations.push(*operation);
                }
            }
        }

        interconnect.holds = self.registers.iter().map(|register| register.holds).collect();
        let observed = self.graph.observed();
        interconnect.shown =
            observed.filter_map(|origin| self.binding.source(self.graph, origin)).collect();

        interconnect.links.clear();
        interconnect.constants.clear();
        for input in self.mux_inputs.keys().filter(|input| input.held_register().is_none()) {
            let is_plain = input.shape == PLAIN_SHAPE;
            match input.first_source() {
                Some(from) => interconnect.links.push(Link::new(from, input.sink, is_plain)),
                None => interconnect.constants.push(input.sink),
            }
        }
    }
}

/// Numbers the registers in the order of their first slots, and appends the empty registers.
fn renumber_registers(graph: &ConflictGraph, given: &Binding) -> (Binding, Vec<RegisterUse>) {
    let mut registers = Vec::new();
    let mut add_register = |is_flag| {
        let slot_in_state = vec![None; graph.schedule.states()];
        registers.push(RegisterUse { slot_in_state, is_flag, ..RegisterUse::default() });
        StoreId::new(registers.len() - 1)
    };

    let mut new_ids = FxHashMap::default();
    let mut binding = given.clone();
    for (id, slot) in graph.slots.iter() {
        binding.registers[id] = given.registers[id]
            .map(|old| *new_ids.entry(old).or_insert_with(|| add_register(slot.is_flag())));
    }
    for empty in 0..EMPTY_REGISTERS + new_ids.len() / USED_PER_EMPTY_REGISTER {
        add_register(empty == 0);
    }
    (binding, registers)
}

impl RegisterUse {
    /// Whether any slot is bound to the register.
    pub(super) fn is_used(&self) -> bool {
        self.slots > 0
    }

    /// The bits of its widest slot.
    fn width(&self) -> usize {
        self.widths.iter().rfind(|&&(_, slots)| slots > 0).map_or(0, |&(width, _)| width)
    }

    /// The count of its slots that have this width.
    fn slots_of_width(&mut self, width: usize) -> &mut usize {
        let found = self.widths.binary_search_by_key(&width, |&(width, _)| width);
        let position = found.unwrap_or_else(|position| {
            self.widths.insert(position, (width, 0));
            position
        });
        let (_, slots) = &mut self.widths[position];
        slots
    }
}

impl MuxInput {
    /// The source of the lowest bit that is not a constant.
    fn first_source(&self) -> Option<Source> {
        self.sources[0]
    }

    /// The register that holds its value through this input, if that is what the input does.
    fn held_register(&self) -> Option<StoreId> {
        let Sink::Register(register) = self.sink else { return None };
        let reads_itself = self.first_source() == Some(Source::Register(register));
        (reads_itself && self.shape == PLAIN_SHAPE).then_some(register)
    }
}
