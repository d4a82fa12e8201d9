//! The registers that stand where a design's test pins were, and the test counter.

use std::collections::BTreeMap;

use bistro_ir::{Bits, PortBit};
use bistro_logic::Polynomial;
use bistro_logic::formula::Value;

use super::Frame;
use super::boundary::update_stage;
use super::schematic::{Schematic, Trigger};
use crate::layout::{Kind, RegisterId};
use crate::table::Control;

impl Frame<'_> {
    /// Builds them, and returns whether the mode register asks for a pulse.
    pub(super) fn front(&self, s: &mut Schematic) -> Value {
        // A test input is the OR of what the registers give it.
        let (mut given, mut step) = (BTreeMap::<PortBit, Vec<Value>>::new(), Value::FALSE);
        let mut give = |pin, value| given.entry(pin).or_default().push(value);
        for (id, register) in &self.layout.registers {
            let (shift, test) = (self.control(id, Control::Shift), self.control(id, Control::Test));
            match &register.kind {
                Kind::Path(path) => {
                    give(path.input, s.and(&[self.inputs[&id], self.clocks.test]));
                    let end = self.inner(s, path.output);
                    self.cells[&id].iter().fold(end, |before, &bit| {
                        s.store(bit, Trigger::rising(self.clocks.core), before);
                        bit.value
                    });
                }
                Kind::Shifter { shift: pin, test_mode } => {
                    give(*pin, s.and(&[shift, self.clocks.test]));
                    test_mode.iter().for_each(|&pin| give(pin, test));
                }
                Kind::Mode { lines, statuses, needed_in_loads } => {
                    let captured = Vec::from_iter(statuses.iter().map(|&pin| self.inner(s, pin)));
                    self.capturing(s, id, &captured);
                    let controls = [self.port.tck, self.control(id, Control::Update), test];
                    let held = Vec::from_iter(
                        self.cells[&id][..=lines.len()]
                            .iter()
                            .map(|bit| update_stage(s, "mode_update", controls, bit.value)),
                    );
                    let shifter = self
                        .layout
                        .registers
                        .iter()
                        .find(|own| matches!(own.1.kind, Kind::Shifter { .. }));
                    let is_loading =
                        shifter.map_or(Value::FALSE, |(id, _)| self.control(id, Control::Shift));
                    for (line, &held) in lines.iter().zip(&held) {
                        let is_free = if needed_in_loads.contains(&line.pin) {
                            Value::TRUE
                        } else {
                            !is_loading
                        };
                        give(line.pin, s.and(&[held, test, is_free]) ^ line.high);
                    }
                    step = held[lines.len()];
                }
                // The first pulse comes before the start, and so clears the self-test.
                Kind::Verdict { start, outputs } => {
                    let (captured, started) = (
                        Vec::from_iter(outputs.iter().map(|&pin| self.inner(s, pin))),
                        s.bit("started"),
                    );
                    self.capturing(s, id, &captured);
                    let next = s.or(&[started.value, self.clocks.running]);
                    s.store(
                        started,
                        Trigger::falling(self.clocks.source).cleared_unless(test),
                        next,
                    );
                    give(*start, s.and(&[started.value, test]));
                }
                Kind::Counter(polynomial) => self.counter(s, id, *polynomial),
                _ => {}
            }
        }
        for (pin, values) in given {
            let value = s.or(&values);
            s.drive(self.sides.inner[&pin], value);
        }
        step
    }

    /// It shifts on TCK, and steps with the design. The pulse that finds it at 1 is the last.
    fn counter(&self, s: &mut Schematic, id: RegisterId, polynomial: Polynomial) {
        let (shift, width) = (self.control(id, Control::Shift), polynomial.degree());
        let shifting = s.and(&[self.port.tck, shift, self.clocks.test]);
        let trigger = Trigger::rising(s.or(&[shifting, self.clocks.burst]));
        let state = Vec::from_iter(self.cells[&id].iter().map(|bit| bit.value));
        let is_at_end = s.equals(&state[..width], &Bits::from_number(1, width));
        for (stage, (bit, before)) in self.links(id).enumerate() {
            let (counted, trigger) = match stage == width {
                true => (s.and(&[bit.value, !is_at_end]), trigger.cleared_unless(self.clocks.test)),
                false => (
                    s.sum(
                        (stage > 0)
                            .then_some(before)
                            .into_iter()
                            .chain(polynomial.has_term(stage).then_some(state[width - 1])),
                    ),
                    trigger,
                ),
            };
            let next = s.mux(shift, counted, before);
            s.store(bit, trigger, next);
        }
    }
}
