//! The part of a circuit that still matters to the faults that are left.

use cranelift_entity::EntityRef;

use super::regions::Target;
use crate::circuit::{Circuit, Gate};

/// A gate, with its place among the circuit's nodes.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    pub(super) node: u32,
    pub(super) gate: Gate,
}

#[derive(Default)]
pub(super) struct Focus {
    /// The gates that some fault can change by way of a stem, ascending.
    pub(super) reached: Vec<Placed>,
    /// The gates whose good values are read, ascending.
    pub(super) needed: Vec<Placed>,
    /// The number of faults that it was made for.
    pub(super) targets: usize,
}

impl Focus {
    pub(super) fn whole(circuit: &Circuit) -> Self {
        let all = placed(circuit, &vec![true; circuit.gates.len()]);
        Self { reached: all.clone(), needed: all, targets: circuit.faults() }
    }

    pub(super) fn on(circuit: &Circuit, targets: &[Target]) -> Self {
        let gates = &circuit.gates[..];
        let mut marks = vec![false; gates.len()];
        targets.iter().for_each(|target| marks[target.stem.index()] = true);
        for node in 1 + circuit.sources..gates.len() {
            let [a, b] = gates[node].inputs;
            marks[node] |= marks[a.index()] | marks[b.index()];
        }
        let reached = placed(circuit, &marks);
        targets.iter().for_each(|target| marks[target.launched.index()] = true);
        for node in (1 + circuit.sources..gates.len()).rev() {
            let here = marks[node];
            gates[node].inputs.iter().for_each(|input| marks[input.index()] |= here);
        }
        Self { reached, needed: placed(circuit, &marks), targets: targets.len() }
    }
}

/// Takes from the front of a list the gates up to and with `last`.
#[inline(always)]
pub(super) fn take_until<'a>(gates: &mut &'a [Placed], last: usize) -> &'a [Placed] {
    // A gate's place in the list is at most its node, which bounds the search.
    let most = gates
        .first()
        .map_or(0, |first| (last + 1).saturating_sub(first.node as usize))
        .min(gates.len());
    let (taken, rest) =
        gates.split_at(gates[..most].partition_point(|placed| placed.node as usize <= last));
    *gates = rest;
    taken
}

fn placed(circuit: &Circuit, marks: &[bool]) -> Vec<Placed> {
    let gates = (0..).zip(&circuit.gates).skip(1 + circuit.sources);
    gates
        .filter(|(node, _)| marks[*node as usize])
        .map(|(node, &gate)| Placed { node, gate })
        .collect()
}
