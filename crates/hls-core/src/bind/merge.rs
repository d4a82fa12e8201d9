//! Flottes's register allocation: each variable starts in a register of its own, and the two that
//! gain most are merged until none can be.
//!
//! She estimates each gain from the classes of the two variables. We measure it, by making the merge
//! and running the analysis, so breaking a strongly closed loop counts for all that it frees. In a
//! large design only some pairs are measured each time.

use bistro_ir::data_path::StoreId;
use bistro_logic::data_path::Web;
use cranelift_entity::EntityRef;

use super::binding::{Binding, Choices, Edit};
use super::conflicts::Conflicts;
use super::goal::{Goal, shortfall};

/// The transfers that may be analysed in all.
const WORK: usize = 20_000_000;

/// Every value in a register of its own.
pub(super) fn unshared(graph: &Conflicts) -> Binding<'_> {
    let mut choices = Choices::new(graph);
    for (id, slot) in graph.slots.iter().filter(|slot| slot.1.spare_of.is_none()) {
        choices.registers[id] = slot.value.map(|value| StoreId::new(value.index()));
    }
    Binding::new(graph, &choices)
}

/// `weights` are her `a` and `b`.
pub(super) fn merge(graph: &Conflicts, weights: [f64; 2]) -> Choices {
    let (mut binding, mut web) = (unshared(graph), Web::default());
    let mut open = Vec::from_iter(
        (0..binding.stores.len()).filter(|&register| binding.stores[register].members > 0),
    );
    let most = (WORK / (1 + open.len() * graph.transfers.len())).max(2);
    let mut measure = |binding: &Binding| {
        binding.weave(&mut web);
        let [control, observation] = shortfall(binding, &web.reach(), |slots| slots as f64);
        [Goal::Area.counted(binding), control, observation]
    };
    let edits = |binding: &Binding, [kept, gone]: [usize; 2]| {
        let slots =
            std::collections::BTreeSet::from_iter(binding.stores[gone].slots.iter().flatten());
        Vec::from_iter(slots.into_iter().map(|&slot| Edit::Slot(slot, Some(StoreId::new(kept)))))
    };
    while !open.is_empty() {
        let fits = |[a, b]: [usize; 2]| {
            let [a, b] = [a, b].map(|register| &binding.stores[register]);
            a.is_flag == b.is_flag
                && a.slots.iter().zip(&b.slots).all(|(a, b)| a.is_none() || b.is_none())
        };
        let (mut pairs, mut place) = (Vec::new(), 0);
        while place < open.len() && pairs.len() < most {
            let known = pairs.len();
            pairs.extend(
                open[place + 1..]
                    .iter()
                    .map(|&other| [open[place], other])
                    .filter(|&pair| fits(pair))
                    .take(most - known),
            );
            if pairs.is_empty() {
                open.remove(place);
            } else {
                place += 1;
            }
        }
        let before = measure(&binding);
        let gains = Vec::from_iter(pairs.iter().map(|&pair| {
            let mut edits = edits(&binding, pair);
            binding.exchange(&mut edits);
            let after = measure(&binding);
            binding.exchange(&mut edits);
            [0, 1, 2].map(|part| before[part] - after[part])
        }));
        let largest =
            [0, 1, 2].map(|part| gains.iter().map(|gain| gain[part].abs()).fold(0.5, f64::max));
        let worth = |gain: &[f64; 3]| {
            weights[0] * gain[0] / largest[0]
                + weights[1] * (gain[1] / largest[1] + gain[2] / largest[2])
        };
        if let Some((&pair, _)) =
            pairs.iter().zip(&gains).max_by(|a, b| worth(a.1).total_cmp(&worth(b.1)))
        {
            binding.exchange(&mut edits(&binding, pair));
            open.retain(|&register| register != pair[1]);
        }
    }
    binding.choices
}
