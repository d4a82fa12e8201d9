//! What goes between the components: test multiplexers, taps, thru functions and control points.
//!
//! A comparison tells of a bit only if the others are equal, and a division or a shift only if its second
//! operand is small. So the control points make each group of four bits equal, or zero, three times in four.

use bistro_ir::data_path::{Bit, DataPath, Sink, Source, UnitId};
use bistro_ir::{Builder, NetId};

use super::super::table::Switch;
use super::super::ways::{Choice, Node, Part, Parts, Resource};
use super::Bench;

const GROUP: usize = 4;

/// The pseudo-random bits that the control points need.
pub(super) fn noise_width(path: &DataPath) -> usize {
    let resistant = path.units.iter().filter(|unit| {
        unit.operations
            .iter()
            .any(|&operation| super::super::modules::resists(operation, unit.operands[0].width()))
    });
    resistant.map(|unit| 2 * unit.operands[0].width().div_ceil(GROUP) + 1).max().unwrap_or(0)
}

/// `net`, or `level` while `forced` is 1. `free` is its inverse.
fn force(builder: &mut Builder, net: NetId, level: bool, [forced, free]: [NetId; 2]) -> NetId {
    if level { builder.or(&[net, forced]) } else { builder.and(&[net, free]) }
}

impl Bench<'_> {
    fn nets(&self, node: Node) -> &[Option<NetId>] {
        match node {
            Node::Mux(sink) => &self.path[sink].nets,
            Node::Word(Source::Unit(unit)) => &self.path[unit].nets,
            _ => &[],
        }
    }

    /// Changes each bit of a word that has a net.
    fn change(&mut self, node: Node, mut change: impl FnMut(&mut Builder, usize, NetId) -> NetId) {
        for (bit, net) in self.nets(node).to_vec().into_iter().enumerate() {
            net.into_iter().for_each(|net| {
                self.splicer
                    .splice(&mut self.builder, net, |builder, before| change(builder, bit, before))
            });
        }
    }

    /// What drives a word now, before any later change.
    fn present(&self, node: Node) -> Vec<Option<NetId>> {
        self.nets(node)
            .iter()
            .map(|net| Some(self.splicer.driver(self.builder.design(), (*net)?)))
            .collect()
    }

    /// Returns the number of control points.
    pub(super) fn around_units(&mut self, parts: &Parts) -> usize {
        let points = self.path.unit_ids().map(|unit| self.control_points(unit, parts)).sum();
        // An operand is tapped before a thru function masks it.
        for &part in parts {
            if let Part::Tap(node @ Node::Mux(Sink::Operand(..))) = part {
                self.taps.push(self.present(node).into_iter().flatten().collect());
            }
        }
        for &part in parts {
            match part {
                Part::Injector(sink @ Sink::Register(_), generator) => self.inject(sink, generator),
                Part::Thru(unit, side) => self.thru(unit, side),
                Part::Tap(Node::Mux(Sink::Operand(..))) => {}
                Part::Tap(node) => {
                    self.taps.push(self.nets(node).iter().flatten().copied().collect())
                }
                _ => {}
            }
        }
        points
    }

    fn inject(&mut self, sink: Sink, generator: usize) {
        let (Some(line), stages) = (
            self.active(Switch::Mode(Resource::Mux(sink), Choice::Injected(generator))),
            self.generators[generator].clone(),
        ) else {
            return;
        };
        self.change(Node::Mux(sink), |builder, bit, before| {
            builder.mux(line, before, stages[bit % stages.len()])
        });
    }

    fn thru(&mut self, unit: UnitId, side: usize) {
        let Some(line) = self.active(Switch::Mode(Resource::Unit(unit), Choice::Thru(side))) else {
            return;
        };
        if let Some((_, neutral)) = self.ways.masking(unit, side) {
            let lines = [line, self.builder.not(line)];
            return self
                .change(Node::Mux(Sink::Operand(unit, 1 - side)), |builder, bit, before| {
                    force(builder, before, neutral >> bit & 1 == 1, lines)
                });
        }
        let operand = self.path[unit].operands[side].nets.clone();
        self.change(Node::Word(Source::Unit(unit)), |builder, bit, before| {
            operand[bit].map_or(before, |passed| builder.mux(line, before, passed))
        });
    }

    /// Also adds the unit's test multiplexers, which must come first.
    fn control_points(&mut self, unit: UnitId, parts: &Parts) -> usize {
        let sinks = [0, 1].map(|side| Sink::Operand(unit, side));
        for (sink, generator) in sinks
            .into_iter()
            .flat_map(|sink| [(sink, 0), (sink, 1)])
            .filter(|own| parts.contains(&Part::Injector(own.0, own.1)))
        {
            self.inject(sink, generator);
        }
        let (Some(line), own) = (self.active(Switch::Points(unit)), &self.path[unit]) else {
            return 0;
        };
        let groups = Vec::from_iter((0..own.operands[0].width().div_ceil(GROUP)).map(|group| {
            let often = self
                .builder
                .or(&[2 * group, 2 * group + 1].map(|place| self.noise[place % self.noise.len()]));
            let forced = self.builder.and(&[line, often]);
            [forced, self.builder.not(forced)]
        }));
        let (compares, mut count) =
            (own.operations.iter().any(|operation| operation.compares()), 0);
        // Where one operand is always a constant, the other follows it.
        let follower = usize::from(
            !compares || own.operands[1].inputs.iter().any(|input| input.number().is_none()),
        );
        let (leader, levels) =
            (self.present(Node::Mux(sinks[1 - follower])), &own.operands[1 - follower].inputs[0]);
        self.change(Node::Mux(sinks[follower]), |builder, bit, before| {
            count += 1;
            match leader[bit].filter(|_| compares) {
                Some(other) => builder.mux(groups[bit / GROUP][0], before, other),
                None => force(
                    builder,
                    before,
                    compares && levels[bit] == Bit::Constant(true),
                    groups[bit / GROUP],
                ),
            }
        });
        count
    }
}
