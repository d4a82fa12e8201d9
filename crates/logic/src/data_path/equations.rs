//! Avra's table 5-1: the forms of a register's input that share logic with an orthogonal scan path.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Operation, Sink, Source, StoreId, UnitId};
use cranelift_entity::EntityRef;
use petgraph::unionfind::UnionFind;

use super::Web;

/// How a register depends on the one before it in the path, `R2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Equation {
    /// Its type in the table, 1 to 8.
    pub number: u8,
    /// `R2`, unless the type is 8.
    pub before: Option<StoreId>,
}

impl Equation {
    /// The area of its test logic at this width, in the table's cell units: four to a NAND gate.
    pub fn cost(self, width: usize) -> usize {
        let (fixed, each) = [(0, 0), (4, 0), (0, 4), (12, 2), (4, 8), (8, 8), (0, 10), (0, 18)]
            [usize::from(self.number) - 1];
        fixed + each * width
    }
}

/// The inputs of a register's multiplexer that carry the register before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SharedInputs {
    /// The one that is that register.
    pub direct: Option<usize>,
    /// The one that is a sum with it, then the adder and its other operand. A difference will not do,
    /// because in simulation its borrows are unknown until the whole operand is known.
    pub sum: Option<(usize, UnitId, usize)>,
}

impl SharedInputs {
    /// Whether an input is one of them.
    pub fn contains(&self, input: usize) -> bool {
        [self.direct, self.sum.map(|sum| sum.0)].contains(&Some(input))
    }
}

impl Web {
    /// How one register reaches another in a data path that is built.
    pub fn shared_inputs(&self, before: StoreId, after: StoreId) -> SharedInputs {
        let into = |sink: Sink| self.links.iter().filter(move |link| link.to == sink);
        let is_only = |sink| {
            !self.constants.contains(&sink)
                && into(sink)
                    .map(|link| (link.from, link.fills))
                    .eq([(Source::Register(before), true)])
        };
        let sum = into(Sink::Register(after)).filter(|link| link.fills).find_map(|link| {
            let Source::Unit(unit) = link.from else { return None };
            let adds = matches!(self.units[unit.index()][..], [Operation::Add | Operation::Xor]);
            (0..2)
                .find(|&side| adds && is_only(Sink::Operand(unit, side)))
                .map(|side| (link.input, unit, 1 - side))
        });
        SharedInputs {
            direct: into(Sink::Register(after))
                .find(|link| link.fills && link.from == Source::Register(before))
                .map(|link| link.input),
            sum,
        }
    }

    /// An equation for each register, such that no register comes before two, and none before itself.
    /// The greatest savings are taken first. `may_follow` can forbid a pair.
    pub fn equations(&self, may_follow: impl Fn(StoreId, StoreId) -> bool) -> Vec<Equation> {
        let mut inputs = BTreeMap::<Sink, usize>::new();
        let holding =
            self.registers().filter(|register| self.holds[register.index()]).map(Sink::Register);
        self.links
            .iter()
            .map(|link| link.to)
            .chain(self.constants.iter().copied())
            .chain(holding)
            .for_each(|sink| *inputs.entry(sink).or_default() += 1);
        // The registers that a unit reads without a multiplexer, and whether it adds them or ORs them.
        let mut through = vec![Vec::new(); self.units.len()];
        for link in self.links.iter().filter(|link| link.fills && inputs[&link.to] == 1) {
            if let (Source::Register(before), Sink::Operand(unit, side)) = (link.from, link.to) {
                match (&self.units[unit.index()][..], side) {
                    ([Operation::Add | Operation::Xor], _) => {
                        through[unit.index()].push((before, 2))
                    }
                    ([Operation::Or], _) => through[unit.index()].push((before, 4)),
                    _ => {}
                }
            }
        }
        let mut ways = BTreeMap::<[StoreId; 2], u8>::new();
        for link in self.links.iter().filter(|link| link.fills) {
            let Sink::Register(register) = link.to else { continue };
            let mut add = |&(before, way): &(StoreId, u8)| {
                *ways.entry([register, before]).or_default() |= way
            };
            match link.from {
                Source::Register(before) => add(&(before, 1)),
                Source::Unit(unit) => through[unit.index()].iter().for_each(add),
                _ => {}
            }
        }
        let typed = ways
            .into_iter()
            .filter(|([register, before], _)| may_follow(*before, *register))
            .filter_map(|([register, before], way)| {
                let number = match (way & 1 == 1, way & 2 == 2, inputs[&Sink::Register(register)]) {
                    (true, _, 1) => 1,
                    (true, true, 2) => 2,
                    (false, true, 1) => 3,
                    (true, true, _) => 4,
                    (false, true, _) => 5,
                    (true, false, _) => 6,
                    (false, false, 1) => 7,
                    _ => return None,
                };
                Some((Equation { number, before: Some(before) }, register))
            });
        let mut typed = Vec::from_iter(typed);
        typed.sort_by_key(|found| found.0.cost(16));
        let count = self.holds.len();
        let (mut equations, mut is_followed, mut chains) = (
            vec![Equation { number: 8, before: None }; count],
            vec![false; count],
            UnionFind::new(count),
        );
        for (equation, register) in typed {
            let (register, before) =
                (register.index(), equation.before.map_or(0, EntityRef::index));
            if equations[register].before.is_none()
                && !is_followed[before]
                && chains.union(register, before)
            {
                (equations[register], is_followed[before]) = (equation, true);
            }
        }
        equations
    }
}
