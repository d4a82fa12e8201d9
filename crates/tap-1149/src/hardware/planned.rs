//! The registers that a plan asks for, after figures 3.9 and 4.3, and its internal test controller.

use bistro_formats::tpf::Action;
use bistro_logic::cover::Effort;
use bistro_logic::formula::Value;

use super::Frame;
use super::schematic::{Bit, Schematic, Trigger};
use crate::layout::{Kind, RegisterId};
use crate::planned::{Column, Planned, Source, Storage};
use crate::table::Control;

fn shown(s: &mut Schematic, source: Source) -> Value {
    s.net(source.net) ^ source.inverted
}

/// The design's own flip-flops as the cells of a register.
pub(super) fn cells(s: &mut Schematic, planned: &Planned, id: RegisterId) -> Vec<Bit> {
    planned.storage[&id]
        .bits
        .iter()
        .map(|bit| Bit { net: bit.output.net, value: shown(s, bit.output) })
        .collect()
}

/// What a register does during a run.
struct Running {
    is_running: Value,
    /// Is 0 in the cycles in which it holds.
    is_active: Value,
    /// For each of its roles, whether it is playing that.
    roles: Vec<Value>,
}

impl Frame<'_> {
    pub(super) fn planned(&self, s: &mut Schematic, planned: &Planned) {
        let columns = self.test_controller(s, planned);
        for (line, &value) in planned.lines.iter().zip(&columns) {
            let own = s.net(line.outer);
            let value = s.mux(self.control(planned.control, Control::Test), own, value);
            s.drive(line.inner, value);
        }
        for (id, register) in &self.layout.registers {
            let is_active =
                planned.hold_lines.get(&id).map_or(Value::TRUE, |&column| columns[column]);
            let running = self.running(s, planned, id, is_active);
            match register.kind {
                Kind::Inputs(_) | Kind::Outputs(_) if !register.runs => self.plain_boundary(s, id),
                Kind::Inputs(_) | Kind::Outputs(_) => {
                    let (captured, waiting) =
                        (self.attach(s, id), s.and(&[self.port.tck, !running.is_running]));
                    let trigger = Trigger::rising(s.or(&[waiting, self.clocks.burst]));
                    let next = self.next(s, planned, id, &running, (&captured, None));
                    self.cells[&id]
                        .iter()
                        .zip(next)
                        .for_each(|(&bit, next)| s.store(bit, trigger, next));
                }
                Kind::TestOnly | Kind::Selector => {
                    let next = self.next(
                        s,
                        planned,
                        id,
                        &running,
                        (&vec![Value::FALSE; register.length], None),
                    );
                    self.cells[&id].iter().zip(next).for_each(|(&bit, next)| {
                        s.store(bit, Trigger::rising(self.clocks.core), next)
                    });
                }
                Kind::Functional => {
                    let storage = &planned.storage[&id];
                    let data = Vec::from_iter(storage.bits.iter().map(|bit| shown(s, bit.data)));
                    let loads = storage.load.map_or(Value::TRUE, |line| shown(s, line));
                    let next = self.next(s, planned, id, &running, (&data, Some(loads)));
                    rewire(s, storage, &next);
                }
                Kind::Unscanned => self.unscanned(s, id, &planned.storage[&id], &running),
                _ => {}
            }
        }
    }

    fn running(
        &self,
        s: &mut Schematic,
        planned: &Planned,
        id: RegisterId,
        is_active: Value,
    ) -> Running {
        let (is_running, roles) = (self.control(id, Control::Run), planned.roles.get(&id));
        let selector = roles
            .and_then(|roles| roles.selector)
            .map_or(&[][..], |selector| &self.cells[&selector]);
        let (selector, goes) =
            (Vec::from_iter(selector.iter().map(|bit| bit.value)), s.and(&[is_running, is_active]));
        let playing = roles.iter().flat_map(|roles| &roles.all).map(|role| {
            let is_chosen = s.equals(&selector, &role.code);
            s.and(&[goes, is_chosen])
        });
        Running { is_running, is_active, roles: playing.collect() }
    }

    /// The next value of each cell. `normally` is whether the design loads it in normal use, if it is the design's.
    fn next(
        &self,
        s: &mut Schematic,
        planned: &Planned,
        id: RegisterId,
        running: &Running,
        (data, normally): (&[Value], Option<Value>),
    ) -> Vec<Value> {
        let roles = Vec::from_iter(
            planned
                .roles
                .get(&id)
                .into_iter()
                .flat_map(|roles| &roles.all)
                .zip(running.roles.iter().copied()),
        );
        let mut any = |actions: &[Action], control: Option<Control>| {
            let playing =
                roles.iter().filter(|role| actions.contains(&role.0.action)).map(|role| role.1);
            s.or(&Vec::from_iter(playing.chain(control.map(|control| self.control(id, control)))))
        };
        let mut shift = any(&[Action::Generate], Some(Control::Shift));
        let (mut load, mut adds) = (
            any(&[Action::Analyse, Action::Load], Some(Control::Load)),
            any(&[Action::Analyse], None),
        );
        if let Some(normally) = normally {
            let test = self.control(id, Control::Test);
            (shift, load, adds) =
                (s.and(&[test, shift]), s.mux(test, normally, load), s.and(&[test, adds]));
        }
        let cell = |(stage, (bit, before)): (usize, (Bit, Value))| {
            let mut fed = std::collections::BTreeMap::<Value, Vec<Value>>::new();
            for (feeds, playing) in
                roles.iter().filter_map(|(role, playing)| Some((role.feeds.get(stage)?, *playing)))
            {
                fed.entry(
                    s.sum(feeds.iter().map(|(register, stage)| self.cells[register][*stage].value)),
                )
                .or_default()
                .push(playing);
            }
            let before = fed.into_iter().filter(|own| own.0 != before).fold(
                before,
                |other, (sum, playing)| {
                    let is_fed = s.or(&playing);
                    s.mux(is_fed, other, sum)
                },
            );
            let added = s.and(&[adds, before]);
            let loaded = s.xor(data[stage], added);
            s.cell([shift, load], [bit.value, before, loaded])
        };
        self.links(id).enumerate().map(cell).collect()
    }

    /// Equation 5.1: it loads in normal use and in Capture-DR. Under a self-test it loads unless a phase says not.
    fn unscanned(&self, s: &mut Schematic, id: RegisterId, storage: &Storage, running: &Running) {
        let holds = if self.layout.registers[id].runs {
            s.and(&[running.is_running, !running.is_active])
        } else {
            !self.control(id, Control::Load)
        };
        let holds = s.and(&[holds, self.control(id, Control::Test)]);
        let normally = storage.load.map_or(Value::TRUE, |line| shown(s, line));
        let loads = s.and(&[normally, !holds]);
        let next = Vec::from_iter(storage.bits.iter().map(|bit| {
            let [own, data] = [bit.output, bit.data].map(|source| shown(s, source));
            s.mux(loads, own, data)
        }));
        rewire(s, storage, &next);
    }

    /// Builds the control register, and returns each column of the control table.
    fn test_controller(&self, s: &mut Schematic, planned: &Planned) -> Vec<Value> {
        let (id, controller) = (planned.control, &planned.controller);
        let cells = Vec::from_iter(self.cells[&id].iter().map(|bit| bit.value));
        let outputs = controller
            .function()
            .map(|function| {
                s.logic(&function.minimise(Effort::Thorough), &cells[controller.steady..])
            })
            .unwrap_or_default();
        let (next_phase, changing) = outputs.split_at(controller.phase_bits);
        let controls = [Control::Shift, Control::Run].map(|control| self.control(id, control));
        for (place, (bit, before)) in self.links(id).enumerate() {
            let next = match (place + next_phase.len()).checked_sub(cells.len()) {
                Some(own) => s.cell(controls, [bit.value, before, next_phase[own]]),
                None => s.mux(controls[0], bit.value, before),
            };
            s.store(bit, Trigger::rising(self.clocks.core), next);
        }
        let value = |column: &Column| match *column {
            Column::Constant(high) => Value::FALSE ^ high,
            Column::Steady(place) => cells[place],
            Column::Changing(place) => changing[place],
        };
        controller.columns.iter().map(value).collect()
    }
}

fn rewire(s: &mut Schematic, storage: &Storage, next: &[Value]) {
    for (bit, &next) in storage.bits.iter().zip(next) {
        s.connect(bit.input.0, next ^ bit.input.1);
        bit.ties.iter().for_each(|&(terminal, high)| s.connect(terminal, Value::FALSE ^ high));
    }
}
