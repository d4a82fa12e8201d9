//! The edges that leave one state, and the edges of two merged states that can become one.
//!
//! An edge of one machine and an edge of the other are *twins* if they leave the same merged state
//! under the same inputs. Twins that also agree in their next state and outputs need only one row.
//!
//! Machines that have inputs of their own have twins only among edges that test no input. That is
//! the case of Mukherjee's theorem 7.1.

use bistro_logic::fsm::{Fsm, Transition, combined};

/// A state with more edges than this is given no twins, because finding them compares every pair.
const MOST_COMPARED_EDGES: usize = 200;

/// The edges that leave one state of one machine.
pub(super) struct Fanout<'a> {
    pub(super) edges: Vec<&'a Transition>,
    /// The edges that overlap no other edge of the state. Only these may have twins, since a twin
    /// can specify more outputs, and that might contradict an overlapping edge.
    pub(super) disjoint: Vec<&'a Transition>,
}

impl<'a> Fanout<'a> {
    fn new(edges: Vec<&'a Transition>) -> Self {
        let overlaps_only_itself =
            |edge: &&Transition| edges.iter().filter(|other| edge.overlaps(other)).count() == 1;
        let mut disjoint = Vec::new();
        if edges.len() <= MOST_COMPARED_EDGES {
            disjoint = edges.iter().copied().filter(overlaps_only_itself).collect();
        }
        Self { edges, disjoint }
    }

    /// The fanout of each state of a machine.
    pub(super) fn of_each_state(fsm: &'a Fsm) -> Vec<Self> {
        fsm.rows_by_state().into_iter().map(|(_, edges)| Self::new(edges)).collect()
    }

    /// This state's twin of an edge of the other machine.
    pub(super) fn twin(&self, edge: &Transition) -> Option<&'a Transition> {
        self.disjoint.iter().copied().find(|candidate| candidate.when == edge.when)
    }

    /// The edge of `other` that can share one row with an edge of this state.
    fn fusable_twin(&self, edge: &Transition, other: &Self) -> Option<&'a Transition> {
        other.twin(edge).filter(|twin| self.disjoint.contains(&edge) && edge.agrees_with(twin))
    }
}

/// Replaces each pair of twins that agree by one row, which holds in both modes of a merged
/// machine.
pub(super) fn fuse_twins(merged: &mut Fsm) {
    let mut fused = Vec::new();
    for (_, rows) in merged.rows_by_state() {
        let [first, second] = [0, 1].map(|mode| {
            Fanout::new(rows.iter().copied().filter(|row| row.mode == Some(mode)).collect())
        });
        for &edge in &first.edges {
            fused.push(match first.fusable_twin(edge, &second) {
                Some(twin) => Transition {
                    mode: None,
                    to: edge.to.or(twin.to),
                    outputs: combined(&edge.outputs, &twin.outputs),
                    ..twin.clone()
                },
                None => edge.clone(),
            });
        }
        for &edge in &second.edges {
            if second.fusable_twin(edge, &first).is_none() {
                fused.push(edge.clone());
            }
        }
    }
    merged.transitions = fused;
}
