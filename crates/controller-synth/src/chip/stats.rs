//! The figures of a test controller that was added to a design.

use bistro_sim::data_path::Shares;
use serde::Serialize;

use crate::controller::Size;
use crate::report::Stats;

/// The size of the test controller, and what the self-test achieves under it.
///
/// If the self-test needed no controller, the figures of the merged machine are 0.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ChipStats {
    /// The states of the merged machine.
    pub states: usize,
    /// The rows of the merged machine's state table. For one-hot merging, the arcs of its graph.
    pub edges: usize,
    /// The rows that are left after symbolic minimisation, before the states have codes.
    pub implicants: usize,
    /// The product terms of the merged machine's two-level logic, after the states have codes.
    pub product_terms: usize,
    /// The literals of the merged machine's factored, multi-level logic.
    pub literals: usize,
    /// The number of machines that were merged. Sessions with compatible rows count as one.
    pub machines: usize,
    /// The size that those machines would have side by side, behind a multiplexer.
    pub separate: Size,
    /// The size that they would have with all first states merged, all second states, and so on.
    pub first_with_first: Size,
    /// Whether the search proved that no merger is cheaper by the search's own cost.
    pub optimal: bool,
    /// The number of pins that the controller has made unnecessary.
    pub pins_saved: usize,
    /// The clock cycles of the whole test.
    pub cycles: u64,
    /// The area of all test hardware, as a percentage of the area of the user's design.
    pub area_overhead: f64,
    #[serde(flatten)]
    coverage: Option<Coverage>,
}

/// The coverage of a data path's self-test under its controller.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Coverage {
    pub(super) fault_coverage: f64,
    pub(super) test_coverage: f64,
    #[serde(flatten)]
    pub(super) shares: Shares,
}

impl ChipStats {
    /// The figures of the merge and the coverage. Those of the whole chip are left at 0.
    pub(super) fn new(merge: Stats, coverage: Option<Coverage>) -> Self {
        Self {
            states: merge.size.states,
            edges: merge.size.edges,
            implicants: merge.size.implicants,
            product_terms: merge.size.product_terms,
            literals: merge.size.literals,
            machines: merge.machines.len(),
            separate: merge.separate,
            first_with_first: merge.first_with_first,
            optimal: merge.optimal,
            coverage,
            ..Self::default()
        }
    }
}
