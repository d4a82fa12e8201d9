//! A binding: the register of each slot, and the functional unit of each task.

use bistro_ir::PortId;
use bistro_ir::data_path::{Sink, Source, StoreId, UnitId};
use cranelift_entity::{EntityRef, SecondaryMap};

use super::conflict_graph::{ConflictGraph, Origin, SlotId, Target};

/// The choices that a binder makes for one process.
///
/// The ids of registers and units are private to the process. Assembly renumbers them.
#[derive(Clone)]
pub(crate) struct Binding {
    /// The register of each slot, or `None` for a spare slot that is not used.
    pub(crate) registers: SecondaryMap<SlotId, Option<StoreId>>,
    /// Where each task runs.
    pub(crate) tasks: Vec<TaskBinding>,
}

/// Where one task runs.
#[derive(Clone, Copy)]
pub(crate) struct TaskBinding {
    pub(crate) unit: UnitId,
    /// Whether the task's first operand goes to the unit's second, and the other way round.
    pub(super) is_swapped: bool,
}

impl Binding {
    /// A binding with each task on the unit that the schedule gave it, and no registers yet.
    pub(super) fn from_schedule(graph: &ConflictGraph) -> Self {
        let tasks = graph.schedule.tasks.iter();
        let tasks =
            tasks.map(|task| TaskBinding { unit: UnitId::new(task.unit), is_swapped: false });
        Self { registers: SecondaryMap::new(), tasks: tasks.collect() }
    }

    /// The register from which a slot is read. For an unused spare it is the main slot's register.
    pub(super) fn register_read(&self, graph: &ConflictGraph, slot: SlotId) -> Option<StoreId> {
        self.registers[slot].or_else(|| self.registers[graph.slots[slot].spare_of?])
    }

    /// The hardware that supplies an origin.
    ///
    /// There are no ports yet, so a signal is given as the input port with the signal's number.
    pub(crate) fn source(&self, graph: &ConflictGraph, origin: Origin) -> Option<Source> {
        match origin {
            Origin::Slot(slot) => self.register_read(graph, slot).map(Source::Register),
            Origin::Task(task) => Some(Source::Unit(self.tasks[task].unit)),
            Origin::Signal(signal) => Some(Source::Input(PortId::new(signal.index()))),
        }
    }

    /// The multiplexer that a transfer passes, or `None` if its target is an unused spare.
    pub(crate) fn sink(&self, target: Target) -> Option<Sink> {
        match target {
            Target::Load { slot, .. } | Target::Hold(slot) => {
                self.registers[slot].map(Sink::Register)
            }
            Target::Operand { task, side } => {
                let TaskBinding { unit, is_swapped } = self.tasks[task];
                Some(Sink::Operand(unit, side ^ usize::from(is_swapped)))
            }
        }
    }
}
