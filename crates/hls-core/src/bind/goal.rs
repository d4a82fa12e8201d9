//! What each binder minimises. All costs are in the units of Avra's `cost1`: one multiplexer input.
//!
//! A cost has two parts. The *counted* part comes from the running counts of a [`TrackedBinding`],
//! and is nearly free. The *analysed* part needs a pass over the whole interconnect graph, so the
//! annealer skips it when the counted part alone rules a move out.

use bistro_logic::data_path::{Reach, Web};

use super::tracked::TrackedBinding;
use crate::cost::REGISTER_COST;

/// What a self-adjacent register weighs on top of `cost2`. Avra's binder avoids one at any price,
/// and `cost2` alone would trade one for a few multiplexer inputs.
const SELF_ADJACENT_PENALTY: f64 = 15.0;
/// What a multiplier or a divider saves if one operand is always a constant. Avra's costs leave the
/// functional units out.
const FULL_ARRAY_PENALTY: f64 = 25.0;
/// What it weighs that a register is not controllable, or that it is not observable.
const UNTESTABLE_PENALTY: f64 = 10.0;
/// What `non-scan` pays for each register more than `plain` needs.
const EXTRA_REGISTER_PENALTY: f64 = 60.0;

/// The weight of a unit that is not controllable or not observable, where a register's is 1.
const UNIT_WEIGHT: f64 = 0.5;
/// The weight of an operand that is not controllable, where a register's is 1.
const OPERAND_WEIGHT: f64 = 0.25;
/// The weight of one level of sequential depth. It is small, because depth should only break ties.
const DEPTH_WEIGHT: f64 = 0.004;
/// Deeper levels are not counted, so that a deep register always beats an untestable one.
const DEEPEST_COUNTED: usize = 50;

/// The costs of the `orthogonal` binder: the cell units of Avra's table 5-1 for one bit, halved to
/// be near the units of `cost1`.
mod orthogonal {
    /// A flip-flop, which takes 24 cell units.
    pub(super) const FLIP_FLOP: usize = 12;
    /// The test logic of a register of type 8, which shares nothing with the scan path.
    pub(super) const TYPE_8: usize = 9;
    /// A multiplexer input, which takes 6 cell units.
    pub(super) const MUX_INPUT: usize = 3;
    /// The table's logic that serves a whole register is spread over this many bits.
    pub(super) const NOMINAL_WIDTH: usize = 16;
    /// The most that one move is assumed to save of the analysed cost.
    pub(super) const LARGEST_SAVING: f64 = 12.0;
}

/// Flottes's weights `a` and `b`.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    pub(super) area: f64,
    pub(super) testability: f64,
}

/// The cost function of a binder.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// `cost1`, for the `plain` binder.
    Area,
    /// `cost2` with few self-adjacent registers, for the `ralloc` binder.
    Bilbo,
    /// The area with the test logic of Avra's table 5-1, for the `orthogonal` binder.
    Orthogonal,
    /// Area and testability from the ports, for the `non-scan` binder.
    NonScan {
        weights: Weights,
        /// The registers that the `plain` binder needs.
        plain_registers: usize,
    },
}

impl Goal {
    /// The part of the cost that follows from the running counts.
    pub(super) fn counted_cost(self, tracked: &TrackedBinding) -> f64 {
        let counts = tracked.counts;
        let correction = width_correction(tracked);
        match self {
            Self::Area => counts.cost1() as f64 + correction,
            Self::Bilbo => {
                let penalty = SELF_ADJACENT_PENALTY * counts.self_adjacent as f64;
                counts.cost2() as f64 + correction + penalty
            }
            Self::Orthogonal => {
                let registers = (orthogonal::FLIP_FLOP + orthogonal::TYPE_8) * counts.registers;
                (registers + orthogonal::MUX_INPUT * counts.mux_inputs) as f64 + correction
            }
            Self::NonScan { weights, plain_registers } => {
                let extra_registers = counts.registers.saturating_sub(plain_registers);
                weights.area * (counts.cost1() as f64 + correction)
                    + EXTRA_REGISTER_PENALTY * extra_registers as f64
            }
        }
    }

    /// The part of the cost that takes an analysis of the whole data path.
    ///
    /// `interconnect` is working memory, which the caller keeps from one call to the next.
    pub(super) fn analysed_cost(self, tracked: &TrackedBinding, interconnect: &mut Web) -> f64 {
        match self {
            Self::Area | Self::Bilbo => 0.0,
            Self::Orthogonal => {
                tracked.write_interconnect(interconnect);
                orthogonal_correction(tracked, interconnect)
            }
            Self::NonScan { weights, .. } => {
                tracked.write_interconnect(interconnect);
                let Untestability { control, observation } =
                    untestability(tracked, &interconnect.reach(), |_| 1.0);
                weights.testability * UNTESTABLE_PENALTY * (control + observation)
            }
        }
    }

    /// The least analysed cost that is assumed to be left after one move, if it is `present` now.
    pub(super) fn least_analysed_cost(self, present: f64) -> f64 {
        match self {
            Self::Orthogonal => present - orthogonal::LARGEST_SAVING,
            _ => 0.0,
        }
    }

    /// Whether the cost has an analysed part, which makes each move much slower.
    pub(super) fn needs_analysis(self) -> bool {
        !matches!(self, Self::Area | Self::Bilbo)
    }
}

/// Corrects Avra's costs, which know neither widths nor constant operands. A narrow register gets
/// back its share of a register's cost, and a full array pays extra.
fn width_correction(tracked: &TrackedBinding) -> f64 {
    let full_width_registers = tracked.flip_flops as f64 / tracked.graph.widest as f64;
    let registers_saved = tracked.counts.registers as f64 - full_width_registers;
    FULL_ARRAY_PENALTY * tracked.full_arrays as f64 - REGISTER_COST as f64 * registers_saved
}

/// Corrects the counted cost of [`Goal::Orthogonal`], which takes every register to be of type 8
/// and leaves out the inputs by which registers hold.
fn orthogonal_correction(tracked: &TrackedBinding, interconnect: &Web) -> f64 {
    use orthogonal::{MUX_INPUT, NOMINAL_WIDTH, TYPE_8};
    let equations = interconnect.equations(|_, _| true);
    let used = tracked.registers.iter().zip(equations).filter(|(register, _)| register.is_used());
    let corrections = used.map(|(register, equation)| {
        let test_logic = equation.cost(NOMINAL_WIDTH) as f64 / (2 * NOMINAL_WIDTH) as f64;
        // A register with one source has no multiplexer, so holding gives it one of two inputs.
        let hold_inputs = match (register.holds, register.inputs) {
            (false, _) => 0,
            (true, 0 | 1) => 2,
            (true, _) => 1,
        };
        test_logic - TYPE_8 as f64 + (MUX_INPUT * hold_inputs) as f64
    });
    corrections.sum()
}

/// How much of a data path a test at the ports cannot reach, in registers.
pub(super) struct Untestability {
    /// The weight of all that is not controllable.
    pub(super) control: f64,
    /// The weight of all that is not observable.
    pub(super) observation: f64,
}

/// Weighs the registers, units and operands that `reach` found to be untestable.
///
/// `register_weight` gives the weight of a register from the number of its slots.
pub(super) fn untestability(
    tracked: &TrackedBinding,
    reach: &Reach,
    register_weight: impl Fn(usize) -> f64,
) -> Untestability {
    let registers = |depths: &[Option<usize>]| -> f64 {
        let used = tracked.registers.iter().zip(depths).filter(|(register, _)| register.is_used());
        let weights = used.map(|(register, depth)| {
            let share = depth.map_or(1.0, |depth| DEPTH_WEIGHT * depth.min(DEEPEST_COUNTED) as f64);
            register_weight(register.slots) * share
        });
        weights.sum()
    };
    let units = |depths: &[Option<usize>]| {
        UNIT_WEIGHT * depths.iter().filter(|depth| depth.is_none()).count() as f64
    };
    let operands = reach.operands.iter().flatten().filter(|&&is_controlled| !is_controlled).count();

    Untestability {
        control: registers(&reach.controlled)
            + units(&reach.units_controlled)
            + OPERAND_WEIGHT * operands as f64,
        observation: registers(&reach.observed) + units(&reach.units_observed),
    }
}
