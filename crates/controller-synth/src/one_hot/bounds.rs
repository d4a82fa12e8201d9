//! Mukherjee's lower bounds on the cost of a one-hot merger (his section 8.6). They are only
//! reported.

use std::collections::BTreeMap;

use bistro_logic::fsm::Fsm;

use super::logic::output_gates;
use crate::report::OneHotBounds;

/// The gates of equation 8.7 that join any merged machine to Head and Tail.
const HEAD_AND_TAIL_GATES: usize = 3;

pub(super) fn lower_bounds(plans: &[Fsm]) -> OneHotBounds {
    // A *state group* is the plans that have one number of states. At best they share all arcs.
    let mut plans_of_length = BTreeMap::<usize, usize>::new();
    for plan in plans {
        *plans_of_length.entry(plan.states.len()).or_default() += 1;
    }
    let states = plans_of_length.keys().copied().max().unwrap_or(0);
    let groups = plans_of_length.len();

    // Gates must tell the groups apart where their arcs fork. The largest group is the default.
    let mut group_sizes: Vec<_> = plans_of_length.into_values().collect();
    group_sizes.sort_unstable();
    group_sizes.pop();
    let gates_to_select = |&plans: &usize| if plans == 1 { 2 } else { plans + 2 };
    let fork_gates = group_sizes.iter().map(gates_to_select).sum::<usize>().min(plans.len());

    OneHotBounds {
        states,
        arcs: states + groups + 1,
        next_state_gates: fork_gates + groups + HEAD_AND_TAIL_GATES,
        output_gates: plans.iter().map(output_gates).max().unwrap_or(0),
    }
}
