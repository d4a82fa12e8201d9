//! The tables that timing analysis keeps for a design. The other modules fill and read them.

use std::collections::BTreeMap;

use bistro_ir::constraints::{Constraints, Scenario};
use bistro_ir::{Design, NetId, PortBit};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arrival::Arrival;
use super::constants::Constants;
use super::wiring::Wiring;

/// The arrival time and the slew of every net of a design, in one scenario.
///
/// A `Timing` does not borrow its design. Pass its methods the design that it was made from, and
/// call [`Timing::update`] after each edit of that design.
#[derive(Clone, Debug)]
pub struct Timing {
    pub(super) scenario: Scenario,
    /// The number of nets that the design had when it was last timed.
    pub(super) net_count: usize,
    pub(super) wiring: Wiring,
    pub(super) constants: Constants,
    /// The nets that carry a clock.
    pub(super) clocks: BTreeMap<NetId, Clocking>,
    /// The timing arcs that are left out to break loops, each as its input net and its output net.
    pub(super) cut_arcs: FxHashSet<(NetId, NetId)>,
    pub(super) arrivals: SecondaryMap<NetId, Arrival>,
    pin_constraints: FxHashMap<PortBit, PinConstraints>,
}

/// How a clock arrives on a net.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Clocking {
    /// The clock's period, or `None` for a clock that the constraints do not name.
    pub(super) period: Option<f32>,
    /// Whether the net carries the inverse of the clock at its pin.
    pub(super) inverted: bool,
}

/// What the constraints say about the world outside one pin of the chip.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PinConstraints {
    pub(super) input_delay: f32,
    pub(super) input_slew: f32,
    pub(super) output_delay: f32,
    /// The period of the clock that captures the output.
    pub(super) output_period: Option<f32>,
    pub(super) output_load: f32,
}

impl Timing {
    /// The tables before any net is timed.
    pub(super) fn empty(design: &Design, scenario: &Scenario) -> Self {
        Self {
            scenario: scenario.clone(),
            net_count: design.netlist.nets().len(),
            wiring: Wiring::default(),
            constants: Constants::default(),
            clocks: BTreeMap::new(),
            cut_arcs: FxHashSet::default(),
            arrivals: SecondaryMap::new(),
            pin_constraints: by_pin(&scenario.constraints),
        }
    }

    /// The constraints on a pin of the chip. Whatever is not constrained is 0.
    pub(super) fn constraints_at(&self, pin: PortBit) -> PinConstraints {
        self.pin_constraints.get(&pin).copied().unwrap_or_default()
    }
}

/// Gathers the constraints of each pin. If a value is given twice, the later one counts.
fn by_pin(constraints: &Constraints) -> FxHashMap<PortBit, PinConstraints> {
    let mut pins: FxHashMap<PortBit, PinConstraints> = FxHashMap::default();
    for input in &constraints.input_delays {
        pins.entry(input.pin).or_default().input_delay = input.delay;
    }
    for &(pin, slew) in &constraints.input_slews {
        pins.entry(pin).or_default().input_slew = slew;
    }
    for &(pin, load) in &constraints.output_loads {
        pins.entry(pin).or_default().output_load = load;
    }
    for output in &constraints.output_delays {
        let clock =
            constraints.clocks.iter().find(|clock| Some(&clock.name) == output.clock.as_ref());
        let pin = pins.entry(output.pin).or_default();
        pin.output_delay = output.delay;
        pin.output_period = clock.map(|clock| clock.period);
    }
    pins
}
