//! Event-driven propagation of flipped stems to the outputs.

use cranelift_entity::EntityRef;
use pulp::Simd;

use super::filter::Filter;
use crate::circuit::{Circuit, EventQueue, GateId};
use crate::lanes::{Lanes, Vector};

/// The working memory of a propagation, which is kept to save allocations.
pub(super) struct Propagator {
    queue: EventQueue,
    /// The nodes that the flips have changed.
    changed: Vec<GateId>,
    /// The good value of each node in `changed`.
    good_values: Vec<Lanes>,
}

/// The result of one propagation.
pub(super) struct Propagated<S> {
    /// The lanes in which some output changes.
    pub(super) seen: Vector<S>,
    /// The number of nodes that were evaluated.
    pub(super) events: usize,
}

impl Propagator {
    pub(super) fn new(circuit: &Circuit) -> Self {
        let queue = EventQueue::new(circuit.gates.len());
        Self { queue, changed: Vec::new(), good_values: Vec::new() }
    }

    /// Flips several stems at once, and follows the changes to the outputs.
    ///
    /// `stems` gives each stem, in ascending order, with the lanes in which it flips. No two stems
    /// may share a lane, and `all_flips` is the union of their lanes. `values` ends as it began.
    #[inline(always)]
    pub(super) fn propagate<'a, S: Simd>(
        &mut self,
        simd: S,
        circuit: &Circuit,
        values: &mut [Lanes],
        mut stems: impl Iterator<Item = (GateId, &'a Lanes)> + Clone,
        all_flips: Lanes,
        filter: Option<&Filter>,
    ) -> Propagated<S> {
        let Self { queue, changed, good_values } = self;
        let gates = &circuit.gates[..values.len()];
        for (stem, _) in stems.clone() {
            queue.insert(stem.index());
        }

        // A lane in which an output has changed needs no more following.
        let mut unseen = Vector::new(simd, all_flips);
        let mut next_stem = stems.next();
        let mut node = 0;
        let mut events = 0;
        while let Some(next) = queue.pop(node) {
            node = next;
            events += 1;
            let good = values[node];
            let mut difference = Vector::none(simd);
            if node > circuit.sources {
                difference = (Vector::evaluate(simd, values, gates[node]) ^ good) & unseen;
            }
            if let Some((_, &flips)) = next_stem.filter(|(stem, _)| stem.index() == node) {
                difference = difference | flips;
                next_stem = stems.next();
            }
            if let Some(filter) = filter {
                difference = difference & filter.visible[node];
            }
            if !difference.any() {
                continue;
            }
            if gates[node].is_observed {
                unseen = unseen ^ difference;
                if !unseen.any() {
                    queue.clear();
                }
                continue;
            }
            changed.push(GateId::new(node));
            good_values.push(good);
            values[node] = (difference ^ good).lanes;
            for reader in circuit.readers(GateId::new(node)) {
                let is_visible = filter.is_none_or(|filter| filter.is_visible[reader.index()]);
                queue.insert_if(reader.index(), is_visible);
            }
        }

        for (node, good) in changed.iter().zip(&*good_values) {
            values[node.index()] = *good;
        }
        changed.clear();
        good_values.clear();
        Propagated { seen: unseen ^ all_flips, events }
    }
}
