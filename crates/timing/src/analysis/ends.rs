//! The ends of the paths: the outputs, and the data inputs of whatever stores a bit.

use bistro_ir::library::{ArcKind, Purpose, RiseFall};
use bistro_ir::{CellKind, Design, Direction, Edge, Instance, NetId};

use cranelift_entity::SecondaryMap;

use super::Timing;
use super::arrival::EDGES;
use super::constants::Sense;
use super::steps::edge;
use crate::generic;

/// The timing of a whole design, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The longest path: the latest arrival at an output or at a stored bit's input.
    pub delay: f32,
    /// The shortest period that would serve every clock. It counts set-up times and output delays,
    /// and gives a path between opposite edges half a period.
    pub period: f32,
    /// The least time to spare, on the paths that end on a clock with a given period.
    pub slack: Option<f32>,
}

struct End {
    net: NetId,
    /// The delay from the net's driver, and then the time by which the signal must lead the clock.
    wire: RiseFall<f32>,
    lead: RiseFall<f32>,
    /// The edge at the clock's source that takes the value.
    capture: Edge,
    period: Option<f32>,
}

impl Timing {
    /// The longest path, and what it means for the clocks.
    pub fn summary(&self, design: &Design) -> Summary {
        let mut summary = Summary::default();
        for end in self.ends(design) {
            for (launch, edge) in
                EDGES.into_iter().flat_map(|launch| EDGES.map(|edge| (launch, edge)))
            {
                let time = self.arrivals[end.net].time[launch][edge] + end.wire[edge];
                let (needed, share) =
                    (time + end.lead[edge], if launch == end.capture { 1.0 } else { 0.5 });
                summary.delay = summary.delay.max(time);
                summary.period = summary.period.max(needed / share);
                let slack =
                    end.period.filter(|_| time.is_finite()).map(|period| period * share - needed);
                summary.slack = summary.slack.into_iter().chain(slack).reduce(f32::min);
            }
        }
        summary
    }

    /// For each net, about how much later it could arrive before the design passes the delay or the
    /// period of `limit`. Rising and falling signals are not told apart.
    pub fn slacks(&self, design: &Design, limit: &Summary) -> SecondaryMap<NetId, f32> {
        let mut slacks = SecondaryMap::with_default(f32::INFINITY);
        for end in self.ends(design) {
            let time = self.arrivals[end.net].latest() + end.wire.rise.max(end.wire.fall);
            slacks[end.net] = (limit.delay - time)
                .min(limit.period - time - end.lead.rise.max(end.lead.fall))
                .min(slacks[end.net]);
        }
        let mut nets: Vec<NetId> = design
            .netlist
            .nets()
            .map(|(net, _)| net)
            .filter(|&net| self.arrival(net).is_some())
            .collect();
        nets.sort_by_key(|&net| std::cmp::Reverse(self.arrivals[net].rank));
        for net in nets {
            for step in self.steps(design, net).into_iter().filter(|step| step.is_combinational()) {
                let early = self.arrivals[net].latest()
                    - self.evaluate_steps(design, net, vec![step]).latest();
                slacks[step.from] = slacks[step.from].min(slacks[net] + early);
            }
        }
        slacks
    }

    /// An end with no wire delay, unless its clock is held still.
    fn end(&self, net: NetId, lead: f32, clock: Option<(NetId, Edge)>) -> Option<End> {
        clock.is_none_or(|(clock, _)| self.constants.0[clock].is_none()).then(|| End {
            net,
            wire: RiseFall::default(),
            lead: RiseFall { rise: lead, fall: lead },
            capture: clock.map_or(Edge::Rising, |(clock, edge)| self.source_edge(clock, edge)),
            period: clock.and_then(|(clock, _)| self.clocks.get(&clock)?.period),
        })
    }

    fn ends(&self, design: &Design) -> Vec<End> {
        let mut ends = Vec::new();
        for (bit, net) in [Direction::Output, Direction::Inout]
            .into_iter()
            .flat_map(|way| design.netlist.port_bits(way))
        {
            let outside = self.outside.get(&bit).copied().unwrap_or_default();
            ends.extend(
                self.end(net, outside.output_delay, None)
                    .map(|end| End { period: outside.period, ..end }),
            );
        }
        for (_, cell) in design.netlist.cells() {
            match &cell.kind {
                CellKind::Gate(_) => {}
                CellKind::Latch(latch) => ends.extend(self.end(
                    latch.data,
                    generic::SETUP,
                    Some((latch.enable.net, edge(!latch.enable.active_high))),
                )),
                CellKind::FlipFlop(ff) => {
                    let shifts = ff.scan.map_or(Some(false), |scan| self.constants.0[scan.enable]);
                    let scan = ff
                        .scan
                        .iter()
                        .flat_map(|scan| [scan.enable, scan.input])
                        .filter(|_| shifts != Some(false));
                    let lead = generic::SETUP + ff.scan.map_or(0.0, |_| generic::MULTIPLEXER);
                    let nets = scan.chain((shifts != Some(true)).then_some(ff.data));
                    ends.extend(
                        nets.filter_map(|net| self.end(net, lead, Some((ff.clock, ff.edge)))),
                    );
                }
                CellKind::Instance(instance) => self.instance_ends(design, instance, &mut ends),
            }
        }
        ends
    }

    /// A data pin for which the library gives no set-up time still ends its paths.
    fn instance_ends(&self, design: &Design, instance: &Instance, ends: &mut Vec<End>) {
        let (kind, nets) = (&design.library[instance.cell], &instance.nets[..]);
        let inputs =
            kind.pins.iter().enumerate().filter(|(_, pin)| {
                pin.direction == Direction::Input && pin.purpose != Purpose::Clock
            });
        let is_data = |number| {
            kind.storage().map_or(kind.is_black_box(), |storage| {
                self.constants.sense(&storage.next, nets, number) != Sense::NONE
            })
        };
        for (number, pin) in inputs.filter(|(number, _)| is_data(*number)) {
            let arrival = &self.arrivals[nets[number]];
            let wire = RiseFall {
                rise: arrival.wire_delay(pin, Edge::Rising),
                fall: arrival.wire_delay(pin, Edge::Falling),
            };
            let mut checked = false;
            for arc in kind.arcs.iter().filter(|arc| usize::from(arc.to) == number) {
                let ArcKind::Setup(clock) = arc.kind else { continue };
                let [rise, fall] = EDGES.map(|edge| {
                    arc.delay[edge].as_ref().map_or(0.0, |table| table.at(0.0, arrival.slew[edge]))
                });
                let end = self.end(nets[number], 0.0, Some((nets[usize::from(arc.from)], clock)));
                ends.extend(end.map(|end| End { wire, lead: RiseFall { rise, fall }, ..end }));
                checked = true;
            }
            ends.extend(
                self.end(nets[number], 0.0, None)
                    .filter(|_| !checked)
                    .map(|end| End { wire, ..end }),
            );
        }
    }
}
