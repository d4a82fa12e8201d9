//! Finds the registers whose input logic can be shared with an orthogonal scan path, after section
//! 5.2 of Avra, *Synthesis Techniques for Built-In Self-Testable Designs*.
//!
//! An orthogonal scan path shifts each bit of a register `R2` into the same bit of a register `R1`.
//! If normal mode already loads `R1` from `R2`, directly or through an adder, the scan path can use
//! that logic. Avra's table 5-1 sorts the input equation of `R1` into eight types. In the table
//! below, `F` and `G` are words that do not depend on `R2`, and n is the width of the registers.
//!
//! | Type | `R1` loads | Area of the test logic |
//! | --- | --- | --- |
//! | 1 | `R2` | 0 |
//! | 2 | `R2`, or `R2` XOR `F` | 4 |
//! | 3 | `R2` XOR `F` | 4n |
//! | 4 | `R2`, or `R2` XOR `F`, or `G` | 12 + 2n |
//! | 5 | `R2` XOR `F`, or `G` | 4 + 8n |
//! | 6 | `R2`, or `F` | 8 + 8n |
//! | 7 | `R2` OR `F` | 10n |
//! | 8 | `F` | 18n |
//!
//! A sum counts as an XOR, because each of its bits is the XOR of the operands' bits and a carry.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Operation, Sink, Source, StoreId, UnitId};
use cranelift_entity::EntityRef;
use petgraph::unionfind::UnionFind;

use super::interconnect::{Link, Web};

/// The area of each type's test logic that does not depend on the width.
const FIXED_AREA: [usize; 8] = [0, 4, 0, 12, 4, 8, 0, 0];
/// The area of each type's test logic for each bit of the register.
const AREA_PER_BIT: [usize; 8] = [0, 0, 4, 2, 8, 8, 10, 18];
/// The width at which the types are ranked. It is the width that Avra's own results assume.
const RANKING_WIDTH: usize = 16;

/// How a register depends on the register before it in an orthogonal scan path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Equation {
    /// The type in Avra's table 5-1, from 1 to 8. Type 8 shares no logic with the scan path.
    pub number: u8,
    /// The register before this one, which the table calls `R2`. Type 8 has none.
    pub before: Option<StoreId>,
}

impl Equation {
    /// The equation of a register that shares no logic with the scan path.
    const UNSHARED: Self = Self { number: 8, before: None };

    /// The area of the test logic of a register of this width. The unit is that of Avra's table, in
    /// which a NAND gate is 4.
    pub fn cost(self, width: usize) -> usize {
        let row = usize::from(self.number) - 1;
        FIXED_AREA[row] + AREA_PER_BIT[row] * width
    }
}

/// The inputs of a register's multiplexer that carry the register before it in the scan path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SharedInputs {
    /// The input that is the register before, unchanged.
    pub direct: Option<usize>,
    /// The input that is a sum, or an XOR, with the register before. It comes with the unit that
    /// computes it, and the side of that unit's other operand.
    ///
    /// A difference will not do, because in simulation its borrows are unknown until the whole
    /// operand is known.
    pub sum: Option<(usize, UnitId, usize)>,
}

impl SharedInputs {
    /// Whether this input of the multiplexer is one of the shared inputs.
    pub fn contains(&self, input: usize) -> bool {
        self.direct == Some(input) || self.sum.is_some_and(|(sum, _, _)| sum == input)
    }
}

/// The routes by which one register reaches the input of another. If it does so by neither of
/// these, it reaches it through an OR.
#[derive(Clone, Copy, Default)]
struct Routes {
    direct: bool,
    through_adder: bool,
}

impl Routes {
    /// The type of equation for a register whose multiplexer has this many inputs, unless it is 8.
    fn equation_type(self, mux_inputs: usize) -> Option<u8> {
        match (self.direct, self.through_adder, mux_inputs) {
            (true, _, 1) => Some(1),
            (true, true, 2) => Some(2),
            (false, true, 1) => Some(3),
            (true, true, _) => Some(4),
            (false, true, _) => Some(5),
            (true, false, _) => Some(6),
            (false, false, 1) => Some(7),
            (false, false, _) => None,
        }
    }
}

/// Two registers that could be neighbours in the scan path.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Neighbours {
    after: StoreId,
    before: StoreId,
}

impl Web {
    /// The inputs by which the register `after` loads the register `before`. The graph must be that
    /// of a built data path, so that its links know their inputs.
    pub fn shared_inputs(&self, before: StoreId, after: StoreId) -> SharedInputs {
        let before = Source::Register(before);
        let filling_links = || self.links_into(Sink::Register(after)).filter(|link| link.fills);

        let direct = filling_links().find(|link| link.from == before).map(|link| link.input);
        let sum = filling_links().find_map(|link| {
            let Source::Unit(unit) = link.from else { return None };
            if !self.is_adder(unit) {
                return None;
            }
            let side =
                (0..2).find(|&side| self.is_only_input(before, Sink::Operand(unit, side)))?;
            Some((link.input, unit, 1 - side))
        });
        SharedInputs { direct, sum }
    }

    /// Chooses an equation for each register, so that the registers form open chains: no register
    /// comes before two others, and there is no cycle.
    ///
    /// The choice is greedy, with the cheapest equations first. `may_follow(before, after)` can
    /// forbid a pair of neighbours.
    pub fn equations(&self, may_follow: impl Fn(StoreId, StoreId) -> bool) -> Vec<Equation> {
        let mux_inputs = self.mux_input_counts();
        let mut candidates = Vec::new();
        for (pair, routes) in self.routes_between_registers(&mux_inputs) {
            if may_follow(pair.before, pair.after)
                && let Some(number) = routes.equation_type(mux_inputs[&Sink::Register(pair.after)])
            {
                candidates.push((pair, Equation { number, before: Some(pair.before) }));
            }
        }
        candidates.sort_by_key(|(_, equation)| equation.cost(RANKING_WIDTH));

        let registers = self.holds.len();
        let mut equations = vec![Equation::UNSHARED; registers];
        let mut has_successor = vec![false; registers];
        let mut chains = UnionFind::new(registers);
        for (pair, equation) in candidates {
            let after = pair.after.index();
            let before = pair.before.index();
            let are_free = equations[after].before.is_none() && !has_successor[before];
            // The union fails for two registers of one chain, which would close a cycle.
            if are_free && chains.union(after, before) {
                equations[after] = equation;
                has_successor[before] = true;
            }
        }
        equations
    }

    /// The number of inputs of each multiplexer, counting constants and the input that holds a
    /// register's value. An input with several sources counts once for each.
    fn mux_input_counts(&self) -> BTreeMap<Sink, usize> {
        let linked = self.links.iter().map(|link| link.to);
        let holding = self.registers().filter(|register| self.holds[register.index()]);

        let mut counts = BTreeMap::new();
        for sink in linked.chain(self.constants.iter().copied()).chain(holding.map(Sink::Register))
        {
            *counts.entry(sink).or_default() += 1;
        }
        counts
    }

    /// Each pair of registers of which one loads the other: directly, through an adder or through
    /// an OR. A unit counts only if it reads the first register without a multiplexer.
    fn routes_between_registers(
        &self,
        mux_inputs: &BTreeMap<Sink, usize>,
    ) -> BTreeMap<Neighbours, Routes> {
        let filling_links = || self.links.iter().filter(|link| link.fills);

        // For each adder and each OR, the registers that are wired straight to an operand.
        let mut wired_to = vec![Vec::new(); self.units.len()];
        for link in filling_links() {
            if let (Source::Register(register), Sink::Operand(unit, _)) = (link.from, link.to)
                && mux_inputs[&link.to] == 1
                && (self.is_adder(unit) || self.units[unit.index()] == [Operation::Or])
            {
                wired_to[unit.index()].push(register);
            }
        }

        let mut routes = BTreeMap::<Neighbours, Routes>::new();
        for link in filling_links() {
            let Sink::Register(after) = link.to else { continue };
            match link.from {
                Source::Register(before) => {
                    routes.entry(Neighbours { after, before }).or_default().direct = true;
                }
                Source::Unit(unit) => {
                    for &before in &wired_to[unit.index()] {
                        let routes = routes.entry(Neighbours { after, before }).or_default();
                        routes.through_adder |= self.is_adder(unit);
                    }
                }
                _ => {}
            }
        }
        routes
    }

    /// Whether a unit does nothing but add, or nothing but XOR.
    fn is_adder(&self, unit: UnitId) -> bool {
        matches!(self.units[unit.index()][..], [Operation::Add | Operation::Xor])
    }

    fn links_into(&self, sink: Sink) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.to == sink)
    }

    /// Whether a sink always gets the whole of `source`, and has no other input.
    fn is_only_input(&self, source: Source, sink: Sink) -> bool {
        let inputs = self.links_into(sink).map(|link| (link.from, link.fills));
        !self.constants.contains(&sink) && inputs.eq([(source, true)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn registers_that_load_each_other_form_an_open_chain() {
        let [first, second] = [0, 1].map(StoreId::new);
        let link = |from, to| Link::new(Source::Register(from), Sink::Register(to), true);
        let web = Web {
            // The first register also holds, so its multiplexer makes it the dearer one to share.
            holds: vec![true, false],
            links: vec![link(first, second), link(second, first)],
            ..Web::default()
        };

        let copy = Equation { number: 1, before: Some(first) };
        assert_eq!(web.equations(|_, _| true), [Equation::UNSHARED, copy]);

        let multiplexed = Equation { number: 6, before: Some(second) };
        assert_eq!(web.equations(|before, _| before != first), [multiplexed, Equation::UNSHARED]);
    }
}
