//! The part of a circuit that still matters to the faults that are left.
//!
//! As faults are dropped, more and more gates neither carry a fault's effect nor decide whether
//! one passes. The kernel skips those gates.

use cranelift_entity::EntityRef;

use super::regions::Target;
use crate::circuit::{Circuit, Gate};

/// A gate, with the index of its node in the circuit.
#[derive(Clone, Copy)]
pub(super) struct IndexedGate {
    pub(super) node: u32,
    pub(super) gate: Gate,
}

/// The gates that matter to some set of faults. Both lists are in ascending order.
#[derive(Default)]
pub(super) struct Focus {
    /// The stems of the faults, and every gate in their fan-out cones.
    pub(super) reached: Vec<IndexedGate>,
    /// The gates whose good values the simulation of the faults reads.
    pub(super) needed: Vec<IndexedGate>,
    /// The number of faults in the set.
    pub(super) target_count: usize,
}

impl Focus {
    /// Every gate of the circuit.
    pub(super) fn whole(circuit: &Circuit) -> Self {
        let all = marked_gates(circuit, &vec![true; circuit.gates.len()]);
        Self { reached: all.clone(), needed: all, target_count: circuit.faults() }
    }

    /// The gates that matter to these faults.
    pub(super) fn on(circuit: &Circuit, targets: &[Target]) -> Self {
        let gates = &circuit.gates[..];
        let mut marks = vec![false; gates.len()];

        // Mark forwards from the stems.
        for target in targets {
            marks[target.stem.index()] = true;
        }
        for node in circuit.first_gate()..gates.len() {
            let [a, b] = gates[node].inputs;
            marks[node] |= marks[a.index()] | marks[b.index()];
        }
        let reached = marked_gates(circuit, &marks);

        // Mark backwards from all of those, and from the lines that launch transitions.
        for target in targets {
            marks[target.launched.index()] = true;
        }
        for node in (circuit.first_gate()..gates.len()).rev() {
            let is_needed = marks[node];
            for input in gates[node].inputs {
                marks[input.index()] |= is_needed;
            }
        }
        Self { reached, needed: marked_gates(circuit, &marks), target_count: targets.len() }
    }
}

/// Removes from the front of an ascending list the gates whose nodes are at most `last`, and
/// returns them.
#[inline(always)]
pub(super) fn take_until<'a>(gates: &mut &'a [IndexedGate], last: usize) -> &'a [IndexedGate] {
    // No node is listed twice, so the distance from the first node to `last` bounds the search.
    let distance = gates.first().map_or(0, |first| (last + 1).saturating_sub(first.node as usize));
    let candidates = &gates[..distance.min(gates.len())];
    let count = candidates.partition_point(|gate| gate.node as usize <= last);
    let (taken, rest) = gates.split_at(count);
    *gates = rest;
    taken
}

fn marked_gates(circuit: &Circuit, marks: &[bool]) -> Vec<IndexedGate> {
    (0..)
        .zip(&circuit.gates)
        .skip(circuit.first_gate())
        .filter(|(node, _)| marks[*node as usize])
        .map(|(node, &gate)| IndexedGate { node, gate })
        .collect()
}
