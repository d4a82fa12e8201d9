//! Event-driven propagation of flipped nodes to the outputs.

use cranelift_entity::EntityRef;
use pulp::Simd;

use super::filter::Filter;
use crate::agenda::Agenda;
use crate::circuit::GateId;
use crate::vector::Vector;
use crate::{Circuit, Lanes};

pub(super) struct Events {
    agenda: Agenda,
    /// The nodes that a flip has changed, and their good values.
    changed: Vec<GateId>,
    saved: Vec<Lanes>,
}

impl Events {
    pub(super) fn new(circuit: &Circuit) -> Self {
        Self { agenda: Agenda::new(circuit.gates.len()), changed: Vec::new(), saved: Vec::new() }
    }

    /// Flips some stems at once, ascending and in lanes of their own, which together are `lanes`.
    /// Returns the lanes in which an output changes, and the work. The values end as they began.
    #[inline(always)]
    pub(super) fn propagate<'a, S: Simd>(
        &mut self,
        simd: S,
        (circuit, values): (&Circuit, &mut [Lanes]),
        (mut stems, lanes): (impl Iterator<Item = (GateId, &'a Lanes)> + Clone, Lanes),
        filter: Option<&Filter>,
    ) -> (Vector<S>, usize) {
        let Self { agenda, changed, saved } = self;
        let gates = &circuit.gates[..values.len()];
        // A lane that has been seen needs no more following.
        let mut unseen = Vector::new(simd, lanes);
        stems.clone().for_each(|(stem, _)| agenda.insert(stem.index()));
        let (mut next_stem, mut node, mut events) = (stems.next(), 0, 0);
        while let Some(next) = agenda.pop(node) {
            (node, events) = (next, events + 1);
            let good = values[node];
            let mut difference = Vector::splat(simd, 0);
            if node > circuit.sources {
                difference = (Vector::evaluate(simd, values, gates[node]) ^ good) & unseen;
            }
            if let Some((_, &flips)) = next_stem.filter(|stem| stem.0.index() == node) {
                (difference, next_stem) = (difference | flips, stems.next());
            }
            if let Some(filter) = filter {
                difference = difference & filter.visible[node];
            }
            if !difference.any() {
                continue;
            }
            if gates[node].shows {
                unseen = unseen ^ difference;
                if !unseen.any() {
                    agenda.clear();
                }
                continue;
            }
            changed.push(GateId::new(node));
            saved.push(good);
            values[node] = (difference ^ good).lanes;
            for reader in circuit.readers(GateId::new(node)) {
                agenda.insert_if(
                    reader.index(),
                    filter.is_none_or(|filter| filter.is_visible[reader.index()]),
                );
            }
        }
        for (node, good) in changed.iter().zip(&*saved) {
            values[node.index()] = *good;
        }
        changed.clear();
        saved.clear();
        (unseen ^ lanes, events)
    }
}
