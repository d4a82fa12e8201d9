//! What a merge returns: the merged controller, two baselines to compare it with, and their
//! figures.

use std::collections::BTreeMap;

use bistro_ir::Bits;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Fsm, StateId};
use cranelift_entity::EntityRef;
use serde::Serialize;

use crate::controller::{Controller, Size};
use crate::merger::Merger;

/// A merged controller beside its two baselines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The best merger that was found.
    pub controller: Controller,
    /// The baseline that merges nothing: the machines side by side, behind a multiplexer.
    pub separate: Controller,
    /// The baseline that takes no search: all first states merged, all second states, and so on.
    pub first_with_first: Controller,
    /// The figures of all three controllers.
    pub stats: Stats,
}

/// The figures of a merge.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The size of the merged controller.
    #[serde(flatten)]
    pub size: Size,
    /// Whether the search proved that no merger is cheaper by the search's own cost.
    pub optimal: bool,
    #[serde(flatten)]
    pub(crate) method: MethodStats,
    /// The size of [`Merged::separate`].
    pub separate: Size,
    /// The size of [`Merged::first_with_first`].
    pub first_with_first: Size,
    /// How to run each original machine on the merged controller, in the order in which they came.
    pub machines: Vec<Original>,
}

/// How one of the machines that were merged runs on the merged controller.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Original {
    /// The machine's name.
    pub name: String,
    /// The levels of the mode inputs that choose this machine, starting with `mode0`.
    pub mode: Bits,
    /// The name of the merged state from which this machine starts.
    pub start: String,
    /// The code of that merged state, starting with the flip-flop `state0`.
    pub start_code: Bits,
    /// For the name of each of the machine's states, the name of the merged state that it became.
    pub states: BTreeMap<String, String>,
}

/// The figures that only one method of merging has.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum MethodStats {
    Composer(ComposerStats),
    Omen(OmenStats),
    OneHot(OneHotStats),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ComposerStats {
    /// The lower bound on the merged machine's implicants, after Mukherjee's theorem 6.1.
    pub(crate) lower_bound: usize,
    /// The upper bound of his theorem 6.2, which is the cost that the search minimises.
    pub(crate) upper_bound: usize,
    /// The upper bound that his own method reaches, before any plan is merged again.
    pub(crate) pairwise: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OmenStats {
    /// The search's cost of the merger whose logic turned out smallest.
    pub(crate) cost: usize,
    /// The least cost that the search found.
    pub(crate) least_cost: usize,
    /// The number of mergers that were synthesised.
    pub(crate) candidates: usize,
    /// Mukherjee's A matrix, with a row for each state of the larger machine.
    pub(crate) matrix: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OneHotStats {
    pub(crate) arcs: usize,
    /// The number of prime compatibles, or `None` if there are too many to list.
    pub(crate) prime_compatibles: Option<usize>,
    pub(crate) bounds: OneHotBounds,
}

/// Mukherjee's lower bounds for one-hot merging (his section 8.6). They are the cost of the best
/// case, in which any two states of different plans are compatible.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct OneHotBounds {
    /// The fewest states, by proposition 8.1.
    pub(crate) states: usize,
    /// The fewest arcs, by theorem 8.1.
    pub(crate) arcs: usize,
    /// The fewest two-input gates of next-state logic, by equation 8.7.
    pub(crate) next_state_gates: usize,
    /// The fewest two-input gates of output logic, by proposition 8.2.
    pub(crate) output_gates: usize,
}

/// The two controllers that a merged one is compared with.
pub(crate) struct Baselines {
    pub(crate) separate: Controller,
    pub(crate) first_with_first: Controller,
}

impl Merged {
    pub(crate) fn new(
        controller: Controller,
        machines: Vec<Original>,
        optimal: bool,
        method: MethodStats,
        baselines: Baselines,
    ) -> Self {
        let Baselines { separate, first_with_first } = baselines;
        let stats = Stats {
            size: controller.size.clone(),
            optimal,
            method,
            separate: separate.size.clone(),
            first_with_first: first_with_first.size.clone(),
            machines,
        };
        Self { controller, separate, first_with_first, stats }
    }
}

/// Describes how each of `machines` runs on `merged`, the machine that `merger` makes of them.
pub(crate) fn originals(
    machines: &[Fsm],
    merger: &Merger,
    merged: &Fsm,
    mode_codes: &Codes,
    state_codes: &Codes,
) -> Vec<Original> {
    let original = |(mode, fsm): (usize, &Fsm)| {
        let start = merged.modes[mode].start;
        let hosts =
            merger.hosts[mode].iter().map(|&host| merged.states[StateId::new(host)].clone());
        Original {
            name: fsm.name.clone(),
            mode: mode_codes[mode].clone(),
            start: merged.states[start].clone(),
            start_code: state_codes[start.index()].clone(),
            states: fsm.states.values().cloned().zip(hosts).collect(),
        }
    };
    machines.iter().enumerate().map(original).collect()
}
