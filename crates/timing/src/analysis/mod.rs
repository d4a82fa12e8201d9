//! Static timing of the longest paths, which follows edits without starting again.

mod arrival;
mod clocks;
mod constants;
mod ends;
mod steps;
mod wiring;

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::constraints::Scenario;
use bistro_ir::{CellId, Design, NetId, PortBit};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

pub use ends::Summary;

use self::arrival::Arrival;
use self::clocks::Clocking;
use self::constants::Constants;
use self::wiring::Wiring;

/// What the constraints say of one pin of the chip.
#[derive(Clone, Copy, Debug, Default)]
struct Outside {
    input_delay: f32,
    slew: f32,
    output_delay: f32,
    /// Of the clock that takes the output.
    period: Option<f32>,
    load: f32,
}

/// The arrival time and the slew of every net of a design, in one scenario.
#[derive(Clone, Debug)]
pub struct Timing {
    scenario: Scenario,
    outside: FxHashMap<PortBit, Outside>,
    nets: usize,
    wiring: Wiring,
    constants: Constants,
    clocks: BTreeMap<NetId, Clocking>,
    /// The steps from one net to another that are left out to break loops.
    cuts: FxHashSet<(NetId, NetId)>,
    arrivals: SecondaryMap<NetId, Arrival>,
}

impl Timing {
    /// Times a design in normal mode, under its own constraints.
    pub fn normal(design: &Design) -> Self {
        Self::new(
            design,
            &Scenario::new(design.constraints.clone(), design.plan.normal_mode.clone()),
        )
    }

    /// Times a design.
    pub fn new(design: &Design, scenario: &Scenario) -> Self {
        let mut timing = Self {
            scenario: scenario.clone(),
            outside: outside(scenario),
            nets: design.netlist.nets().len(),
            wiring: Wiring::default(),
            constants: Constants::default(),
            clocks: BTreeMap::new(),
            cuts: FxHashSet::default(),
            arrivals: SecondaryMap::new(),
        };
        timing.wiring.update(design, &[]);
        for level in &scenario.held {
            timing.constants.0[design.netlist.net_of(level.pin)] = Some(level.high);
        }
        timing.constants.spread(
            design,
            &timing.wiring,
            design.netlist.nets().map(|(net, _)| net).collect(),
        );
        timing.clocks = timing.trace_clocks(design);
        timing.evaluate_all(design);
        timing
    }

    /// The latest arrival on a net, unless no path leads to it.
    pub fn arrival(&self, net: NetId) -> Option<f32> {
        Some(self.arrivals[net].latest()).filter(|time| time.is_finite())
    }

    /// Follows an edit: any number of new nets, cells and ports, and changes to the type or the
    /// connections of the `rewired` cells. Only what the edit reaches is timed again, unless it
    /// changes a constant or closes a loop. Returns the number of nets that were timed.
    pub fn update(&mut self, design: &Design, rewired: &[CellId]) -> usize {
        let known = std::mem::replace(&mut self.nets, design.netlist.nets().len());
        let mut touched = self.wiring.update(design, rewired);
        let timed = self.update_constants(design, known, &touched).then(|| {
            let clocks = self.trace_clocks(design);
            let old = std::mem::replace(&mut self.clocks, clocks);
            let changed = old
                .keys()
                .chain(self.clocks.keys())
                .filter(|net| old.get(net) != self.clocks.get(net));
            touched.extend(changed.flat_map(|&net| self.wiring.successors(net)));
            self.propagate(design, touched)
        });
        timed.flatten().unwrap_or_else(|| {
            *self = Self::new(design, &self.scenario);
            self.nets
        })
    }

    /// Finds the constants among the new nets. Returns whether the `known` ones are as they were.
    fn update_constants(&mut self, design: &Design, known: usize, touched: &[NetId]) -> bool {
        let before: Vec<(NetId, Option<bool>)> = touched
            .iter()
            .filter(|net| net.index() < known)
            .map(|&net| (net, self.constants.0[net]))
            .collect();
        self.constants.spread(design, &self.wiring, (known..self.nets).map(NetId::new).collect());
        let held = |net| {
            self.scenario
                .held
                .iter()
                .find(|level| design.netlist.net_of(level.pin) == net)
                .map(|level| level.high)
        };
        let now = |net| held(net).or_else(|| self.constants.evaluate(design, &self.wiring, net));
        touched.iter().all(|&net| self.constants.0[net] == now(net))
            && before.into_iter().all(|(net, level)| level == now(net))
    }

    /// Times these nets, and those after them as far as anything changes. Gives up in a new loop.
    fn propagate(&mut self, design: &Design, touched: Vec<NetId>) -> Option<usize> {
        // A load on a second name of a net is a load on the driver of the first.
        let names = |net| {
            std::iter::successors(Some(net), |&net| self.wiring.assigned_from(design, net))
                .take(self.nets)
        };
        let mut pending: BTreeSet<(u32, NetId)> =
            touched.into_iter().flat_map(names).map(|net| (self.arrivals[net].rank, net)).collect();
        let mut timed = 0;
        while let Some((_, net)) = pending.pop_first() {
            let arrival = self.evaluate(design, net);
            timed += 1;
            if arrival.rank as usize > self.nets {
                return None;
            }
            if std::mem::replace(&mut self.arrivals[net], arrival) != arrival {
                pending.extend(
                    self.wiring.successors(net).map(|next| (self.arrivals[next].rank, next)),
                );
            }
        }
        Some(timed)
    }

    /// Times every net after those that it depends on, cutting each loop where the search closes it.
    fn evaluate_all(&mut self, design: &Design) {
        // For each net that has been reached, whether it is done.
        let mut marks: Vec<Option<bool>> = vec![None; self.nets];
        let mut path: Vec<(NetId, Vec<NetId>)> = Vec::new();
        for (root, _) in design.netlist.nets() {
            let mut next = Some(root);
            loop {
                if let Some(net) = next.filter(|net| marks[net.index()].is_none()) {
                    marks[net.index()] = Some(false);
                    let steps = self.steps(design, net);
                    path.push((
                        net,
                        steps
                            .iter()
                            .filter(|step| step.is_combinational())
                            .map(|step| step.from)
                            .collect(),
                    ));
                }
                let Some((net, before)) = path.last_mut() else { break };
                next = before.pop();
                match next {
                    Some(from) if marks[from.index()] == Some(false) => {
                        _ = self.cuts.insert((from, *net))
                    }
                    Some(_) => {}
                    None => {
                        self.arrivals[*net] = self.evaluate(design, *net);
                        marks[net.index()] = Some(true);
                        path.pop();
                    }
                }
            }
        }
    }
}

fn outside(scenario: &Scenario) -> FxHashMap<PortBit, Outside> {
    let constraints = &scenario.constraints;
    let mut outside: FxHashMap<PortBit, Outside> = FxHashMap::default();
    constraints
        .input_delays
        .iter()
        .for_each(|delay| outside.entry(delay.pin).or_default().input_delay = delay.delay);
    constraints
        .input_slews
        .iter()
        .for_each(|&(pin, slew)| outside.entry(pin).or_default().slew = slew);
    constraints
        .output_loads
        .iter()
        .for_each(|&(pin, load)| outside.entry(pin).or_default().load = load);
    for delay in &constraints.output_delays {
        let clock =
            constraints.clocks.iter().find(|clock| Some(&clock.name) == delay.clock.as_ref());
        let pin = outside.entry(delay.pin).or_default();
        (pin.output_delay, pin.period) = (delay.delay, clock.map(|clock| clock.period));
    }
    outside
}
