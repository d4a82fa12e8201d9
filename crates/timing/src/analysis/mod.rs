//! Static timing analysis of the longest paths. It can follow an edit without starting again.
//!
//! [`Timing::new`] has these steps, each with a module of its own:
//!
//! 1. `wiring` finds the drivers and the readers of each net.
//! 2. `constants` finds the nets that the held inputs and the tie cells keep constant.
//! 3. `clocks` finds which clock reaches each net.
//! 4. `propagation` visits each net after the nets that it depends on. For each net, `arcs` lists
//!    the timing arcs into it, and `delays` computes its arrival time from those arcs.
//!
//! `endpoints` then turns the arrival times into a [`Summary`] and into slacks.

mod arcs;
mod arrival;
mod clocks;
mod constants;
mod delays;
mod endpoints;
mod propagation;
mod state;
mod wiring;

use bistro_ir::constraints::Scenario;
use bistro_ir::{CellId, Design, NetId};
use cranelift_entity::EntityRef;

pub use self::endpoints::Summary;
pub use self::state::Timing;

impl Timing {
    /// Times a design in normal mode, under its own constraints.
    pub fn normal(design: &Design) -> Self {
        let scenario = Scenario::new(design.constraints.clone(), design.plan.normal_mode.clone());
        Self::new(design, &scenario)
    }

    /// Times a design under the constraints and the held inputs of a scenario.
    pub fn new(design: &Design, scenario: &Scenario) -> Self {
        let mut timing = Self::empty(design, scenario);
        timing.wiring.update(design, &[]);

        for level in &scenario.held {
            timing.constants.hold(design.netlist.net_of(level.pin), level.high);
        }
        let all_nets = design.netlist.nets().map(|(net, _)| net).collect();
        timing.constants.spread(design, &timing.wiring, all_nets);

        timing.clocks = timing.trace_clocks(design);
        timing.time_all_nets(design);
        timing
    }

    /// The latest arrival time on a net, or `None` if no path leads to the net.
    pub fn arrival(&self, net: NetId) -> Option<f32> {
        Some(self.arrivals[net].latest()).filter(|time| time.is_finite())
    }

    /// Brings the timing up to date after an edit, and returns the number of nets that were timed.
    ///
    /// The edit may add any number of nets, cells and ports. It may also change the type or the
    /// connections of the `rewired` cells. Only the nets that the edit reaches are timed again,
    /// unless it changes a constant or closes a loop.
    pub fn update(&mut self, design: &Design, rewired: &[CellId]) -> usize {
        if let Some(timed) = self.update_incrementally(design, rewired) {
            return timed;
        }
        *self = Self::new(design, &self.scenario);
        self.net_count
    }

    /// Times the nets that an edit reaches. Returns `None` if the whole design must be timed again.
    fn update_incrementally(&mut self, design: &Design, rewired: &[CellId]) -> Option<usize> {
        let old_net_count = self.net_count;
        self.net_count = design.netlist.nets().len();
        let mut touched = self.wiring.update(design, rewired);
        if !self.update_constants(design, old_net_count, &touched) {
            return None;
        }

        let clocks = self.trace_clocks(design);
        for &net in self.clocks.keys().chain(clocks.keys()) {
            if self.clocks.get(&net) != clocks.get(&net) {
                touched.extend(self.wiring.successors(net));
            }
        }
        self.clocks = clocks;

        self.time_from(design, touched)
    }

    /// Finds the constants among the new nets. Returns whether the edit has left the old nets as
    /// constant, or as free, as they were.
    fn update_constants(
        &mut self,
        design: &Design,
        old_net_count: usize,
        touched: &[NetId],
    ) -> bool {
        let old_levels: Vec<(NetId, Option<bool>)> = touched
            .iter()
            .filter(|net| net.index() < old_net_count)
            .map(|&net| (net, self.constants.level(net)))
            .collect();
        let new_nets = (old_net_count..self.net_count).map(NetId::new).collect();
        self.constants.spread(design, &self.wiring, new_nets);

        let true_level = |net| {
            let mut held = self.scenario.held.iter();
            match held.find(|level| design.netlist.net_of(level.pin) == net) {
                Some(level) => Some(level.high),
                None => self.constants.evaluate(design, &self.wiring, net),
            }
        };
        touched.iter().all(|&net| self.constants.level(net) == true_level(net))
            && old_levels.into_iter().all(|(net, level)| level == true_level(net))
    }
}
