//! The testability analysis of Flottes, Hammad and Rouzeyre: what has a C-path and what an O-path.
//!
//! They take a unit to be transparent if some value of the other operand makes it so. We know that
//! value, and so take a shifter to be transparent too, by a shift of 0.

use bistro_ir::data_path::{Operation, Sink, Source, UnitId};
use cranelift_entity::EntityRef;

use super::Web;

/// The other operand under which the result repeats this one. A comparison repeats only a 0 or a 1.
pub fn neutral(operation: Operation, side: usize) -> Option<u128> {
    use Operation::*;
    match (operation, side) {
        (Add | Or | Xor, _) | (Sub | Shl | Shr | Sra, 0) | (Less | SignedLess, 1) => Some(0),
        (Mul | Equal, _) | (Div, 0) => Some(1),
        (And, _) => Some(u128::MAX),
        _ => None,
    }
}

/// The other operand under which the result tells every value of this one.
pub(super) fn telling(operation: Operation, side: usize) -> Option<u128> {
    match operation {
        Operation::Sub => Some(0),
        _ => neutral(operation, side).filter(|_| !operation.compares()),
    }
}

/// What a test at the ports can reach.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reach {
    /// For each register that can be given any value, its sequential depth from the inputs.
    pub controlled: Vec<Option<usize>>,
    /// For each register whose every value can be told, its depth from the outputs.
    pub observed: Vec<Option<usize>>,
    /// For each unit, whether each operand can be given any value.
    pub operands: Vec<[bool; 2]>,
    /// For each unit whose operands can both be given any values, the depth of the deeper.
    pub units_controlled: Vec<Option<usize>>,
    /// For each unit whose result can be told, its depth from the outputs.
    pub units_observed: Vec<Option<usize>>,
}

impl Web {
    /// Whether a unit can be made to give any result.
    pub fn is_c_transparent(&self, unit: UnitId) -> bool {
        self.units[unit.index()]
            .iter()
            .any(|&operation| (0..2).any(|side| neutral(operation, side).is_some()))
    }

    /// Whether a unit's result can be made to tell any two values of an operand apart.
    pub fn is_o_transparent(&self, unit: UnitId, side: usize) -> bool {
        self.units[unit.index()].iter().any(|&operation| telling(operation, side).is_some())
    }

    /// Grows the C-paths from the inputs, and then the O-paths from the outputs.
    pub fn reach(&self) -> Reach {
        let (registers, units) = (vec![None; self.holds.len()], vec![None; self.units.len()]);
        let mut reach = Reach {
            controlled: registers.clone(),
            observed: registers,
            operands: Vec::new(),
            units_controlled: units.clone(),
            units_observed: units,
        };
        // Two different sources of an operand are enough to avoid any one.
        let mut feeders = vec![[[None; 2]; 2]; self.units.len()];
        let other_than = |known: [Option<Source>; 2], taken| {
            known.iter().any(|&source| source.is_some() && source != Some(taken))
        };
        for depth in 0.. {
            let mut grew = false;
            for link in self.links.iter().filter(|link| link.fills) {
                let is_ready = match link.from {
                    Source::Register(register) => {
                        reach.controlled[register.index()].is_some_and(|own| own <= depth)
                    }
                    Source::Unit(unit) => {
                        reach.units_controlled[unit.index()].is_some()
                            && self.is_c_transparent(unit)
                    }
                    _ => true,
                };
                match link.to {
                    _ if !is_ready => {}
                    Sink::Register(register) => {
                        grew |= set(&mut reach.controlled[register.index()], depth + 1)
                    }
                    Sink::Operand(unit, side) => {
                        let known = &mut feeders[unit.index()];
                        let place =
                            usize::from(known[side][0].is_some_and(|first| first != link.from));
                        known[side][place] = Some(link.from);
                        grew |= other_than(known[1 - side], link.from)
                            && set(&mut reach.units_controlled[unit.index()], depth);
                    }
                }
            }
            if !grew {
                break;
            }
        }
        reach.operands = feeders.iter().map(|known| known.map(|side| side[0].is_some())).collect();

        self.shown.iter().for_each(|&source| _ = reach.observe(source, 0));
        for depth in 1.. {
            let mut grew = false;
            for link in self.links.iter().filter(|link| link.drains) {
                let beyond = match link.to {
                    Sink::Register(register) => reach.observed[register.index()],
                    Sink::Operand(unit, side) => reach.units_observed[unit.index()].filter(|_| {
                        self.is_o_transparent(unit, side)
                            && other_than(feeders[unit.index()][1 - side], link.from)
                    }),
                };
                grew |=
                    beyond.is_some_and(|beyond| beyond < depth) && reach.observe(link.from, depth);
            }
            if !grew {
                break;
            }
        }
        reach
    }
}

/// Whether it had no depth yet.
fn set(known: &mut Option<usize>, depth: usize) -> bool {
    known.is_none().then(|| *known = Some(depth)).is_some()
}

impl Reach {
    fn observe(&mut self, source: Source, depth: usize) -> bool {
        match source {
            Source::Register(register) => set(&mut self.observed[register.index()], depth),
            Source::Unit(unit) => set(&mut self.units_observed[unit.index()], depth),
            _ => false,
        }
    }
}
