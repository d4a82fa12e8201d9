//! Orthogonal scan paths, after Avra's chapter 5: each bit shifts to the same bit of the register that
//! normal use loads from it, through the multiplexer or the adder that is there.
//!
//! While the chain shifts, only the input that comes from the register before passes. In MISR mode that one
//! always passes, and whichever other input is selected is added to it. So the test logic is mostly a gate on
//! each select line, and an exclusive OR in the place of the multiplexer's OR. A controller in an unused state
//! may select two inputs at once, and normal mode must be the same even then. So unless it is proved that it
//! cannot, the OR stays, and two more gates make it exclusive in MISR mode.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Bit, DataPath, Sink, StoreId, UnitId};
use bistro_ir::{CellId, Connectivity, Design, NetId, Result, Role, Terminal};
use bistro_logic::data_path::{SharedInputs, Splicer, Web, words};
use bistro_logic::formula::{Formula, Value};
use cranelift_entity::EntitySet;

use super::Dependence;
use super::front_end::Controls;
use super::logic::Logic;
use super::residues::Residues;

/// The conflicts that SAT may spend on whether two lines exclude each other.
const EFFORT: u64 = 10_000;

pub(super) struct Paths {
    path: DataPath,
    shares: BTreeMap<StoreId, SharedInputs>,
    /// The flip-flops that follow each other, by their places. The high bits come first, since a sum or a
    /// product does not depend on those.
    pub(super) columns: Vec<Vec<usize>>,
    /// The registers of each type.
    pub(super) types: [usize; 8],
}

impl Paths {
    pub(super) fn new(design: &Design, cells: &[CellId]) -> Result<Self> {
        Splicer::new(design)?;
        let path = design.data_path.clone().expect("a splicer needs one");
        let (web, places) =
            (Web::of(&path, &design.netlist), BTreeMap::from_iter(cells.iter().copied().zip(0..)));
        let is_scanned =
            |register: StoreId| path[register].cells.iter().all(|cell| places.contains_key(cell));
        let equations = web.equations(|before, after| {
            path[before].nets.len() == path[after].nets.len()
                && is_scanned(before)
                && is_scanned(after)
        });
        let (mut shares, mut types, mut following, mut masked) =
            (BTreeMap::new(), [0; 8], BTreeMap::new(), Vec::new());
        for (id, equation) in path.register_ids().zip(equations) {
            let share = equation.before.and_then(|before| match equation.number {
                7 => Some(None),
                _ => share(&path, &web, [before, id], &mut masked).map(Some),
            });
            types[if share.is_some() { usize::from(equation.number) - 1 } else { 7 }] += 1;
            following
                .extend(equation.before.filter(|_| share.is_some()).map(|before| (before, id)));
            shares.extend(share.flatten().map(|share| (id, share)));
        }
        let mut columns = Vec::new();
        for head in path
            .register_ids()
            .filter(|&id| is_scanned(id) && !following.values().any(|&other| other == id))
        {
            let chain = Vec::from_iter(std::iter::successors(Some(head), |register| {
                following.get(register).copied()
            }));
            columns.extend((0..path[head].nets.len()).rev().map(|bit| {
                Vec::from_iter(chain.iter().map(|&register| places[&path[register].cells[bit]]))
            }));
        }
        let taken = std::collections::BTreeSet::from_iter(columns.concat());
        columns.extend(
            (0..cells.len()).filter(|place| !taken.contains(place)).map(|place| vec![place]),
        );
        Ok(Self { path, shares, columns, types })
    }

    /// How the head of each column depends on the end of each.
    pub(super) fn contracted(
        &self,
        classes: &[Vec<(usize, Dependence)>],
    ) -> Vec<Vec<(usize, Dependence)>> {
        let heads = BTreeMap::from_iter(
            self.columns.iter().enumerate().map(|(number, column)| (column[0], number)),
        );
        let readers = |column: &Vec<usize>| {
            let mut readers = Vec::from_iter(
                classes[column[column.len() - 1]]
                    .iter()
                    .filter_map(|(to, class)| Some((*heads.get(to)?, *class))),
            );
            readers.sort_by_key(|reader| reader.0);
            readers
        };
        self.columns.iter().map(readers).collect()
    }

    /// The next state of each flip-flop that shares its logic, and what each wire to a masked operand takes.
    pub(super) fn write(
        &self,
        design: &Design,
        logic: &Logic,
        formula: &mut Formula,
        controls: Controls,
    ) -> (BTreeMap<CellId, Value>, Vec<(Terminal, Value)>) {
        let (path, connectivity, mut next, mut wires) =
            (&self.path, Connectivity::new(design), BTreeMap::new(), Vec::new());
        // The lines of a multiplexer, the first input's among them, and its inputs.
        let mux = |formula: &mut Formula, sink: Sink| {
            formula.enter(Role::User);
            let lines = words::lines(formula, path, &path[sink].selects);
            let lines = [&[!formula.or(&lines)], &lines[..]].concat();
            formula.enter(Role::Scan);
            (
                lines,
                Vec::from_iter(
                    path[sink]
                        .inputs
                        .iter()
                        .map(|input| words::values(formula, path, &design.netlist, input)),
                ),
            )
        };
        let passed = |formula: &mut Formula,
                      (lines, inputs): &(Vec<Value>, Vec<Vec<Value>>),
                      bit: usize,
                      is_wanted: &dyn Fn(usize) -> bool| {
            formula.enter(Role::User);
            let terms = Vec::from_iter(
                (0..lines.len())
                    .filter(|&input| is_wanted(input))
                    .map(|input| formula.and(&[lines[input], inputs[input][bit]])),
            );
            formula.or(&terms)
        };
        for (&id, shared) in &self.shares {
            let (direct, sum, is_exclusive) =
                (shared.direct, shared.sum, self.is_exclusive(logic, id, shared));
            let (mut own, sum_input) = (mux(formula, Sink::Register(id)), sum.map(|sum| sum.0));
            let main = direct.or(sum_input).unwrap_or(0);
            let idle = formula.and(&[
                controls.misr,
                !sum_input.filter(|_| direct.is_some()).map_or(Value::FALSE, |input| own.0[input]),
            ]);
            for (input, line) in own.0.iter_mut().enumerate() {
                *line = if input == main {
                    formula.or(&[*line, controls.shift, idle])
                } else {
                    formula.and(&[*line, !controls.shift])
                };
            }
            for (bit, &cell) in path[id].cells.iter().enumerate() {
                let [linked, other] = [true, false].map(|wanted| {
                    passed(formula, &own, bit, &|input| shared.contains(input) == wanted)
                });
                let either = if is_exclusive {
                    formula.xor(linked, other)
                } else {
                    formula.or(&[linked, other])
                };
                formula.enter(Role::Scan);
                let both =
                    formula.and(&[controls.misr, Value::FALSE ^ !is_exclusive, linked, other]);
                next.insert(cell, formula.and(&[either, !both]));
            }
            if let (None, Some((_, unit, side))) = (direct, sum) {
                let mut operand = mux(formula, Sink::Operand(unit, side));
                operand
                    .0
                    .iter_mut()
                    .for_each(|line| *line = formula.and(&[*line, !controls.shift]));
                for (bit, net) in path[unit].operands[side].nets.iter().enumerate() {
                    if let Some([Terminal::Pin(wire, _)]) = net.map(|net| connectivity.drivers(net))
                    {
                        wires.push((
                            Terminal::Pin(*wire, 0),
                            passed(formula, &operand, bit, &|_| true),
                        ));
                    }
                }
            }
        }
        formula.enter(Role::Scan);
        (next, wires)
    }

    /// Whether a shared input and another are never selected at once. The first never is beside any.
    fn is_exclusive(&self, logic: &Logic, register: StoreId, shared: &SharedInputs) -> bool {
        let mut clauses = Residues::new();
        let lines = (1..)
            .zip(&self.path[register].input.selects)
            .filter_map(|(input, &line)| Some((input, self.path[line].net?)));
        let (own, others): (Vec<_>, Vec<_>) = lines
            .map(|(input, net)| (input, clauses.plain(logic, net.into())))
            .partition(|line| shared.contains(line.0));
        own.iter().all(|a| {
            others.iter().all(|b| {
                clauses.solver.solve(&[a.1, b.1], EFFORT)
                    == bistro_logic::sat::Answer::Unsatisfiable
            })
        })
    }

    /// The chain now runs through the user's gates, where a control point must not go.
    pub(super) fn protect(&self, design: &mut Design) {
        let (path, connectivity, mut border) =
            (&self.path, Connectivity::new(design), EntitySet::<NetId>::new());
        let is_shifted_through = |unit| {
            self.shares
                .values()
                .any(|share| share.direct.is_none() && share.sum.is_some_and(|sum| sum.1 == unit))
        };
        border.extend(
            path.unit_ids()
                .filter(|&unit| !is_shifted_through(unit))
                .flat_map(|unit| &path[unit].nets)
                .chain(path.lines.iter().map(|line| &line.net))
                .flatten()
                .copied(),
        );
        let mut pending = Vec::from_iter(
            self.shares
                .keys()
                .flat_map(|&id| &path[id].cells)
                .filter_map(|&cell| bistro_logic::FlipFlopNets::of(design, cell))
                .map(|nets| nets.data.1),
        );
        while let Some(net) = pending.pop() {
            if let [Terminal::Pin(cell, _)] = *connectivity.drivers(net)
                && border.insert(net)
                && !design.netlist[cell].is_flip_flop(&design.library)
            {
                design.netlist[cell].dont_touch = true;
                pending.extend(design.netlist[cell].inputs(&design.library));
            }
        }
    }
}

/// To shift through an adder, its other operand must be made 0. `masked` has the adders for which that is done.
fn share(
    path: &DataPath,
    web: &Web,
    [before, after]: [StoreId; 2],
    masked: &mut Vec<UnitId>,
) -> Option<SharedInputs> {
    let shared = web.shared_inputs(before, after);
    if shared.direct.is_none() {
        let (_, unit, side) = shared.sum?;
        let other = &path[unit].operands[side];
        let can_be_zero = other
            .nets
            .iter()
            .enumerate()
            .take(path[after].nets.len())
            .all(|(bit, net)| net.is_some() || other.inputs[0][bit] == Bit::Constant(false));
        (can_be_zero && !masked.contains(&unit)).then(|| masked.push(unit))?;
    }
    Some(shared)
}
