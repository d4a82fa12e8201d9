//! Checks the arrival times at the endpoints of the paths, which gives the longest path, the
//! shortest clock period and the slacks.
//!
//! An endpoint is an output of the chip, or a data input of a flip-flop, a latch or a black box.

use std::cell::OnceCell;
use std::cmp::Reverse;

use bistro_ir::library::{ArcKind, Purpose, RiseFall};
use bistro_ir::{CellKind, Design, Direction, Edge, FlipFlop, Instance, NetId};
use cranelift_entity::SecondaryMap;

use super::arrival::{EDGES, both_edges, edge};
use super::constants::Sense;
use super::state::Timing;
use crate::generic;

/// The timing of a whole design, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The longest path: the latest arrival at an output, or at a data input of a flip-flop, a
    /// latch or a black box.
    pub delay: f32,
    /// The shortest period that would serve every clock. It counts set-up times and output delays.
    /// A path from one clock edge to the opposite edge must fit in half a period.
    pub period: f32,
    /// The least slack among the paths that end on a clock whose period the constraints give. It is
    /// `None` if there is no such path.
    pub slack: Option<f32>,
}

/// A pin at which paths end.
struct Endpoint {
    net: NetId,
    /// The delay of the wire from the net's driver to the pin.
    wire_delay: RiseFall<f32>,
    /// The time by which the signal must come before the clock: a set-up time or an output delay.
    setup: RiseFall<f32>,
    /// The capturing edge, as seen at the chip's clock pin. An inverter on the way makes it the
    /// opposite of the edge at the cell.
    capture: Edge,
    /// The period of the capturing clock, if the constraints give it.
    period: Option<f32>,
}

impl Endpoint {
    /// An endpoint with no wire delay and no set-up time, on a rising clock of unknown period.
    fn unconstrained(net: NetId) -> Self {
        Self {
            net,
            wire_delay: RiseFall::default(),
            setup: RiseFall::default(),
            capture: Edge::Rising,
            period: None,
        }
    }
}

impl Timing {
    /// The longest path, the shortest clock period and the worst slack.
    pub fn summary(&self, design: &Design) -> Summary {
        let mut summary = Summary::default();
        for endpoint in self.endpoints(design) {
            let arrival = &self.arrivals[endpoint.net];
            for launch in EDGES {
                // A path between opposite clock edges has half a period, at a 50% duty cycle.
                let share_of_period = if launch == endpoint.capture { 1.0 } else { 0.5 };
                for edge in EDGES {
                    let time = arrival.time[launch][edge] + endpoint.wire_delay[edge];
                    let needed = time + endpoint.setup[edge];
                    summary.delay = summary.delay.max(time);
                    summary.period = summary.period.max(needed / share_of_period);
                    // The time is minus infinity if no path arrives with these two edges.
                    if let Some(period) = endpoint.period
                        && time.is_finite()
                    {
                        let slack = period * share_of_period - needed;
                        summary.slack = Some(summary.slack.map_or(slack, |worst| worst.min(slack)));
                    }
                }
            }
        }
        summary
    }

    /// For each net, about how much later its signal could arrive before the design exceeds the
    /// delay or the period of `limit`. Rising and falling signals are not told apart, and every
    /// path is given a whole period, even one between opposite clock edges. A net that leads to no
    /// endpoint has infinite slack.
    pub fn slacks(&self, design: &Design, limit: &Summary) -> SecondaryMap<NetId, f32> {
        let mut slacks = SecondaryMap::with_default(f32::INFINITY);
        for Endpoint { net, wire_delay, setup, .. } in self.endpoints(design) {
            let time = self.arrivals[net].latest() + wire_delay.rise.max(wire_delay.fall);
            let within_delay = limit.delay - time;
            let within_period = limit.period - time - setup.rise.max(setup.fall);
            slacks[net] = within_delay.min(within_period).min(slacks[net]);
        }

        // Working backwards, an input of a cell has the slack of the output, plus the time by which
        // the path through that input beats the latest path to the output.
        let all_nets = design.netlist.nets().map(|(net, _)| net);
        let mut nets: Vec<NetId> = all_nets.filter(|&net| self.arrival(net).is_some()).collect();
        // A net's rank is its logic level, so each net comes before those that it depends on.
        nets.sort_by_key(|&net| Reverse(self.arrivals[net].rank));
        for net in nets {
            let load = OnceCell::new();
            for arc in self.arcs_into(design, net) {
                if arc.is_combinational() {
                    let through_arc = self.arrival_through(design, net, vec![arc], &load).latest();
                    let lead = self.arrivals[net].latest() - through_arc;
                    slacks[arc.from] = slacks[arc.from].min(slacks[net] + lead);
                }
            }
        }
        slacks
    }

    /// Every endpoint of the design, except those whose clock is constant and so never captures.
    fn endpoints(&self, design: &Design) -> Vec<Endpoint> {
        let mut endpoints = Vec::new();
        for direction in [Direction::Output, Direction::Inout] {
            for (pin, net) in design.netlist.port_bits(direction) {
                let constraints = self.constraints_at(pin);
                endpoints.push(Endpoint {
                    setup: both_edges(constraints.output_delay),
                    period: constraints.output_period,
                    ..Endpoint::unconstrained(net)
                });
            }
        }

        for (_, cell) in design.netlist.cells() {
            match &cell.kind {
                CellKind::Gate(_) => {}
                CellKind::Latch(latch) => {
                    // A latch is timed as if it captured when it closes, so no time is borrowed.
                    let closing_edge = edge(!latch.enable.active_high);
                    let setup = both_edges(generic::SETUP);
                    endpoints.extend(self.clocked(
                        latch.data,
                        setup,
                        latch.enable.net,
                        closing_edge,
                    ));
                }
                CellKind::FlipFlop(flip_flop) => self.push_flip_flop(flip_flop, &mut endpoints),
                CellKind::Instance(instance) => {
                    self.push_instance(design, instance, &mut endpoints)
                }
            }
        }
        endpoints
    }

    /// The endpoint on `net` that `clock_edge` of the net `clock` captures, with no wire delay.
    /// Returns `None` if the clock is constant.
    fn clocked(
        &self,
        net: NetId,
        setup: RiseFall<f32>,
        clock: NetId,
        clock_edge: Edge,
    ) -> Option<Endpoint> {
        self.constants.is_free(clock).then(|| Endpoint {
            setup,
            capture: self.source_edge(clock, clock_edge),
            period: self.clocks.get(&clock).and_then(|clocking| clocking.period),
            ..Endpoint::unconstrained(net)
        })
    }

    /// Appends the endpoints of a generic flip-flop, one that belongs to no library. A scan enable
    /// that is constant 1 blocks the data input, and one that is constant 0 blocks the scan input.
    fn push_flip_flop(&self, flip_flop: &FlipFlop, endpoints: &mut Vec<Endpoint>) {
        let multiplexer = if flip_flop.scan.is_some() { generic::MULTIPLEXER } else { 0.0 };
        let setup = both_edges(generic::SETUP + multiplexer);
        let endpoint = |net| self.clocked(net, setup, flip_flop.clock, flip_flop.edge);

        let mut always_shifts = false;
        if let Some(scan) = flip_flop.scan {
            let enable = self.constants.level(scan.enable);
            always_shifts = enable == Some(true);
            if enable != Some(false) {
                endpoints.extend(endpoint(scan.enable));
                endpoints.extend(endpoint(scan.input));
            }
        }
        if !always_shifts {
            endpoints.extend(endpoint(flip_flop.data));
        }
    }

    /// Appends the endpoints of a library cell: one for each set-up check of each data pin. A data
    /// pin for which the library gives no set-up time still ends its paths.
    fn push_instance(&self, design: &Design, instance: &Instance, endpoints: &mut Vec<Endpoint>) {
        let library_cell = &design.library[instance.cell];
        let nets = &instance.nets[..];
        // A pin ends paths if the next state depends on it, given the constants on the other pins.
        // What a black box does is unknown, so all its data inputs end paths.
        let is_captured = |number| match library_cell.storage() {
            Some(storage) => self.constants.sense(&storage.next, nets, number) != Sense::NONE,
            None => library_cell.is_black_box(),
        };

        for (number, pin) in library_cell.pins.iter().enumerate() {
            let is_input = pin.direction == Direction::Input && pin.purpose != Purpose::Clock;
            if !is_input || !is_captured(number) {
                continue;
            }
            let net = nets[number];
            let arrival = &self.arrivals[net];
            let wire_delay = RiseFall {
                rise: arrival.wire_delay(pin, Edge::Rising),
                fall: arrival.wire_delay(pin, Edge::Falling),
            };

            let mut has_setup_check = false;
            for arc in library_cell.arcs.iter().filter(|arc| usize::from(arc.to) == number) {
                let ArcKind::Setup(clock_edge) = arc.kind else { continue };
                has_setup_check = true;
                // The set-up time is looked up by the slews of the clock and of the data. Clocks
                // are taken as ideal, with a slew of 0.
                let [rise, fall] = EDGES.map(|edge| {
                    arc.delay[edge].as_ref().map_or(0.0, |table| table.at(0.0, arrival.slew[edge]))
                });
                let clock = nets[usize::from(arc.from)];
                if let Some(endpoint) =
                    self.clocked(net, RiseFall { rise, fall }, clock, clock_edge)
                {
                    endpoints.push(Endpoint { wire_delay, ..endpoint });
                }
            }
            // A black box does not say which of its pins are clocks, but a clock is no data path.
            let takes_clock = library_cell.is_black_box() && self.clocks.contains_key(&net);
            if !has_setup_check && !takes_clock {
                endpoints.push(Endpoint { wire_delay, ..Endpoint::unconstrained(net) });
            }
        }
    }
}
