//! When the signal on one net arrives, and how fast it changes, given those before it.

use bistro_ir::library::{Pin, RiseFall, WireLoad};
use bistro_ir::{CellKind, Design, Edge, NetId, Terminal};

use super::Timing;
use super::steps::{Cause, Delay, Step};
use super::wiring::assignment;
use crate::generic;

pub(super) const EDGES: [Edge; 2] = [Edge::Rising, Edge::Falling];
/// The arrival time where no path leads.
const NEVER: RiseFall<f32> = RiseFall { rise: f32::NEG_INFINITY, fall: f32::NEG_INFINITY };

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Arrival {
    /// The latest time at the driver, by the clock edge that started the path, then by its own edge.
    pub(super) time: RiseFall<RiseFall<f32>>,
    /// The slowest transition.
    pub(super) slew: RiseFall<f32>,
    /// The share of the wire that leads to each reader.
    branch: WireLoad,
    /// More than that of every net that it depends on.
    pub(super) rank: u32,
}

impl Default for Arrival {
    fn default() -> Self {
        Self {
            time: RiseFall { rise: NEVER, fall: NEVER },
            slew: RiseFall::default(),
            branch: WireLoad::default(),
            rank: 0,
        }
    }
}

impl Arrival {
    /// The Elmore delay from the driver to a reader.
    pub(super) fn wire_delay(&self, reader: &Pin, edge: Edge) -> f32 {
        self.branch.resistance * (self.branch.capacitance + reader.capacitance[edge])
    }

    /// The latest time of all, which is minus infinity if no path leads here.
    pub(super) fn latest(&self) -> f32 {
        let time = self.time;
        time.rise.rise.max(time.rise.fall).max(time.fall.rise).max(time.fall.fall)
    }

    fn include(&mut self, launch: Edge, edge: Edge, time: f32) {
        self.time[launch][edge] = self.time[launch][edge].max(time);
    }
}

/// What a driver sees, through any assignments.
#[derive(Default)]
struct Load {
    readers: usize,
    capacitance: RiseFall<f32>,
}

impl Timing {
    fn pin_load(&self, design: &Design, net: NetId) -> Load {
        let (mut load, mut pending) = (Load::default(), Vec::new());
        let capacitance = |terminal: &Terminal| match *terminal {
            Terminal::Pin(cell, pin) => match &design.netlist[cell].kind {
                CellKind::Instance(instance) => {
                    design.library[instance.cell].pins[pin as usize].capacitance
                }
                _ => RiseFall::default(),
            },
            Terminal::Port(bit) => self.outside.get(&bit).map_or(RiseFall::default(), |outside| {
                RiseFall { rise: outside.load, fall: outside.load }
            }),
        };
        let mut next = Some(net);
        while let Some(net) = next {
            for terminal in self.wiring.readers[net].iter().chain(&self.wiring.drivers[net]) {
                EDGES
                    .iter()
                    .for_each(|&edge| load.capacitance[edge] += capacitance(terminal)[edge]);
            }
            for reader in &self.wiring.readers[net] {
                match *reader {
                    Terminal::Pin(cell, _) if let Some((_, to)) = assignment(design, cell) => {
                        pending.push(to)
                    }
                    _ => load.readers += 1,
                }
            }
            next = pending.pop();
        }
        load
    }

    pub(super) fn evaluate(&self, design: &Design, net: NetId) -> Arrival {
        self.evaluate_steps(design, net, self.steps(design, net))
    }

    /// The arrival by way of only these steps.
    pub(super) fn evaluate_steps(
        &self,
        design: &Design,
        net: NetId,
        mut steps: Vec<Step>,
    ) -> Arrival {
        steps.retain(|step| !step.is_combinational() || !self.cuts.contains(&(step.from, net)));
        if self.wiring.assigned_from(design, net).is_some() {
            let before = steps.first().map(|step| self.arrivals[step.from]).unwrap_or_default();
            return Arrival { rank: before.rank + 1, ..before };
        }
        let (mut arrival, mut load) = (Arrival::default(), self.pin_load(design, net));
        if let Some(technology) = design.library.technology.as_ref().filter(|_| load.readers > 0) {
            let (wire, readers) = (technology.wire_load(load.readers), load.readers as f32);
            EDGES.iter().for_each(|&edge| load.capacitance[edge] += wire.capacitance);
            arrival.branch = WireLoad {
                capacitance: wire.capacitance / readers,
                resistance: wire.resistance / readers,
            };
        }
        for driver in self.wiring.drivers[net].iter().filter(|_| self.constants.0[net].is_none()) {
            let outside = match *driver {
                Terminal::Port(bit) => self.outside.get(&bit).copied().unwrap_or_default(),
                Terminal::Pin(cell, _) if steps.is_empty() && is_black_box(design, cell) => {
                    Default::default()
                }
                Terminal::Pin(..) => continue,
            };
            EDGES.iter().for_each(|&edge| arrival.include(Edge::Rising, edge, outside.input_delay));
            arrival.slew = RiseFall { rise: outside.slew, fall: outside.slew };
        }
        steps.iter().for_each(|step| self.take_step(step, &load, &mut arrival));
        arrival
    }

    fn take_step(&self, step: &Step, load: &Load, arrival: &mut Arrival) {
        let mut before = self.arrivals[step.from];
        match step.cause {
            Cause::Launches(edge) => {
                before = Arrival::default();
                before.include(self.source_edge(step.from, edge), edge, 0.0);
            }
            Cause::Passes(_) | Cause::Enables(_) => {
                arrival.rank = arrival.rank.max(before.rank + 1)
            }
        }
        for (input, output) in
            EDGES.into_iter().flat_map(|input| EDGES.map(|output| (input, output)))
        {
            let causes = match step.cause {
                Cause::Passes(sense) if input == output => sense.same,
                Cause::Passes(sense) => sense.opposite,
                Cause::Enables(edge) | Cause::Launches(edge) => edge == input,
            };
            let delay = match step.delay {
                _ if !causes => continue,
                Delay::None => 0.0,
                Delay::Generic(delay) => delay + generic::PER_READER * load.readers as f32,
                Delay::Tables(arc, pin) => {
                    let Some(delay) = &arc.delay[output] else { continue };
                    let (slew, load) = (before.slew[input], load.capacitance[output]);
                    arrival.slew[output] = arc.slew[output]
                        .iter()
                        .fold(arrival.slew[output], |worst, table| worst.max(table.at(slew, load)));
                    before.wire_delay(pin, input) + delay.at(slew, load)
                }
            };
            EDGES.iter().for_each(|&launch| {
                arrival.include(launch, output, before.time[launch][input] + delay)
            });
        }
    }
}

fn is_black_box(design: &Design, cell: bistro_ir::CellId) -> bool {
    matches!(&design.netlist[cell].kind, CellKind::Instance(instance) if design.library[instance.cell].is_black_box())
}
