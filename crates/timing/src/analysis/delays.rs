//! Computes the arrival time and the slew of one net from those of its driver's inputs.
//!
//! The delay of a library cell comes from its tables, by the slew at its input and the capacitance
//! on its output. The delay of a generic cell depends only on how many readers its output has.

use std::cell::OnceCell;

use bistro_ir::library::{RiseFall, WireLoad};
use bistro_ir::{CellId, CellKind, Design, Edge, NetId, Terminal};

use super::arcs::{Cause, Delay, TimingArc};
use super::arrival::{Arrival, EDGES, both_edges};
use super::state::{PinConstraints, Timing};
use super::wiring::assignment;
use crate::generic;

/// The load that the driver of a net sees.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    readers: usize,
    capacitance: RiseFall<f32>,
}

impl Load {
    fn add_capacitance(&mut self, capacitance: RiseFall<f32>) {
        self.capacitance.rise += capacitance.rise;
        self.capacitance.fall += capacitance.fall;
    }
}

impl Timing {
    /// The timing of a net, given that the nets before it are timed.
    pub(super) fn compute_arrival(&self, design: &Design, net: NetId) -> Arrival {
        let load = OnceCell::new();
        self.arrival_through(design, net, self.arcs_into(design, net), &load)
    }

    /// The timing that a net would have if `arcs` were the only timing arcs into it.
    ///
    /// `pin_load` keeps the load of the net's pins from one call for that net to the next. A bus
    /// may have thousands of arcs and as many pins.
    pub(super) fn arrival_through(
        &self,
        design: &Design,
        net: NetId,
        mut arcs: Vec<TimingArc>,
        pin_load: &OnceCell<Load>,
    ) -> Arrival {
        arcs.retain(|arc| !arc.is_combinational() || !self.cut_arcs.contains(&(arc.from, net)));
        if self.wiring.assigned_from(design, net).is_some() {
            // The net is only another name for the input of its `assign`.
            let source = arcs.first().map(|arc| self.arrivals[arc.from]).unwrap_or_default();
            return Arrival { rank: source.rank + 1, ..source };
        }

        let mut arrival = Arrival::default();
        let mut load = *pin_load.get_or_init(|| self.pin_load(design, net));
        if let Some(technology) = &design.library.technology
            && load.readers > 0
        {
            let wire = technology.wire_load(load.readers);
            load.add_capacitance(both_edges(wire.capacitance));
            arrival.branch = WireLoad {
                capacitance: wire.capacitance / load.readers as f32,
                resistance: wire.resistance / load.readers as f32,
            };
        }

        if self.constants.is_free(net) {
            self.start_outside_paths(design, net, !arcs.is_empty(), &mut arrival);
        }
        for arc in &arcs {
            self.include_arc(arc, &load, &mut arrival);
        }
        arrival
    }

    /// Starts a path on a net that an input of the chip drives. A black box with no timing arcs
    /// starts a path too, at time 0.
    fn start_outside_paths(
        &self,
        design: &Design,
        net: NetId,
        has_arcs: bool,
        arrival: &mut Arrival,
    ) {
        // Only a port can start a path beside arcs. The ports come last among a bus's many drivers.
        let drivers = &self.wiring.drivers[net];
        let is_pin = |driver: &Terminal| matches!(driver, Terminal::Pin(..));
        let first = if has_arcs { drivers.partition_point(is_pin) } else { 0 };
        for &driver in &drivers[first..] {
            let constraints = match driver {
                Terminal::Port(pin) => self.constraints_at(pin),
                Terminal::Pin(cell, _) if !has_arcs && is_black_box(design, cell) => {
                    PinConstraints::default()
                }
                Terminal::Pin(..) => continue,
            };
            for edge in EDGES {
                arrival.include(Edge::Rising, edge, constraints.input_delay);
            }
            arrival.slew = both_edges(constraints.input_slew);
        }
    }

    /// Accounts in `arrival` for the paths through one timing arc, whose output drives `load`.
    fn include_arc(&self, arc: &TimingArc, load: &Load, arrival: &mut Arrival) {
        let input = match arc.cause {
            Cause::Launches(clock_edge) => {
                // Clocks are ideal, so the edge comes at time 0 and has no slew.
                let mut clock = Arrival::default();
                clock.include(self.source_edge(arc.from, clock_edge), clock_edge, 0.0);
                clock
            }
            Cause::Passes(_) | Cause::Enables(_) => {
                let input = self.arrivals[arc.from];
                arrival.rank = arrival.rank.max(input.rank + 1);
                input
            }
        };

        for input_edge in EDGES {
            for output_edge in EDGES {
                if !arc.cause.links(input_edge, output_edge) {
                    continue;
                }
                let delay = match arc.delay {
                    Delay::None => 0.0,
                    Delay::Generic(delay) => delay + generic::PER_READER * load.readers as f32,
                    Delay::Library { tables, input_pin } => {
                        let Some(delay_table) = &tables.delay[output_edge] else { continue };
                        let input_slew = input.slew[input_edge];
                        let capacitance = load.capacitance[output_edge];
                        if let Some(slew_table) = &tables.slew[output_edge] {
                            let slew = slew_table.at(input_slew, capacitance);
                            arrival.slew[output_edge] = arrival.slew[output_edge].max(slew);
                        }
                        input.wire_delay(input_pin, input_edge)
                            + delay_table.at(input_slew, capacitance)
                    }
                };
                for launch in EDGES {
                    arrival.include(launch, output_edge, input.time[launch][input_edge] + delay);
                }
            }
        }
    }

    /// The load of the pins on a net, and on all the nets that are assigned from it.
    fn pin_load(&self, design: &Design, net: NetId) -> Load {
        let mut load = Load::default();
        // Most nets feed no `assign`, and for those this list allocates nothing.
        let mut aliases = Vec::new();
        let mut next = Some(net);
        while let Some(net) = next {
            for &terminal in self.wiring.readers[net].iter().chain(&self.wiring.drivers[net]) {
                load.add_capacitance(self.capacitance(design, terminal));
            }
            for &reader in &self.wiring.readers[net] {
                if let Terminal::Pin(cell, _) = reader
                    && let Some(assignment) = assignment(design, cell)
                {
                    aliases.push(assignment.output);
                } else {
                    load.readers += 1;
                }
            }
            next = aliases.pop();
        }
        load
    }

    /// The capacitance of a cell's pin, or of whatever is outside a pin of the chip.
    fn capacitance(&self, design: &Design, terminal: Terminal) -> RiseFall<f32> {
        match terminal {
            Terminal::Pin(cell, pin) => match &design.netlist[cell].kind {
                CellKind::Instance(instance) => {
                    design.library[instance.cell].pins[pin as usize].capacitance
                }
                _ => RiseFall::default(),
            },
            Terminal::Port(pin) => both_edges(self.constraints_at(pin).output_load),
        }
    }
}

fn is_black_box(design: &Design, cell: CellId) -> bool {
    match &design.netlist[cell].kind {
        CellKind::Instance(instance) => design.library[instance.cell].is_black_box(),
        _ => false,
    }
}
