//! Orthogonal scan paths, after Avra's chapter 5: each bit shifts to the same bit of the register that
//! normal use loads from it, through the multiplexer or the adder that is there.
//!
//! While the chain shifts, only the input that comes from the register before passes. In MISR mode that one
//! always passes, and whichever other input is selected is added to it. So the test logic is mostly a gate on
//! each select line. Our sum is an OR until MISR mode says otherwise, because a controller in an unused
//! state may select two inputs, and normal mode must be the same even then.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Bit, DataPath, Operation, Sink, Source, StoreId, UnitId};
use bistro_ir::{CellId, Connectivity, Design, NetId, Result, Role, Terminal};
use bistro_logic::data_path::{Splicer, Web, words};
use bistro_logic::formula::{Formula, Value};
use cranelift_entity::EntitySet;

use super::Dependence;
use super::front_end::Controls;

/// The inputs of a register's multiplexer that come from the register before it.
#[derive(Clone, Copy)]
struct Share {
    direct: Option<usize>,
    /// With the adder, and its other operand.
    sum: Option<(usize, UnitId, usize)>,
}

pub(super) struct Paths {
    path: DataPath,
    shares: BTreeMap<StoreId, Share>,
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
        for (&id, &Share { direct, sum }) in &self.shares {
            let (mut own, sum_input) = (mux(formula, Sink::Register(id)), sum.map(|sum| sum.0));
            let (main, is_linked) = (direct.or(sum_input).unwrap_or(0), |input| {
                [direct, sum_input].contains(&Some(input))
            });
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
                let [linked, other] = [true, false]
                    .map(|wanted| passed(formula, &own, bit, &|input| is_linked(input) == wanted));
                let either = formula.or(&[linked, other]);
                formula.enter(Role::Scan);
                let both = formula.and(&[controls.misr, linked, other]);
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
) -> Option<Share> {
    let mut links = web.links.iter().filter(|link| link.to == Sink::Register(after) && link.fills);
    let direct =
        links.clone().find(|link| link.from == Source::Register(before)).map(|link| link.input);
    let sum = links.find_map(|link| {
        let Source::Unit(unit) = link.from else { return None };
        let sides = if path[unit].operations == [Operation::Sub] { 0..1 } else { 0..2 };
        let adds = matches!(path[unit].operations[..], [Operation::Add | Operation::Sub | Operation::Xor]);
        let is_only = |side: &usize| matches!(&path[unit].operands[*side].inputs[..], [only] if only.prefix().is_some_and(|own| own.0 == Source::Register(before) && own.1 >= path[after].nets.len()));
        sides.into_iter().find(is_only).filter(|_| adds).map(|side| (link.input, unit, 1 - side))
    });
    if direct.is_none() {
        let (_, unit, side) = sum?;
        let other = &path[unit].operands[side];
        let can_be_zero = other
            .nets
            .iter()
            .enumerate()
            .take(path[after].nets.len())
            .all(|(bit, net)| net.is_some() || other.inputs[0][bit] == Bit::Constant(false));
        (can_be_zero && !masked.contains(&unit)).then(|| masked.push(unit))?;
    }
    Some(Share { direct, sum })
}
