//! Avra's register conflict graph (her section 3.2), with the transfers of data between its nodes.
//!
//! A node of the graph is called a *slot* here. It stands for one value during some consecutive
//! states, and binding gives it one register. Two slots conflict if they share a state, so the
//! conflict edges are not stored.
//!
//! A *transfer* moves a word into a slot, or to an operand of a task. Once slots have registers and
//! tasks have functional units, the distinct transfers are the inputs of the multiplexers.

use bistro_ir::data_path::{Bit, Operation, Wiring};
use cranelift_entity::{PrimaryMap, entity_impl};

use crate::graph::SignalId;
use crate::schedule::Schedule;

/// Identifies a [`Slot`] of one process. The slots of one value are numbered in the order of time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SlotId(u32);
entity_impl!(SlotId, "slot");

/// Everything about one scheduled process that binding needs.
#[derive(Clone)]
pub(crate) struct ConflictGraph {
    pub(crate) schedule: Schedule,
    /// The operation of each task.
    pub(crate) operations: Vec<Operation>,
    pub(crate) slots: PrimaryMap<SlotId, Slot>,
    /// The transfers. Each is known by its index here.
    pub(crate) transfers: Vec<Transfer>,
    /// How the controller leaves each state.
    pub(crate) branches: Vec<Branch>,
    /// The slot of each signal that the process drives.
    pub(crate) outputs: Vec<OutputSlot>,
    /// The bits of the widest slot.
    pub(super) widest: usize,
    /// For each task, the transfers to its operands and from its result.
    pub(super) task_transfers: Vec<Vec<usize>>,
}

/// A word that stays in one register through some states.
#[derive(Clone, Default)]
pub(crate) struct Slot {
    /// The name of the variable whose value this is. It is empty for an output.
    pub(crate) name: String,
    pub(crate) width: usize,
    /// The states in which the register must hold the word, in ascending order.
    pub(crate) states: Vec<usize>,
    /// Identifies the value: it is the first slot that the value has in its block.
    pub(super) value: Option<SlotId>,
    /// Set if this is a *spare*: an optional second copy of that main slot, for one reader. While a
    /// spare has no register, its reader uses the main slot's.
    pub(super) spare_of: Option<SlotId>,
    /// The slots that this one is copied from or to, unchanged. Sharing a register with one of them
    /// saves a multiplexer input.
    pub(super) neighbours: Vec<SlotId>,
    /// The transfers whose hardware depends on this slot's register.
    pub(super) transfers: Vec<usize>,
}

/// Something that a transfer reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Slot(SlotId),
    /// The result of a task, straight from its functional unit.
    Task(usize),
    Signal(SignalId),
}

/// Where a transfer goes, and when.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// A slot takes the word at the clock edge on which the controller leaves `state` by `exit`.
    Load { slot: SlotId, state: usize, exit: usize },
    /// A slot keeps its own word from each of its states to the next.
    Hold(SlotId),
    /// Operand 0 or 1 of a task reads the word for as long as the task runs.
    Operand { task: usize, side: usize },
}

/// The [`Transfer::shape`] of a word that is the low bits of one origin, unchanged.
pub(super) const PLAIN_SHAPE: u32 = 0;

/// A move of a word to a slot or to an operand.
#[derive(Clone)]
pub(crate) struct Transfer {
    pub(crate) target: Target,
    pub(crate) word: Wiring<Origin>,
    /// Numbers the way in which the word is wired from its origins. One multiplexer input can serve
    /// two transfers of the same shape, if their origins are bound to the same hardware.
    pub(super) shape: u32,
    /// The word's first origin, and its last origin if it has several. A constant has neither. The
    /// binders' estimates ignore any origins in between.
    pub(super) origins: [Option<Origin>; 2],
}

/// How the controller leaves a state.
#[derive(Clone)]
pub(crate) struct Branch {
    /// The bit that chooses between two next states.
    pub(crate) status: Option<Bit<Origin>>,
    /// The next state, or those for a status of 0 and of 1.
    pub(crate) next: Vec<usize>,
}

/// The slot whose register drives a signal.
#[derive(Clone)]
pub(crate) struct OutputSlot {
    pub(crate) signal: SignalId,
    pub(crate) slot: SlotId,
}

impl Slot {
    /// Whether the slot has one bit. A flag never shares a register with a wider word.
    pub(super) fn is_flag(&self) -> bool {
        self.width == 1
    }
}

impl Target {
    /// The slot that loads or holds, or `None` for an operand.
    pub(super) fn slot(self) -> Option<SlotId> {
        match self {
            Self::Load { slot, .. } | Self::Hold(slot) => Some(slot),
            Self::Operand { .. } => None,
        }
    }
}

impl ConflictGraph {
    /// What a test can observe directly: the controller's statuses, and the outputs.
    pub(super) fn observed(&self) -> impl Iterator<Item = Origin> {
        let statuses = self.branches.iter().filter_map(|branch| branch.status?.source());
        statuses.chain(self.outputs.iter().map(|output| Origin::Slot(output.slot)))
    }

    /// The slots and the tasks together, which is the number of choices that binding makes.
    pub(super) fn size(&self) -> usize {
        self.slots.len() + self.operations.len()
    }
}
