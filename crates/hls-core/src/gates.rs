//! Builds the gates of a data path. No two components share a gate, so a stage can cut between them.

use bistro_ir::data_path::{Bit, DataPath, LineId, Sink, Source, UnitId};
use bistro_ir::{Builder, Design, GateKind, Net, NetId, Role};
use bistro_logic::data_path::{Web, machine, words};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Encoding, Fsm};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use crate::assemble::Assembly;
use crate::cost::equations;
use crate::names::Names;

/// A controller with more entries in its table has one flip-flop for each state, and is not minimised.
const LARGEST_ENCODED: usize = 12_000;

struct Gates<'a> {
    builder: Builder<'a>,
    path: DataPath,
    names: Names,
    style: Style,
}

/// How to build the controllers.
#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) encoding: Encoding,
    pub(crate) seed: u64,
    /// Whether an input that an orthogonal scan path would take must exclude the others in unused states too.
    pub(crate) is_orthogonal: bool,
}

pub(crate) fn build(Assembly { mut design, path, names, .. }: Assembly, style: Style) -> Design {
    let mut gates =
        Gates { builder: Builder::new(&mut design, Role::User, "n"), path, names, style };
    for line in gates.path.line_ids() {
        gates.path[line].net =
            Some(gates.builder.design_mut().netlist.add_net(Net::new(&gates.path[line].name)));
    }
    for register in gates.path.register_ids() {
        let name = gates.path[register].name.clone();
        gates.path[register].nets =
            (0..gates.path[register].input.width()).map(|bit| gates.net(&name, bit)).collect();
    }
    let path = &gates.path;
    let loaded = path
        .registers
        .iter()
        .flat_map(|register| &register.input.inputs)
        .flat_map(|word| word.iter());
    let read = loaded
        .chain(path.controllers.iter().flat_map(|controller| &controller.statuses))
        .chain(path.outputs.iter().flat_map(|output| output.1.iter()));
    let read = FxHashSet::from_iter(read.filter_map(|bit| {
        if let Bit::Of { source: Source::Unit(unit), index, .. } = *bit {
            Some((unit, usize::from(index)))
        } else {
            None
        }
    }));
    gates.path.unit_ids().for_each(|unit| gates.unit(unit, |bit| read.contains(&(unit, bit))));
    gates.registers();
    (0..gates.path.controllers.len()).for_each(|controller| gates.controller(controller));
    for (port, wiring) in gates.path.outputs.clone() {
        let mut formula = Formula::new(Role::User);
        let (values, nets) =
            (gates.word(&mut formula, &wiring), gates.builder.design().netlist[port].nets.clone());
        gates.drive(&formula, "out", nets.into_iter().rev().zip(values));
    }
    design.data_path = Some(gates.path);
    design
}

impl Gates<'_> {
    fn net(&mut self, name: &str, bit: usize) -> NetId {
        self.builder.design_mut().netlist.add_net(Net::bus_bit(name, bit as i32))
    }

    fn word(&self, formula: &mut Formula, bits: &[Bit<Source>]) -> Vec<Value> {
        words::values(formula, &self.path, &self.builder.design().netlist, bits)
    }

    fn drive(
        &mut self,
        formula: &Formula,
        scope: &str,
        nets: impl IntoIterator<Item = (NetId, Value)>,
    ) {
        let (nets, values): (Vec<NetId>, Vec<Value>) = nets.into_iter().unzip();
        let made = formula.gates(&values).build(&mut self.builder, scope);
        nets.into_iter()
            .zip(made)
            .for_each(|(net, made)| self.builder.drive(net, GateKind::Wire, &[made]));
    }

    fn mux(&self, sink: Sink) -> (Formula, Vec<Value>) {
        let (mut formula, mux) = (Formula::new(Role::User), &self.path[sink]);
        let (lines, inputs) = (
            words::lines(&mut formula, &self.path, &mux.selects),
            Vec::from_iter(mux.inputs.iter().map(|input| self.word(&mut formula, input))),
        );
        let values = words::select(&mut formula, &lines, &inputs);
        (formula, values)
    }

    /// Gives nets to the bits that are needed, and drives them.
    fn named(
        &mut self,
        name: &str,
        formula: &Formula,
        values: &[Value],
        is_needed: impl Fn(usize) -> bool,
    ) -> Vec<Option<NetId>> {
        let nets = Vec::from_iter(
            (0..values.len()).map(|bit| is_needed(bit).then(|| self.net(name, bit))),
        );
        self.drive(
            formula,
            name,
            nets.iter().zip(values).filter_map(|(net, &value)| Some(((*net)?, value))),
        );
        nets
    }

    fn unit(&mut self, id: UnitId, is_read: impl Fn(usize) -> bool) {
        let (muxes, unit) =
            ([0, 1].map(|side| self.mux(Sink::Operand(id, side))), self.path[id].clone());
        let logic = |gates: &Self, net: &dyn Fn(usize, usize) -> Option<NetId>| {
            let mut formula = Formula::new(Role::User);
            let [a, b] = [0, 1].map(|side| {
                let bit = |(bit, &value): (usize, &Value)| {
                    if value.as_constant().is_some() {
                        value
                    } else {
                        net(side, bit).map_or(Value::FALSE, |net| formula.net(net))
                    }
                };
                Vec::from_iter(muxes[side].1.iter().enumerate().map(bit))
            });
            let lines = words::lines(&mut formula, &gates.path, &unit.selects);
            let values = words::unit(&mut formula, &unit.operations, &lines, [&a, &b]);
            (formula, values)
        };
        // A first pass, on nets that do not exist, tells which bits of the operands matter.
        let stand_in = |side: usize, bit: usize| NetId::new(u32::MAX as usize - 1 - 2 * bit - side);
        let (formula, values) = logic(self, &|side, bit| Some(stand_in(side, bit)));
        let used = FxHashSet::from_iter(
            formula
                .gates(&Vec::from_iter(
                    (0..values.len()).filter(|&bit| is_read(bit)).map(|bit| values[bit]),
                ))
                .nets(),
        );
        let nets = [0, 1].map(|side| {
            let name = self.names.fresh(&self.path.sink_name(Sink::Operand(id, side)));
            self.named(&name, &muxes[side].0, &muxes[side].1, |bit| {
                used.contains(&stand_in(side, bit))
            })
        });
        let (formula, values) = logic(self, &|side, bit| nets[side][bit]);
        self.path[id].nets = self.named(&unit.name, &formula, &values, is_read);
        self.path[id].operands.iter_mut().zip(nets).for_each(|(mux, nets)| mux.nets = nets);
    }

    fn clock(&self) -> NetId {
        self.builder.design().netlist[self.path.clock].nets[0]
    }

    fn registers(&mut self) {
        for id in self.path.register_ids() {
            let ((formula, values), name) = (
                self.mux(Sink::Register(id)),
                self.names.fresh(&self.path.sink_name(Sink::Register(id))),
            );
            let (data, clock) = (self.named(&name, &formula, &values, |_| true), self.clock());
            self.path[id].cells = data
                .iter()
                .flatten()
                .zip(&self.path[id].nets)
                .map(|(&data, &output)| self.builder.flip_flop(clock, data, output))
                .collect();
            self.path[id].input.nets = data;
        }
    }

    fn make_exclusive(&self, formula: &mut Formula, lines: &[LineId], outputs: &mut [Value]) {
        let (path, web) = (&self.path, Web::of(&self.path, &self.builder.design().netlist));
        for (id, equation) in path.register_ids().zip(equations(path, &web)) {
            let shared =
                equation.before.map(|before| web.shared_inputs(before, id)).unwrap_or_default();
            let places = (1..)
                .zip(&path[id].input.selects)
                .filter_map(|(input, line)| Some((input, lines.binary_search(line).ok()?)));
            let (own, others): (Vec<_>, Vec<_>) = places.partition(|line| shared.contains(line.0));
            let is_other = formula.or(&Vec::from_iter(others.iter().map(|line| outputs[line.1])));
            own.iter()
                .for_each(|line| outputs[line.1] = formula.and(&[outputs[line.1], !is_other]));
        }
    }

    fn controller(&mut self, place: usize) {
        let (controller, mut formula) =
            (self.path.controllers[place].clone(), Formula::new(Role::User));
        let fsm = machine(&self.path, &controller);
        let is_small =
            fsm.transitions.len() * (fsm.outputs.len() + fsm.inputs.len() + 8) <= LARGEST_ENCODED;
        let logic =
            is_small.then(|| fsm.implement(self.style.encoding, self.style.seed).steadied(&fsm));
        let nets = Vec::from_iter(
            (0..logic.as_ref().map_or(fsm.states.len(), |logic| logic.states.width()))
                .map(|bit| self.net(&controller.name, bit)),
        );
        let (state, statuses) = (
            Vec::from_iter(nets.iter().map(|&net| formula.net(net))),
            self.word(&mut formula, &controller.statuses),
        );
        let reset = formula.net(self.builder.design().netlist[self.path.reset].nets[0]);
        let (next, mut outputs) = match &logic {
            Some(logic) => logic.write(&mut formula, reset, &statuses, &state),
            None => one_hot(&mut formula, &fsm, reset, &statuses, &state),
        };
        if self.style.is_orthogonal {
            self.make_exclusive(&mut formula, &controller.lines, &mut outputs);
        }
        let name = self.names.fresh(&format!("{}_d", controller.name));
        let (data, clock) =
            (Vec::from_iter((0..nets.len()).map(|bit| self.net(&name, bit))), self.clock());
        let lines = Vec::from_iter(controller.lines.iter().filter_map(|&line| self.path[line].net));
        self.drive(
            &formula,
            &controller.name,
            data.iter().copied().zip(next).chain(lines.into_iter().zip(outputs)),
        );
        self.path.controllers[place].cells = data
            .iter()
            .zip(&nets)
            .map(|(&data, &output)| self.builder.flip_flop(clock, data, output))
            .collect();
    }
}

/// The next state and the outputs, each as the OR of its rows.
fn one_hot(
    formula: &mut Formula,
    fsm: &Fsm,
    reset: Value,
    inputs: &[Value],
    state: &[Value],
) -> (Vec<Value>, Vec<Value>) {
    let (mut next, mut outputs) =
        (vec![Vec::new(); state.len()], vec![Vec::new(); fsm.outputs.len()]);
    for (from, rows) in fsm.rows_by_state().iter() {
        for row in rows {
            let tested =
                row.when.iter().zip(inputs).filter_map(|(level, &input)| Some(input ^ !(*level)?));
            let taken = formula.and(&Vec::from_iter(tested.chain([state[from.index()]])));
            row.to.iter().for_each(|to| next[to.index()].push(taken));
            for (line, terms) in
                outputs.iter_mut().enumerate().filter(|line| row.outputs[line.0] == Some(true))
            {
                terms.push(if rows.iter().all(|row| row.outputs[line] != Some(false)) {
                    state[from.index()]
                } else {
                    taken
                });
            }
        }
    }
    let next = next.iter().enumerate().map(|(place, terms)| {
        let entered = formula.or(terms);
        formula.mux(reset, entered, Value::FALSE ^ (place == 0))
    });
    (next.collect(), outputs.iter().map(|terms| formula.or(terms)).collect())
}
