//! Improves a binding by simulated annealing, under the cost of any binder.

use bistro_logic::Random;
use bistro_logic::data_path::Web;

use super::binding::Binding;
use super::cooling::{allowed_rise, temperatures};
use super::goal::Goal;
use super::moves::propose;
use super::tracked::TrackedBinding;

/// Copying a large binding at every gain would take longer than the search. So for each so many
/// slots and tasks, one more move passes between two chances to save the best binding.
const SIZE_PER_SKIPPED_SAVE: usize = 64;

/// The cheapest binding that a search saved.
pub(super) struct Best {
    pub(super) cost: f64,
    pub(super) binding: Binding,
}

/// Tries so many random moves.
pub(super) fn anneal(
    mut tracked: TrackedBinding,
    goal: Goal,
    moves: usize,
    random: &mut Random,
) -> Best {
    let mut interconnect = Web::default();
    let mut counted = goal.counted_cost(&tracked);
    let mut analysed = goal.analysed_cost(&tracked, &mut interconnect);
    let mut best = Best { cost: counted + analysed, binding: tracked.binding.clone() };
    if tracked.graph.size() == 0 {
        return best;
    }

    let save_interval = 1 + tracked.graph.size() / SIZE_PER_SKIPPED_SAVE;
    let mut edits = Vec::new();
    for (step, temperature) in temperatures(moves).enumerate() {
        if propose(&tracked, &mut edits, random) {
            tracked.exchange(&mut edits);
            let limit = counted + analysed + allowed_rise(temperature, random);
            let new_counted = goal.counted_cost(&tracked);

            // The analysis is slow, so it runs only if the move can still be accepted.
            if new_counted + goal.least_analysed_cost(analysed) <= limit
                && let new_analysed = goal.analysed_cost(&tracked, &mut interconnect)
                && new_counted + new_analysed <= limit
            {
                counted = new_counted;
                analysed = new_analysed;
            } else {
                tracked.exchange(&mut edits);
            }
        }

        let may_save = step % save_interval == 0 || step + 1 == moves;
        if may_save && counted + analysed < best.cost {
            best = Best { cost: counted + analysed, binding: tracked.binding.clone() };
        }
    }
    best
}
