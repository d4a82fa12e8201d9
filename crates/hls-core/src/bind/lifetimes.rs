//! Lifetime analysis: which bits of each value must be kept in a register, and through which
//! states.

use std::ops::Range;

use bistro_ir::data_path::Bit;
use cranelift_entity::SecondaryMap;

use crate::graph::{Graph, NodeId};
use crate::schedule::Schedule;

/// When a value is made and read. No value outlives its block: an edge passes it to a parameter.
#[derive(Clone, Default)]
pub(super) struct Lifetime {
    /// The task that computes the value, or `None` for a parameter or a signal.
    pub(super) task: Option<usize>,
    /// The first state in which a register can hold the value.
    birth: usize,
    /// The span of the bits that are read from a register.
    pub(super) bits: Range<usize>,
    /// The states of each read from a register, whether by a task, an edge or a branch.
    pub(super) reads: Vec<Range<usize>>,
    /// The number of operands that read the value.
    pub(super) readers: usize,
}

impl Lifetime {
    /// The states in which a register must hold the value, or `None` if it needs no register.
    pub(super) fn states(&self) -> Option<Range<usize>> {
        let end = self.reads.iter().map(|states| states.end).max()?;
        Some(self.birth..end)
    }
}

pub(super) type Lifetimes = SecondaryMap<NodeId, Lifetime>;

/// Finds the lifetime of every value of a scheduled process.
pub(super) fn lifetimes(graph: &Graph, schedule: &Schedule) -> Lifetimes {
    let mut lifetimes = Lifetimes::new();
    for (id, block) in graph.blocks.iter() {
        for &parameter in &block.parameters {
            lifetimes[parameter].birth = schedule.blocks[id].start;
        }
    }

    for (index, task) in schedule.tasks.iter().enumerate() {
        lifetimes[task.node].task = Some(index);
        lifetimes[task.node].birth = task.states.end;
        for operand in graph.operands(task.node) {
            note_read(&mut lifetimes, operand, &task.states);
            for source in operand.sources() {
                lifetimes[source].readers += 1;
            }
        }
    }

    for (id, block) in graph.blocks.iter() {
        let end = schedule.blocks[id].end;
        let last_state = end - 1..end;
        for argument in block.exits.iter().flat_map(|edge| &edge.arguments) {
            note_read(&mut lifetimes, argument, &last_state);
        }
        note_read(&mut lifetimes, block.condition.as_slice(), &last_state);
    }
    lifetimes
}

/// Records that some bits are read during `states`.
fn note_read(lifetimes: &mut Lifetimes, bits: &[Bit<NodeId>], states: &Range<usize>) {
    for bit in bits {
        let Bit::Of { source, index, .. } = *bit else { continue };
        let lifetime = &mut lifetimes[source];
        // In a block's last state, an edge or a branch can read a result straight from its unit.
        if states.start < lifetime.birth {
            continue;
        }

        let index = usize::from(index);
        lifetime.bits = if lifetime.reads.is_empty() {
            index..index + 1
        } else {
            lifetime.bits.start.min(index)..lifetime.bits.end.max(index + 1)
        };
        if lifetime.reads.last() != Some(states) {
            lifetime.reads.push(states.clone());
        }
    }
}
