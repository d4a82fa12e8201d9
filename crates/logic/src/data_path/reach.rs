//! Testability analysis of a data path, after section III of Flottes, Hammad and Rouzeyre.
//!
//! A register or unit is *controllable* if it has a *C-path*: transfers that bring any value to it
//! from the input ports. It is *observable* if it has an *O-path*: transfers that bring its value
//! to an output port, so that any two values can be told apart. A path may pass through a
//! functional unit that is *transparent*, provided that the unit's other operand is controllable.
//!
//! The analysis passes over the links again and again, growing the C-paths from the inputs and then
//! the O-paths from the outputs. The paper takes a shifter not to be transparent. Here it is, by a
//! shift of 0, because the value that makes each operation transparent is known.

use bistro_ir::data_path::{Operation, Sink, Source, UnitId};
use cranelift_entity::EntityRef;

use super::interconnect::Web;

/// The value of the other operand under which an operation's result repeats the operand on `side`,
/// if there is such a value. Side 0 is the left operand.
///
/// The result of a comparison has one bit, so it repeats only the operands 0 and 1.
pub fn neutral(operation: Operation, side: usize) -> Option<u128> {
    use Operation::{Add, And, Div, Equal, Less, Mul, Or, Shl, Shr, SignedLess, Sra, Sub, Xor};
    match (operation, side) {
        (Add | Or | Xor, _) | (Sub | Shl | Shr | Sra, 0) | (Less | SignedLess, 1) => Some(0),
        (Mul | Equal, _) | (Div, 0) => Some(1),
        (And, _) => Some(u128::MAX),
        _ => None,
    }
}

/// The value of the other operand under which an operation gives a different result for each value
/// of the operand on `side`, if there is such a value.
pub(super) fn propagating_value(operation: Operation, side: usize) -> Option<u128> {
    match operation {
        // `0 - x` does not repeat x, but it loses nothing of it.
        Operation::Sub => Some(0),
        _ if operation.compares() => None,
        _ => neutral(operation, side),
    }
}

/// What a test at the ports can control and observe. A depth is the length of the path that the
/// analysis found, and `None` means that there is no path.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reach {
    /// For each register that can be given any value, its sequential depth from the inputs.
    pub controlled: Vec<Option<usize>>,
    /// For each register whose value can be observed, its depth from the outputs.
    pub observed: Vec<Option<usize>>,
    /// For each unit, whether its left and its right operand, each taken alone, can be given any
    /// value.
    pub operands: Vec<[bool; 2]>,
    /// For each unit whose two operands can be given any values at once, the sequential depth of
    /// the deeper operand.
    pub units_controlled: Vec<Option<usize>>,
    /// For each unit whose result can be observed, its depth from the outputs.
    pub units_observed: Vec<Option<usize>>,
}

/// Up to two of the controllable sources of one operand. The two operands of a unit must come from
/// different sources, and two are enough to avoid whichever source the other operand takes.
#[derive(Clone, Copy, Default)]
struct ControllableSources {
    first: Option<Source>,
    another: Option<Source>,
}

impl ControllableSources {
    fn add(&mut self, source: Source) {
        if self.first.is_some_and(|first| first != source) {
            self.another = Some(source);
        } else {
            self.first = Some(source);
        }
    }

    fn has_other_than(self, taken: Source) -> bool {
        [self.first, self.another].into_iter().flatten().any(|source| source != taken)
    }
}

/// For each unit, the controllable sources of its left and of its right operand.
type OperandSources = Vec<[ControllableSources; 2]>;

impl Web {
    /// Whether a unit is C-transparent: it can be made to give any result.
    pub fn is_c_transparent(&self, unit: UnitId) -> bool {
        let can_repeat = |&operation| (0..2).any(|side| neutral(operation, side).is_some());
        self.units[unit.index()].iter().any(can_repeat)
    }

    /// Whether a unit is O-transparent for the operand on `side`: its result can be made to differ
    /// for any two values of that operand.
    pub fn is_o_transparent(&self, unit: UnitId, side: usize) -> bool {
        let can_propagate = |&operation| propagating_value(operation, side).is_some();
        self.units[unit.index()].iter().any(can_propagate)
    }

    /// Finds which registers and units have a C-path, and which have an O-path.
    pub fn reach(&self) -> Reach {
        let mut reach = Reach {
            controlled: vec![None; self.holds.len()],
            observed: vec![None; self.holds.len()],
            operands: Vec::new(),
            units_controlled: vec![None; self.units.len()],
            units_observed: vec![None; self.units.len()],
        };

        let mut sources: OperandSources = vec![Default::default(); self.units.len()];
        let mut depth = 0;
        while self.extend_c_paths(&mut reach, &mut sources, depth) {
            depth += 1;
        }
        reach.operands = sources.iter().map(|unit| unit.map(|side| side.first.is_some())).collect();

        for &source in &self.shown {
            reach.observe(source, 0);
        }
        let mut depth = 1;
        while self.extend_o_paths(&mut reach, &sources, depth) {
            depth += 1;
        }
        reach
    }

    /// Makes one pass over the links, from what is controllable within `depth` cycles. Returns
    /// whether any register or unit became controllable.
    fn extend_c_paths(
        &self,
        reach: &mut Reach,
        sources: &mut OperandSources,
        depth: usize,
    ) -> bool {
        let mut grew = false;
        for link in self.links.iter().filter(|link| link.fills) {
            let is_controllable = match link.from {
                Source::Register(register) => {
                    reach.controlled[register.index()].is_some_and(|cycles| cycles <= depth)
                }
                Source::Unit(unit) => {
                    reach.units_controlled[unit.index()].is_some() && self.is_c_transparent(unit)
                }
                _ => true,
            };
            if !is_controllable {
                continue;
            }

            match link.to {
                Sink::Register(register) => {
                    grew |= set_once(&mut reach.controlled[register.index()], depth + 1);
                }
                Sink::Operand(unit, side) => {
                    let operands = &mut sources[unit.index()];
                    operands[side].add(link.from);
                    if operands[1 - side].has_other_than(link.from) {
                        grew |= set_once(&mut reach.units_controlled[unit.index()], depth);
                    }
                }
            }
        }
        grew
    }

    /// Makes one pass over the links, back from what is observable at less than `depth`. Returns
    /// whether any register or unit became observable.
    fn extend_o_paths(&self, reach: &mut Reach, sources: &OperandSources, depth: usize) -> bool {
        let mut grew = false;
        for link in self.links.iter().filter(|link| link.drains) {
            let sink_depth = match link.to {
                Sink::Register(register) => reach.observed[register.index()],
                // The other operand needs a lateral C-path that does not end at the observed word.
                Sink::Operand(unit, side) => reach.units_observed[unit.index()].filter(|_| {
                    self.is_o_transparent(unit, side)
                        && sources[unit.index()][1 - side].has_other_than(link.from)
                }),
            };
            if sink_depth.is_some_and(|sink_depth| sink_depth < depth) {
                grew |= reach.observe(link.from, depth);
            }
        }
        grew
    }
}

impl Reach {
    /// Records that a register or unit is observable. Returns whether that was not known before.
    fn observe(&mut self, source: Source, depth: usize) -> bool {
        match source {
            Source::Register(register) => set_once(&mut self.observed[register.index()], depth),
            Source::Unit(unit) => set_once(&mut self.units_observed[unit.index()], depth),
            _ => false,
        }
    }
}

/// Fills in a depth unless there is one already. Returns whether it did.
fn set_once(known: &mut Option<usize>, depth: usize) -> bool {
    let is_new = known.is_none();
    if is_new {
        *known = Some(depth);
    }
    is_new
}

#[cfg(test)]
mod tests {
    use bistro_ir::PortId;
    use bistro_ir::data_path::StoreId;

    use super::*;
    use crate::data_path::Link;

    /// Registers 0 and 1 load an input. Register 2 is shown, and loads the sum of register 0 and
    /// the register `right`.
    fn adder_of(right: usize) -> Web {
        let input = Source::Input(PortId::new(0));
        let register = |number| Source::Register(StoreId::new(number));
        let into_register = |number| Sink::Register(StoreId::new(number));
        let adder = UnitId::new(0);
        let links = [
            (input, into_register(0)),
            (input, into_register(1)),
            (register(0), Sink::Operand(adder, 0)),
            (register(right), Sink::Operand(adder, 1)),
            (Source::Unit(adder), into_register(2)),
        ];
        Web {
            holds: vec![true; 3],
            units: vec![vec![Operation::Add]],
            links: links.map(|(from, to)| Link::new(from, to, true)).to_vec(),
            constants: Vec::new(),
            shown: vec![register(2)],
        }
    }

    #[test]
    fn paths_pass_through_an_adder_of_two_controllable_registers() {
        let reach = adder_of(1).reach();
        assert_eq!(reach.controlled, [Some(1), Some(1), Some(2)]);
        assert_eq!(reach.observed, [Some(2), Some(2), Some(0)]);
    }

    #[test]
    fn no_path_passes_through_an_adder_that_reads_one_register_twice() {
        let reach = adder_of(0).reach();
        assert_eq!(reach.controlled, [Some(1), Some(1), None]);
        assert_eq!(reach.observed, [None, None, Some(0)]);
    }
}
