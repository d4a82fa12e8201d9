//! Finds which clock reaches each net, and whether it arrives inverted.
//!
//! Clocks are ideal: they take no time to travel. So only a clock's period and its polarity matter.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bistro_ir::library::Purpose;
use bistro_ir::{CellKind, Design, Direction, Edge, NetId, PortBit, Terminal};

use super::arcs::Cause;
use super::arrival::edge;
use super::constants::Sense;
use super::state::{Clocking, Timing};

impl Timing {
    /// The edge at a clock's pin that gives the edge `on_net` on a net of that clock.
    pub(super) fn source_edge(&self, net: NetId, on_net: Edge) -> Edge {
        let inverted = self.clocks.get(&net).is_some_and(|clocking| clocking.inverted);
        edge((on_net == Edge::Rising) ^ inverted)
    }

    /// The inputs and inouts of the chip that clock some cell through nothing but buffers, inverters
    /// and clock gates.
    pub(crate) fn clock_inputs(&self, design: &Design) -> Vec<PortBit> {
        let mut pending = nets_on_clock_pins(design);
        let mut clock_nets = BTreeSet::new();
        while let Some(net) = pending.pop() {
            if self.constants.is_free(net) && clock_nets.insert(net) {
                pending.extend(self.only_input(design, net));
            }
        }
        let inouts = design.netlist.port_bits(Direction::Inout);
        let inputs = design.netlist.port_bits(Direction::Input).chain(inouts);
        inputs.filter(|(_, net)| clock_nets.contains(net)).map(|(pin, _)| pin).collect()
    }

    /// Follows the clocks from their pins through the logic, breadth first. Where two clocks meet,
    /// the one that has come through fewer cells goes on.
    pub(super) fn trace_clocks(&self, design: &Design) -> BTreeMap<NetId, Clocking> {
        let start =
            |pin, period| (design.netlist.net_of(pin), Clocking { period, inverted: false });
        // The named clocks come first, so that a pin in both lists keeps its period.
        let mut pending = VecDeque::new();
        for clock in &self.scenario.constraints.clocks {
            pending.extend(clock.pins.iter().map(|&pin| start(pin, Some(clock.period))));
        }
        pending.extend(self.clock_inputs(design).into_iter().map(|pin| start(pin, None)));

        let mut clocks = BTreeMap::new();
        while let Some((net, clocking)) = pending.pop_front() {
            if clocks.contains_key(&net) {
                continue;
            }
            clocks.insert(net, clocking);
            for &reader in &self.wiring.readers[net] {
                let Terminal::Pin(cell, _) = reader else { continue };
                let cell = &design.netlist[cell];
                if cell.is_flip_flop(&design.library) {
                    continue;
                }
                for output in cell.outputs(&design.library) {
                    if let Some(sense) = self.sense_between(design, net, output) {
                        let inverted = clocking.inverted ^ !sense.same;
                        pending.push_back((output, Clocking { inverted, ..clocking }));
                    }
                }
            }
        }
        clocks
    }

    /// The net from which all the timing arcs into `net` come, if they are all combinational.
    fn only_input(&self, design: &Design, net: NetId) -> Option<NetId> {
        let arcs = self.arcs_into(design, net);
        let input = arcs.first()?.from;
        arcs.iter().all(|arc| arc.is_combinational() && arc.from == input).then_some(input)
    }

    /// The sense of the first timing arc that passes changes from `input` to `output`.
    fn sense_between(&self, design: &Design, input: NetId, output: NetId) -> Option<Sense> {
        self.arcs_into(design, output).iter().find_map(|arc| match arc.cause {
            Cause::Passes(sense) if arc.from == input => Some(sense),
            _ => None,
        })
    }
}

/// The net on each clock pin of each cell.
fn nets_on_clock_pins(design: &Design) -> Vec<NetId> {
    let mut nets = Vec::new();
    for (_, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::Gate(_) => {}
            CellKind::FlipFlop(flip_flop) => nets.push(flip_flop.clock),
            CellKind::Latch(latch) => nets.push(latch.enable.net),
            CellKind::Instance(instance) => {
                for (pin, &net) in design.library[instance.cell].pins.iter().zip(&instance.nets) {
                    if pin.purpose == Purpose::Clock {
                        nets.push(net);
                    }
                }
            }
        }
    }
    nets
}
