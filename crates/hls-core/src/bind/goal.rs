//! What each binder minimises, in the units of `cost1`.

use bistro_logic::data_path::{Reach, Web};

use super::binding::Binding;

/// What a self-adjacent register weighs beyond `cost2`. Avra pays any price to avoid one.
const LOOP: f64 = 15.0;
/// A register that cannot be controlled, or observed. A unit weighs half as much.
const UNTESTABLE: f64 = 10.0;
/// Avra's costs know no widths and no constants. These are what a multiplier saves if one operand is
/// always a constant, and the part of a register's cost that goes with its width.
const FULL_ARRAY: f64 = 25.0;
const FULL_REGISTER: f64 = 14.0;
const EXTRA_REGISTER: f64 = 60.0;

#[derive(Clone, Copy)]
pub(super) enum Goal {
    Area,
    Bilbo,
    /// Table 5-1, with a flip-flop at 24 of its cell units and a multiplexer input at 6, all halved.
    Orthogonal,
    /// Flottes's `a` and `b`, and the registers that area alone needs.
    NonScan {
        area: f64,
        test: f64,
        registers: usize,
    },
}

impl Goal {
    /// The part that the binding counts as it changes.
    pub(super) fn counted(self, binding: &Binding) -> f64 {
        let counts = binding.counts;
        let unused_bits =
            counts.registers as f64 - binding.bits as f64 / binding.graph.widest as f64;
        let widths = FULL_ARRAY * binding.full_arrays as f64 - FULL_REGISTER * unused_bits;
        match self {
            Self::Area => counts.cost1() as f64 + widths,
            Self::Bilbo => counts.cost2() as f64 + widths + LOOP * counts.self_adjacent as f64,
            Self::Orthogonal => (21 * counts.registers + 3 * counts.mux_inputs) as f64 + widths,
            Self::NonScan { area, registers, .. } => {
                area * (counts.cost1() as f64 + widths)
                    + EXTRA_REGISTER * counts.registers.saturating_sub(registers) as f64
            }
        }
    }

    /// The part that takes an analysis of the whole.
    pub(super) fn analysed(self, binding: &Binding, web: &mut Web) -> f64 {
        match self {
            Self::Area | Self::Bilbo => 0.0,
            Self::Orthogonal => {
                binding.weave(web);
                let used = binding
                    .stores
                    .iter()
                    .zip(web.equations(|_, _| true))
                    .filter(|pair| pair.0.members > 0);
                // `counted` takes each register for type 8, and leaves out its holding.
                used.map(|(store, equation)| {
                    equation.cost(16) as f64 / 32.0 - 9.0
                        + f64::from(u8::from(store.holds))
                            * if store.inputs > 1 { 3.0 } else { 6.0 }
                })
                .sum()
            }
            Self::NonScan { test, .. } => {
                binding.weave(web);
                test * UNTESTABLE * shortfall(binding, &web.reach(), |_| 1.0).iter().sum::<f64>()
            }
        }
    }

    /// The least that one move is taken to leave of `analysed`.
    pub(super) fn floor(self, analysed: f64) -> f64 {
        if let Self::Orthogonal = self { analysed - 12.0 } else { 0.0 }
    }

    pub(super) fn needs_analysis(self) -> bool {
        !matches!(self, Self::Area | Self::Bilbo)
    }
}

/// What is not controllable, and what is not observable. Sequential depth only breaks ties.
/// `weight` is given the slots in a register.
pub(super) fn shortfall(
    binding: &Binding,
    reach: &Reach,
    weight: impl Fn(usize) -> f64,
) -> [f64; 2] {
    let registers = |depths: &[Option<usize>]| {
        let used = binding.stores.iter().zip(depths).filter(|pair| pair.0.members > 0);
        used.map(|(store, depth)| {
            weight(store.members) * depth.map_or(1.0, |depth| 0.004 * depth.min(50) as f64)
        })
        .sum::<f64>()
    };
    let units = |depths: &[Option<usize>]| {
        depths.iter().filter(|depth| depth.is_none()).count() as f64 / 2.0
    };
    let operands = reach.operands.iter().flatten().filter(|&&is_controlled| !is_controlled).count()
        as f64
        / 4.0;
    [
        registers(&reach.controlled) + units(&reach.units_controlled) + operands,
        registers(&reach.observed) + units(&reach.units_observed),
    ]
}
