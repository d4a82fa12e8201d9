//! OMEN's two cost matrices. One counts the edges that a state of the smaller machine adds to a
//! state of the larger (Mukherjee's section 7.4.3). The other estimates the literals (his section
//! 7.5.1).

use bistro_logic::fsm::{Fsm, Levels, Transition, compatible};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::fanout::Fanout;
use crate::placement::{CostMatrix, Entry, Hope};

/// Mukherjee's `w`: the literals that a next state costs if it depends on the mode.
const NEXT_STATE_LITERALS: usize = 3;
/// The literals of an output that the guest sets to 1 and the host to 0, from his equation 7.2.
const ONE_ON_ZERO_LITERALS: f64 = 2.0;
/// The literals of an output that the guest sets to 1 and the host leaves unspecified.
const ONE_ON_UNSPECIFIED_LITERALS: f64 = 0.5;
/// The literals of an output that the guest sets to 0 and the host to 1.
const ZERO_ON_ONE_LITERALS: f64 = 1.0;
/// Keeps a sum that should be a whole number from being rounded down to the one below.
const ROUNDING_MARGIN: f64 = 1e-9;

/// The cost matrix that counts added edges.
pub(super) fn edge_costs(hosts: &Fsm, guests: &Fsm) -> CostMatrix {
    let hosts = Fanout::of_each_state(hosts);
    let row = |guest: &Fanout| hosts.iter().map(|host| added_edges(host, guest)).collect();
    CostMatrix { entries: Fanout::of_each_state(guests).iter().map(row).collect() }
}

/// Each of the guest's edges is added, unless it has a twin with compatible outputs and their next
/// states are merged too.
fn added_edges(host: &Fanout, guest: &Fanout) -> Entry {
    let mut entry = Entry { cost: guest.edges.len(), hopes: Vec::new() };
    for edge in &guest.disjoint {
        if let Some(twin) = host.twin(edge)
            && compatible(&edge.outputs, &twin.outputs)
        {
            entry.cost -= 1;
            entry.hopes.extend(same_next_state(edge, twin, 1));
        }
    }
    entry
}

/// The hope that the next states of two edges are merged. It is not needed if either is
/// unspecified.
fn same_next_state(guest: &Transition, host: &Transition, penalty: usize) -> Option<Hope> {
    Some(Hope { guest: guest.to?.index(), hosts: vec![host.to?.index()], penalty })
}

/// The shares of a state's edges on which one output has each level.
///
/// Equation 7.2 is for Moore machines, in which one share is 1. For a Mealy machine it is averaged.
struct OutputShares {
    zero: f64,
    one: f64,
    unspecified: f64,
}

/// A state as the estimate of literals sees it.
struct State<'a> {
    fanout: Fanout<'a>,
    outputs: Vec<OutputShares>,
}

impl OutputShares {
    fn new(edges: &[&Transition], output: usize) -> Self {
        if edges.is_empty() {
            return Self { zero: 0.0, one: 0.0, unspecified: 1.0 };
        }
        let share = |level: Option<bool>| {
            let count = edges.iter().filter(|edge| edge.outputs[output] == level).count();
            count as f64 / edges.len() as f64
        };
        Self { zero: share(Some(false)), one: share(Some(true)), unspecified: share(None) }
    }
}

fn states(fsm: &Fsm) -> Vec<State<'_>> {
    let mut states = Vec::new();
    for fanout in Fanout::of_each_state(fsm) {
        let outputs = (0..fsm.outputs.len()).map(|output| OutputShares::new(&fanout.edges, output));
        states.push(State { outputs: outputs.collect(), fanout });
    }
    states
}

/// The cost matrix that estimates added literals.
pub(super) fn literal_costs(hosts: &Fsm, guests: &Fsm) -> CostMatrix {
    let unconditional = vec![None; hosts.inputs.len()];
    let hosts = states(hosts);
    let host_edges = hosts.iter().flat_map(|host| &host.fanout.disjoint);
    let shareable: FxHashSet<_> =
        host_edges.map(|edge| &edge.when).chain([&unconditional]).collect();

    let row =
        |guest: &State| hosts.iter().map(|host| added_literals(host, guest, &shareable)).collect();
    CostMatrix { entries: states(guests).iter().map(row).collect() }
}

/// The literals for the outputs, and for each next state that must depend on the mode.
///
/// `shareable` has the input conditions under which an edge could have a twin on some host. Any
/// other edge costs the same on every host, so it is left out.
fn added_literals(host: &State, guest: &State, shareable: &FxHashSet<&Levels>) -> Entry {
    let output_literals = |(host, guest): (&OutputShares, &OutputShares)| {
        let for_one =
            ONE_ON_ZERO_LITERALS * host.zero + ONE_ON_UNSPECIFIED_LITERALS * host.unspecified;
        for_one * guest.one + ZERO_ON_ONE_LITERALS * host.one * guest.zero
    };
    let outputs: f64 = host.outputs.iter().zip(&guest.outputs).map(output_literals).sum();
    let mut entry = Entry { cost: (outputs + ROUNDING_MARGIN) as usize, hopes: Vec::new() };

    // A host with no edge has no next state to conflict with.
    if host.fanout.edges.is_empty() {
        return entry;
    }
    for edge in guest.fanout.disjoint.iter().filter(|edge| shareable.contains(&edge.when)) {
        match host.fanout.twin(edge) {
            Some(twin) => entry.hopes.extend(same_next_state(edge, twin, NEXT_STATE_LITERALS)),
            None => entry.cost += NEXT_STATE_LITERALS,
        }
    }
    entry
}
