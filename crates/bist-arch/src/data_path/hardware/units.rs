//! Builds the test logic on the words between the components of a data path: test multiplexers,
//! control points, thru functions, and the wires that observe a word.
//!
//! A comparison shows a fault in one bit only if the other bits of its operands are equal. A
//! division or a shift shows most faults only if its second operand is small. So the control points
//! force each group of four bits of one operand, in three cycles out of four: to the bits of the
//! other operand for a comparison, and to 0 otherwise.

use bistro_ir::data_path::{Bit, DataPath, Sink, Source, Unit, UnitId};
use bistro_ir::{Builder, NetId};

use super::inserter::Inserter;
use crate::data_path::control_table::Column;
use crate::data_path::element::{Element, Elements};
use crate::data_path::modules::{needs_control_points, operands_of};
use crate::data_path::node::{Node, PORT_PRPGS};

/// The bits of an operand that the control points force together.
const BITS_PER_GROUP: usize = 4;
/// A group is forced while the OR of this many pseudo-random bits is 1.
const NOISE_BITS_PER_GROUP: usize = 2;

/// The stages of the noise PRPG that give each group of any unit's control points bits of its own.
/// One more stage lets all those bits be 0 at once, which all the stages of an LFSR never are.
pub(super) fn noise_bits_needed(path: &DataPath) -> usize {
    let with_points = path.units.iter().filter(|unit| needs_control_points(unit));
    with_points.map(|unit| NOISE_BITS_PER_GROUP * group_count(unit) + 1).max().unwrap_or(0)
}

fn group_count(unit: &Unit) -> usize {
    unit.operands[0].width().div_ceil(BITS_PER_GROUP)
}

/// A signal that forces bits to constants, in both polarities.
#[derive(Clone, Copy)]
struct Forcing {
    active: NetId,
    inactive: NetId,
}

impl Forcing {
    fn new(builder: &mut Builder, active: NetId) -> Self {
        Self { active, inactive: builder.not(active) }
    }

    /// Returns a net that is at `level` while the forcing is active, and follows `net` otherwise.
    fn force(self, builder: &mut Builder, net: NetId, level: bool) -> NetId {
        if level { builder.or(&[net, self.active]) } else { builder.and(&[net, self.inactive]) }
    }
}

impl<'a> Inserter<'a> {
    /// Builds all the logic of this file, and returns the number of control points.
    ///
    /// On its way into a unit, an operand passes its test multiplexers, its control points, the
    /// wires that observe it, and last the mask of a thru function. They are built in that order.
    pub(super) fn add_word_logic(&mut self, elements: &Elements) -> usize {
        let mut control_points = 0;
        for unit in self.path.unit_ids() {
            for sink in operands_of(unit) {
                for prpg in 0..PORT_PRPGS {
                    self.add_test_mux(sink, prpg);
                }
            }
            control_points += self.add_control_points(unit);
        }

        for &element in elements {
            if let Element::Observer(operand @ Node::Mux(Sink::Operand(..))) = element {
                self.observed.push(self.drivers_of(operand).into_iter().flatten().collect());
            }
        }

        for &element in elements {
            match element {
                Element::TestMux(sink @ Sink::Register(_), prpg) => self.add_test_mux(sink, prpg),
                Element::Thru(unit, side) => self.add_thru(unit, side),
                Element::Observer(Node::Mux(Sink::Operand(..))) => {}
                Element::Observer(word) => {
                    self.observed.push(self.nets_of(word).iter().flatten().copied().collect());
                }
                _ => {}
            }
        }
        control_points
    }

    /// The nets of a multiplexer's output or of a unit's result. A constant or unused bit has none.
    fn nets_of(&self, word: Node) -> &'a [Option<NetId>] {
        match word {
            Node::Mux(sink) => &self.path[sink].nets,
            Node::Word(Source::Unit(unit)) => &self.path[unit].nets,
            _ => &[],
        }
    }

    /// The nets that drive a word at this point. Logic that is inserted later does not affect them.
    fn drivers_of(&self, word: Node) -> Vec<Option<NetId>> {
        let driver = |net| self.splicer.driver(self.builder.design(), net);
        self.nets_of(word).iter().map(|net| net.map(driver)).collect()
    }

    /// Inserts logic in front of each net of a word. `insert` gets the number of the bit and its
    /// driver, and returns the new driver.
    fn insert_into(
        &mut self,
        word: Node,
        mut insert: impl FnMut(&mut Builder, usize, NetId) -> NetId,
    ) {
        for (bit, &net) in self.nets_of(word).iter().enumerate() {
            let Some(net) = net else { continue };
            self.splicer
                .splice(&mut self.builder, net, |builder, driver| insert(builder, bit, driver));
        }
    }

    /// Builds the test multiplexer from a port PRPG to a multiplexer's output, if it was chosen.
    fn add_test_mux(&mut self, sink: Sink, prpg: usize) {
        let Some(enable) = self.enable_of(Element::TestMux(sink, prpg)) else { return };
        let stages = self.port_prpgs[prpg].clone();
        self.insert_into(Node::Mux(sink), |builder, bit, driver| {
            builder.mux(enable, driver, stages[bit % stages.len()])
        });
    }

    /// Builds the thru function of one operand: a mask on the other operand if that will do, and a
    /// multiplexer round the unit otherwise.
    fn add_thru(&mut self, unit: UnitId, side: usize) {
        let Some(enable) = self.enable_of(Element::Thru(unit, side)) else { return };
        if let Some(masking) = self.graph.masking(unit, side) {
            let forcing = Forcing::new(&mut self.builder, enable);
            self.insert_into(Node::Mux(Sink::Operand(unit, 1 - side)), |builder, bit, driver| {
                forcing.force(builder, driver, masking.neutral >> bit & 1 == 1)
            });
        } else {
            let operand = self.nets_of(Node::Mux(Sink::Operand(unit, side)));
            self.insert_into(Node::Word(Source::Unit(unit)), |builder, bit, driver| {
                operand[bit].map_or(driver, |passed| builder.mux(enable, driver, passed))
            });
        }
    }

    /// Builds the control points of a unit, if it needs any, and returns their number.
    fn add_control_points(&mut self, id: UnitId) -> usize {
        let Some(enable) = self.column_while_running(Column::ControlPoints(id)) else { return 0 };
        let unit = &self.path[id];
        let mut groups = Vec::new();
        for group in 0..group_count(unit) {
            let noise: [NetId; NOISE_BITS_PER_GROUP] =
                std::array::from_fn(|bit| self.noise_bit(NOISE_BITS_PER_GROUP * group + bit));
            let mostly = self.builder.or(&noise);
            let active = self.builder.and(&[enable, mostly]);
            groups.push(Forcing::new(&mut self.builder, active));
        }

        // The second operand is forced, unless the unit compares the first with constants.
        let compares = unit.operations.iter().any(|operation| operation.compares());
        let second_is_constant = unit.operands[1].inputs.iter().all(|word| word.number().is_some());
        let forced_side = if compares && second_is_constant { 0 } else { 1 };
        let forced = Node::Mux(Sink::Operand(id, forced_side));

        let other_side = 1 - forced_side;
        let other_nets = self.drivers_of(Node::Mux(Sink::Operand(id, other_side)));
        let other_constants = &unit.operands[other_side].inputs[0];
        self.insert_into(forced, |builder, bit, driver| {
            let group = groups[bit / BITS_PER_GROUP];
            if !compares {
                return group.force(builder, driver, false);
            }
            match other_nets[bit] {
                Some(other) => builder.mux(group.active, driver, other),
                None => group.force(builder, driver, other_constants[bit] == Bit::Constant(true)),
            }
        });
        self.nets_of(forced).iter().flatten().count()
    }
}
