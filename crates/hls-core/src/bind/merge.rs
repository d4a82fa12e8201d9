//! The register allocation of Flottes, Hammad and Rouzeyre (their section IV), which the `non-scan`
//! binder starts from.
//!
//! Each variable starts in a register of its own. The two registers whose merger gains most, in
//! area and in testability, are merged, and this repeats until no two registers can be merged.
//!
//! The paper estimates each gain from the classes of the two variables. Bistro measures it, by
//! making the merger and running the testability analysis. So breaking a strongly closed loop is
//! credited with everything that becomes testable. In a large design, only some pairs are measured
//! each time.

use std::collections::BTreeSet;

use bistro_ir::data_path::StoreId;
use bistro_logic::data_path::Web;
use cranelift_entity::EntityRef;

use super::binding::Binding;
use super::conflict_graph::ConflictGraph;
use super::goal::{Goal, Untestability, Weights, untestability};
use super::tracked::{Edit, RegisterUse, TrackedBinding};

/// About how many transfers all the measurements together may visit.
const ANALYSIS_BUDGET: usize = 20_000_000;
/// However large the design is, this many pairs are measured, so that there is a choice.
const FEWEST_PAIRS: usize = 2;
/// Gains are scaled by the largest gain, but never by less than this. Otherwise a tiny gain in
/// sequential depth would count as much as making a register testable.
const SMALLEST_SCALE: f64 = 0.5;

/// Two registers that could become one.
#[derive(Clone, Copy)]
struct Pair {
    kept: usize,
    emptied: usize,
}

/// The three costs of a binding, or the amounts by which a merger lowers them.
struct Costs {
    area: f64,
    control: f64,
    observation: f64,
}

/// The binding that has every value in a register of its own, and uses no spare slot.
pub(super) fn unshared(graph: &ConflictGraph) -> TrackedBinding<'_> {
    let mut binding = Binding::from_schedule(graph);
    for (id, slot) in graph.slots.iter() {
        if slot.spare_of.is_none() {
            binding.registers[id] = slot.value.map(|value| StoreId::new(value.index()));
        }
    }
    TrackedBinding::new(graph, &binding)
}

/// Binds the registers by greedy merging.
pub(super) fn merge_registers(graph: &ConflictGraph, weights: Weights) -> Binding {
    let mut tracked = unshared(graph);
    let mut interconnect = Web::default();
    let mut mergeable: Vec<_> =
        (0..tracked.registers.len()).filter(|&index| tracked.registers[index].is_used()).collect();
    let most_pairs =
        (ANALYSIS_BUDGET / (1 + mergeable.len() * graph.transfers.len())).max(FEWEST_PAIRS);

    while !mergeable.is_empty() {
        let pairs = compatible_pairs(&tracked.registers, &mut mergeable, most_pairs);
        let gains = measure_gains(&mut tracked, &pairs, &mut interconnect);
        if let Some(pair) = best_pair(&pairs, &gains, weights) {
            tracked.exchange(&mut merger(&tracked, pair));
            mergeable.retain(|&register| register != pair.emptied);
        }
    }
    tracked.binding
}

/// The first `most` pairs of registers that are never in use together.
///
/// Drops from the front of `mergeable` the registers that have no partner, as they never will.
fn compatible_pairs(
    registers: &[RegisterUse],
    mergeable: &mut Vec<usize>,
    most: usize,
) -> Vec<Pair> {
    let is_compatible = |pair: &Pair| {
        let kept = &registers[pair.kept];
        let emptied = &registers[pair.emptied];
        let mut states = kept.slot_in_state.iter().zip(&emptied.slot_in_state);
        kept.is_flag == emptied.is_flag && states.all(|(a, b)| a.is_none() || b.is_none())
    };

    let mut pairs = Vec::new();
    let mut position = 0;
    while position < mergeable.len() && pairs.len() < most {
        let kept = mergeable[position];
        let later = mergeable[position + 1..].iter().map(|&emptied| Pair { kept, emptied });
        pairs.extend(later.filter(is_compatible).take(most - pairs.len()));
        if pairs.is_empty() {
            mergeable.remove(position);
        } else {
            position += 1;
        }
    }
    pairs
}

/// The edits that move every slot of one register of a pair into the other.
fn merger(tracked: &TrackedBinding, pair: Pair) -> Vec<Edit> {
    let slots: BTreeSet<_> =
        tracked.registers[pair.emptied].slot_in_state.iter().flatten().collect();
    slots.into_iter().map(|&slot| Edit::Slot(slot, Some(StoreId::new(pair.kept)))).collect()
}

/// Makes each merger in turn, measures what it gains, and undoes it.
fn measure_gains(
    tracked: &mut TrackedBinding,
    pairs: &[Pair],
    interconnect: &mut Web,
) -> Vec<Costs> {
    let before = measure(tracked, interconnect);
    let mut gains = Vec::new();
    for &pair in pairs {
        let mut edits = merger(tracked, pair);
        tracked.exchange(&mut edits);
        let after = measure(tracked, interconnect);
        tracked.exchange(&mut edits);

        gains.push(Costs {
            area: before.area - after.area,
            control: before.control - after.control,
            observation: before.observation - after.observation,
        });
    }
    gains
}

fn measure(tracked: &TrackedBinding, interconnect: &mut Web) -> Costs {
    tracked.write_interconnect(interconnect);
    // A register weighs as much as its slots, so merging two untestable registers gains nothing.
    let Untestability { control, observation } =
        untestability(tracked, &interconnect.reach(), |slots| slots as f64);
    Costs { area: Goal::Area.counted_cost(tracked), control, observation }
}

/// The pair with the greatest weighted gain. Each kind of gain is first scaled to at most 1.
fn best_pair(pairs: &[Pair], gains: &[Costs], weights: Weights) -> Option<Pair> {
    let largest = |part: fn(&Costs) -> f64| {
        gains.iter().map(|gain| part(gain).abs()).fold(SMALLEST_SCALE, f64::max)
    };
    let scale = Costs {
        area: largest(|gain| gain.area),
        control: largest(|gain| gain.control),
        observation: largest(|gain| gain.observation),
    };
    let worth = |gain: &Costs| {
        let testability = gain.control / scale.control + gain.observation / scale.observation;
        weights.area * gain.area / scale.area + weights.testability * testability
    };

    let best = (0..pairs.len()).max_by(|&a, &b| worth(&gains[a]).total_cmp(&worth(&gains[b])))?;
    Some(pairs[best])
}
