//! Which clock, and which way up, reaches each net. Clocks are ideal: they take no time.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bistro_ir::library::Purpose;
use bistro_ir::{CellKind, Design, Direction, Edge, NetId, PortBit, Terminal};

use super::Timing;
use super::steps::{Cause, edge};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Clocking {
    /// Absent for a clock that the constraints do not name.
    pub(super) period: Option<f32>,
    inverted: bool,
}

impl Timing {
    /// The edge at a clock's source that gives this edge on a net.
    pub(super) fn source_edge(&self, net: NetId, at_net: Edge) -> Edge {
        edge(
            (at_net == Edge::Rising)
                ^ self.clocks.get(&net).is_some_and(|clocking| clocking.inverted),
        )
    }

    /// The inputs that clock something through nothing but buffers, inverters and clock gates.
    pub(crate) fn clock_inputs(&self, design: &Design) -> Vec<PortBit> {
        let mut pending = Vec::new();
        for (_, cell) in design.netlist.cells() {
            match &cell.kind {
                CellKind::Gate(_) => {}
                CellKind::FlipFlop(ff) => pending.push(ff.clock),
                CellKind::Latch(latch) => pending.push(latch.enable.net),
                CellKind::Instance(instance) => {
                    let pins = design.library[instance.cell].pins.iter().zip(&instance.nets);
                    pending.extend(
                        pins.filter(|(pin, _)| pin.purpose == Purpose::Clock).map(|(_, net)| net),
                    );
                }
            }
        }
        let mut seen = BTreeSet::new();
        while let Some(net) = pending.pop() {
            if self.constants.0[net].is_none() && seen.insert(net) {
                let steps = self.steps(design, net);
                let only = steps.first().filter(|first| {
                    steps.iter().all(|step| step.is_combinational() && step.from == first.from)
                });
                pending.extend(only.map(|step| step.from));
            }
        }
        design
            .netlist
            .port_bits(Direction::Input)
            .filter(|(_, net)| seen.contains(net))
            .map(|(pin, _)| pin)
            .collect()
    }

    /// Follows the clocks forwards. Where two meet, the nearer goes on.
    pub(super) fn trace_clocks(&self, design: &Design) -> BTreeMap<NetId, Clocking> {
        let named = self
            .scenario
            .constraints
            .clocks
            .iter()
            .flat_map(|clock| clock.pins.iter().map(|&pin| (pin, Some(clock.period))));
        let sources = named.chain(self.clock_inputs(design).into_iter().map(|pin| (pin, None)));
        let mut pending: VecDeque<_> = sources
            .map(|(pin, period)| (design.netlist.net_of(pin), Clocking { period, inverted: false }))
            .collect();
        let mut clocks = BTreeMap::new();
        while let Some((net, clocking)) = pending.pop_front() {
            if clocks.contains_key(&net) {
                continue;
            }
            clocks.insert(net, clocking);
            for &reader in &self.wiring.readers[net] {
                let Terminal::Pin(cell, _) = reader else { continue };
                let cell = &design.netlist[cell];
                for output in
                    cell.outputs(&design.library).filter(|_| !cell.is_flip_flop(&design.library))
                {
                    pending.extend(self.steps(design, output).iter().find_map(|step| {
                        match step.cause {
                            Cause::Passes(sense) if step.from == net => Some((
                                output,
                                Clocking { inverted: clocking.inverted ^ !sense.same, ..clocking },
                            )),
                            _ => None,
                        }
                    }));
                }
            }
        }
        clocks
    }
}
