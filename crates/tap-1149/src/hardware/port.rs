//! The TAP block of section 4.2.1: the integrated controller, the instruction register, the bypass and
//! identification registers, and the way to TDO.
//!
//! The instruction changes on the edge that enters Update-IR or Test-Logic-Reset. All that it does to the
//! design passes a flip-flop on the falling edge, and so happens when the standard says.

use std::collections::BTreeMap;

use bistro_ir::library::Behaviour;
use bistro_ir::tap::{Pins, State};
use bistro_ir::{Bits, Direction, GateKind, Terminal};
use bistro_logic::formula::Value;

use super::pins::add_port;
use super::schematic::{Bit, Schematic, Trigger};
use crate::bus::Bus;
use crate::layout::{Instruction, Layout, Purpose, RegisterId};

pub(super) struct Port {
    pub(super) pins: Pins,
    pub(super) tck: Value,
    pub(super) tdi: Value,
    /// It is 0 during a reset.
    pub(super) trst: Value,
    states: [Value; 16],
    /// Whether each instruction is the current one. That of BYPASS is not needed.
    selected: Vec<Value>,
    instruction_out: Value,
    /// The lines of the internal test bus.
    pub(super) bus: Vec<Value>,
}

/// A register that a reset takes to `rest`. It stores the difference, so that no flip-flop needs a set.
struct Resettable {
    bits: Vec<Bit>,
    rest: Bits,
}

impl Resettable {
    fn values(&self) -> Vec<Value> {
        self.bits.iter().zip(self.rest.iter()).map(|(bit, &high)| bit.value ^ high).collect()
    }

    fn store(&self, s: &mut Schematic, trigger: Trigger, next: &[Value]) {
        (0..self.bits.len())
            .for_each(|place| s.store(self.bits[place], trigger, next[place] ^ self.rest[place]));
    }
}

/// A register that shifts towards its first bit. Returns its bits.
fn shift_register(
    s: &mut Schematic,
    name: &str,
    [tck, tdi]: [Value; 2],
    controls: [Value; 2],
    captured: &[bool],
) -> Vec<Value> {
    let bits = s.word(name, captured.len());
    for (place, &high) in captured.iter().enumerate() {
        let next = s.cell(
            controls,
            [
                bits[place].value,
                bits.get(place + 1).map_or(tdi, |bit| bit.value),
                Value::FALSE ^ high,
            ],
        );
        s.store(bits[place], Trigger::rising(tck), next);
    }
    bits.iter().map(|bit| bit.value).collect()
}

impl Port {
    pub(super) fn build(s: &mut Schematic, pins: Pins, layout: &Layout, bus: &Bus) -> Self {
        let [tck, tms, tdi, trst] = [pins.tck, pins.tms, pins.tdi, pins.trst].map(|pin| {
            let net = s.builder.design().netlist.net_of(pin);
            s.net(net)
        });
        let state = Resettable {
            bits: s.word("tap_state", 4),
            rest: bus.states[State::Reset as usize].clone(),
        };
        let current = Resettable {
            bits: s.word("instruction", layout.opcode_bits()),
            rest: layout.opcode(layout.place(Purpose::Idcode)),
        };
        let (code, opcode, trigger) =
            (state.values(), current.values(), Trigger::rising(tck).cleared_unless(trst));
        let inputs = [&code[..], &[tms], &opcode].concat();
        let outputs = s.logic(&bus.controller, &inputs[..bus.controller.space.binary()]);
        state.store(s, trigger, &outputs);
        let translated = bus.translator.as_ref().map(|translator| s.logic(translator, &opcode));

        let states = State::ALL.map(|own| s.equals(&code, &bus.states[own as usize]));
        let [updates, resets] = [State::UpdateIr, State::Reset].map(|entered| {
            let from = State::ALL
                .into_iter()
                .filter(|own| own.next(true) == entered)
                .map(|own| states[own as usize]);
            let before = s.or(&Vec::from_iter(from));
            s.and(&[before, tms])
        });
        let controls = [State::ShiftIr, State::CaptureIr].map(|own| states[own as usize]);
        let shifted = shift_register(
            s,
            "instruction_shift",
            [tck, tdi],
            controls,
            &Bits::from_number(1, opcode.len()),
        );
        let next = Vec::from_iter((0..opcode.len()).map(|bit| {
            s.cell([updates, resets], [opcode[bit], shifted[bit], Value::FALSE ^ current.rest[bit]])
        }));
        current.store(s, trigger, &next);
        Self {
            pins,
            tck,
            tdi,
            trst,
            states,
            selected: (0..layout.instructions.len())
                .map(|place| s.equals(&opcode, &layout.opcode(place)))
                .collect(),
            instruction_out: shifted[0],
            bus: [&translated.unwrap_or_default(), &outputs[4..]].concat(),
        }
    }

    pub(super) fn is_in(&self, state: State) -> Value {
        self.states[state as usize]
    }

    /// Whether the instruction is one of some, which must leave out BYPASS.
    pub(super) fn is_any(
        &self,
        s: &mut Schematic,
        layout: &Layout,
        is_one: impl Fn(&Instruction) -> bool,
    ) -> Value {
        s.or(&Vec::from_iter(
            layout
                .instructions
                .iter()
                .zip(&self.selected)
                .filter(|own| is_one(own.0))
                .map(|own| *own.1),
        ))
    }

    /// A level that changes only on the falling edge. A reset clears it through a gate as well, since timing
    /// analysis and equivalence checks carry no constant through a flip-flop.
    pub(super) fn steady(&self, s: &mut Schematic, hint: &str, value: Value) -> Value {
        let stored = s.delayed(hint, Trigger::falling(self.tck).cleared_unless(self.trst), value);
        s.and(&[stored, self.trst])
    }

    /// `outputs` has the serial output of each register.
    pub(super) fn drive_tdo(
        &self,
        s: &mut Schematic,
        layout: &Layout,
        outputs: &BTreeMap<RegisterId, Value>,
        idcode: u32,
    ) {
        let (serial, controls) =
            ([self.tck, self.tdi], [State::ShiftDr, State::CaptureDr].map(|own| self.is_in(own)));
        let (bypass, code) = (
            shift_register(s, "bypass", serial, controls, &[false]),
            shift_register(s, "idcode", serial, controls, &Bits::from_number(idcode.into(), 32)),
        );
        let mut ways = vec![[self.selected[layout.place(Purpose::Idcode)], code[0]]];
        for last in std::collections::BTreeSet::from_iter(
            layout.instructions.iter().filter_map(|own| own.chain.last()),
        ) {
            ways.push([
                self.is_any(s, layout, |own| own.chain.last() == Some(last)),
                outputs[last],
            ]);
        }
        let is_chosen = s.or(&Vec::from_iter(ways.iter().map(|way| way[0])));
        let terms =
            Vec::from_iter(ways.iter().chain(&[[!is_chosen, bypass[0]]]).map(|way| s.and(way)));
        let (data, is_shifting) =
            (s.or(&terms), s.or(&[self.is_in(State::ShiftIr), self.is_in(State::ShiftDr)]));
        let shown = s.mux(self.is_in(State::ShiftIr), data, self.instruction_out);
        let (shown, enable) = (
            s.delayed("tdo_data", Trigger::falling(self.tck), shown),
            self.steady(s, "tdo_driven", is_shifting),
        );

        let design = s.builder.design();
        let (net, library) = (design.netlist.net_of(self.pins.tdo), &design.library);
        let can_float = |cell: &bistro_ir::library::LibraryCell| {
            cell.usable
                && cell.behaviour == Behaviour::Logic
                && cell.pins.len() == 3
                && cell.pins.iter().any(|pin| pin.floats_when.is_some())
        };
        if library.technology.is_none() || library.cells().any(|cell| can_float(cell.1)) {
            let driver =
                s.builder.cell("", bistro_ir::Cell::gate(GateKind::Tristate, [net; 2], net).kind);
            (0..)
                .zip([enable, shown])
                .for_each(|(pin, value)| s.connect(Terminal::Pin(driver, pin), value));
        } else {
            let pin = add_port(&mut s.builder, "dft_tdo_enable", Direction::Output);
            tracing::warn!(
                "the library has no tri-state driver, so let `{}` enable the pad of TDO",
                s.builder.design().netlist.bit_name(pin)
            );
            let enabling = s.builder.design().netlist.net_of(pin);
            [(net, shown), (enabling, enable)]
                .into_iter()
                .for_each(|(net, value)| s.drive(net, value));
        }
    }
}
