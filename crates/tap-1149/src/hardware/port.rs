//! The TAP block of Mukherjee's section 4.2.1: the TAP controller, the instruction register, the
//! bypass and identification registers, and the multiplexer before TDO.
//!
//! The current instruction changes on the rising edge that enters Update-IR or Test-Logic-Reset.
//! All that it does to the design passes a flip-flop on the falling edge, and so takes effect when
//! the standard says.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::tap::{Pins, State};
use bistro_ir::{Bits, Cell, Direction, GateKind, PortBit, Terminal};
use bistro_logic::formula::Value;

use super::pins::add_port;
use super::schematic::{Bit, CellInputs, Schematic, ShiftOrLoad, Trigger};
use crate::bus::{Bus, STATE_BITS};
use crate::layout::{Instruction, Layout, Purpose, RegisterId};
use crate::pads::has_tristate_driver;

pub(super) struct Port {
    pins: Pins,
    pub(super) tck: Value,
    pub(super) tdi: Value,
    /// Is 0 during a reset.
    pub(super) trst: Value,
    /// Whether the TAP controller is in each of its states.
    states: [Value; State::ALL.len()],
    /// Whether each instruction's opcode is the current one. BYPASS also has the opcodes that are
    /// left over, so its entry is not used.
    selected: Vec<Value>,
    /// What the instruction register shifts out.
    instruction_out: Value,
    /// The lines of the internal test bus.
    pub(super) bus: Vec<Value>,
}

/// A register that TRST takes to `reset_value`. It stores its contents XOR that value, so that
/// every flip-flop is cleared and none needs an asynchronous set.
struct Resettable {
    bits: Vec<Bit>,
    reset_value: Bits,
}

impl Resettable {
    fn values(&self) -> Vec<Value> {
        self.bits.iter().zip(self.reset_value.iter()).map(|(bit, &high)| bit.value ^ high).collect()
    }

    fn store(&self, schematic: &mut Schematic, trigger: Trigger, next: &[Value]) {
        for (place, &bit) in self.bits.iter().enumerate() {
            schematic.store(bit, trigger, next[place] ^ self.reset_value[place]);
        }
    }
}

impl Port {
    pub(super) fn build(schematic: &mut Schematic, pins: Pins, layout: &Layout, bus: &Bus) -> Self {
        let mut input = |pin: PortBit| {
            let net = schematic.builder.design().netlist.net_of(pin);
            schematic.net(net)
        };
        let tck = input(pins.tck);
        let tms = input(pins.tms);
        let tdi = input(pins.tdi);
        let trst = input(pins.trst);
        let state = Resettable {
            bits: schematic.word("tap_state", STATE_BITS),
            reset_value: bus.states[State::Reset as usize].clone(),
        };
        let instruction = Resettable {
            bits: schematic.word("instruction", layout.opcode_bits()),
            reset_value: layout.opcode(layout.place(Purpose::Idcode)),
        };
        let state_code = state.values();
        let opcode = instruction.values();

        // The TAP controller's outputs are its next state, and then its lines of the bus. It reads
        // the opcode only if there is no translator to do that.
        let inputs = [&state_code[..], &[tms], &opcode].concat();
        let outputs = schematic.logic(&bus.controller, &inputs[..bus.controller.space.binary()]);
        state.store(schematic, Trigger::rising(tck).cleared_unless(trst), &outputs);
        let mut lines = match &bus.translator {
            Some(translator) => schematic.logic(translator, &opcode),
            None => Vec::new(),
        };
        lines.extend(&outputs[STATE_BITS..]);

        let mut port = Self {
            pins,
            tck,
            tdi,
            trst,
            states: State::ALL
                .map(|state| schematic.equals(&state_code, &bus.states[state as usize])),
            selected: Vec::new(),
            instruction_out: Value::FALSE,
            bus: lines,
        };
        port.instruction_out = port.instruction_register(schematic, &instruction, tms);
        for place in 0..layout.instructions.len() {
            port.selected.push(schematic.equals(&opcode, &layout.opcode(place)));
        }
        port
    }

    /// Builds the shift stages of the instruction register, and loads `current` from them. Returns
    /// what they shift out.
    fn instruction_register(
        &self,
        schematic: &mut Schematic,
        current: &Resettable,
        tms: Value,
    ) -> Value {
        let enters_update = self.enters(schematic, State::UpdateIr, tms);
        let enters_reset = self.enters(schematic, State::Reset, tms);
        let controls =
            ShiftOrLoad { shift: self.is_in(State::ShiftIr), load: self.is_in(State::CaptureIr) };
        let captured = Bits::from_number(1, current.bits.len());
        let stages = self.constant_register(schematic, "instruction_shift", controls, &captured);

        let mut next = Vec::new();
        for (bit, held) in current.values().into_iter().enumerate() {
            let after_reset = Value::FALSE ^ current.reset_value[bit];
            let updated = schematic.mux(enters_update, held, stages[bit]);
            next.push(schematic.mux(enters_reset, updated, after_reset));
        }
        current.store(schematic, Trigger::rising(self.tck).cleared_unless(self.trst), &next);
        stages[0]
    }

    /// Whether the next rising edge enters `target`, which is a state that only TMS at 1 leads to.
    fn enters(&self, schematic: &mut Schematic, target: State, tms: Value) -> Value {
        let before = State::ALL.into_iter().filter(|state| state.next(true) == target);
        let before: Vec<Value> = before.map(|state| self.is_in(state)).collect();
        let is_before = schematic.or(&before);
        schematic.and(&[is_before, tms])
    }

    /// Builds a register that captures a constant, and shifts from TDI towards its bit 0. Returns
    /// its bits.
    fn constant_register(
        &self,
        schematic: &mut Schematic,
        name: &str,
        controls: ShiftOrLoad,
        captured: &[bool],
    ) -> Vec<Value> {
        let bits = schematic.word(name, captured.len());
        for (place, &high) in captured.iter().enumerate() {
            let inputs = CellInputs {
                held: bits[place].value,
                shifted: bits.get(place + 1).map_or(self.tdi, |bit| bit.value),
                loaded: Value::FALSE ^ high,
            };
            let next = schematic.cell(controls, inputs);
            schematic.store(bits[place], Trigger::rising(self.tck), next);
        }
        bits.iter().map(|bit| bit.value).collect()
    }

    pub(super) fn is_in(&self, state: State) -> Value {
        self.states[state as usize]
    }

    /// Whether the current instruction is one that `accepts` accepts. It must not accept BYPASS.
    pub(super) fn is_any(
        &self,
        schematic: &mut Schematic,
        layout: &Layout,
        accepts: impl Fn(&Instruction) -> bool,
    ) -> Value {
        let instructions = layout.instructions.iter().zip(&self.selected);
        let accepted = instructions.filter(|(instruction, _)| accepts(instruction));
        let is_current: Vec<Value> = accepted.map(|(_, &is_current)| is_current).collect();
        schematic.or(&is_current)
    }

    /// A level that changes only on TCK's falling edge. TRST clears it through a gate as well as
    /// through its flip-flop, since timing analysis and equivalence checks carry no constant
    /// through a flip-flop.
    pub(super) fn steady(&self, schematic: &mut Schematic, hint: &str, value: Value) -> Value {
        let trigger = Trigger::falling(self.tck).cleared_unless(self.trst);
        let stored = schematic.delayed(hint, trigger, value);
        schematic.and(&[stored, self.trst])
    }

    /// Drives TDO from the selected register. `serial_outputs` has what each register shifts out.
    pub(super) fn drive_tdo(
        &self,
        schematic: &mut Schematic,
        layout: &Layout,
        serial_outputs: &BTreeMap<RegisterId, Value>,
        idcode: u32,
    ) {
        let data_out = self.selected_output(schematic, layout, serial_outputs, idcode);
        let is_shifting = schematic.or(&[self.is_in(State::ShiftIr), self.is_in(State::ShiftDr)]);
        let shifted_out = schematic.mux(self.is_in(State::ShiftIr), data_out, self.instruction_out);
        let data = schematic.delayed("tdo_data", Trigger::falling(self.tck), shifted_out);
        let enable = self.steady(schematic, "tdo_driven", is_shifting);

        let design = schematic.builder.design();
        let tdo = design.netlist.net_of(self.pins.tdo);
        if has_tristate_driver(&design.library) {
            let driver =
                schematic.builder.cell("", Cell::gate(GateKind::Tristate, [tdo; 2], tdo).kind);
            schematic.connect(Terminal::Pin(driver, 0), enable);
            schematic.connect(Terminal::Pin(driver, 1), data);
            return;
        }
        let enable_pin = add_port(&mut schematic.builder, "dft_tdo_enable", Direction::Output);
        let netlist = &schematic.builder.design().netlist;
        let name = netlist.bit_name(enable_pin);
        tracing::warn!(
            "the library has no tri-state driver, so let `{name}` enable the pad of TDO"
        );
        let enable_net = netlist.net_of(enable_pin);
        schematic.drive(tdo, data);
        schematic.drive(enable_net, enable);
    }

    /// Builds the bypass and identification registers, and returns what the test data register of
    /// the current instruction shifts out.
    fn selected_output(
        &self,
        schematic: &mut Schematic,
        layout: &Layout,
        serial_outputs: &BTreeMap<RegisterId, Value>,
        idcode: u32,
    ) -> Value {
        let controls =
            ShiftOrLoad { shift: self.is_in(State::ShiftDr), load: self.is_in(State::CaptureDr) };
        let bypass = self.constant_register(schematic, "bypass", controls, &[false]);
        let code = Bits::from_number(idcode.into(), u32::BITS as usize);
        let identification = self.constant_register(schematic, "idcode", controls, &code);

        let mut selects = vec![self.selected[layout.place(Purpose::Idcode)]];
        let mut outputs = vec![identification[0]];
        let last_registers: BTreeSet<&RegisterId> =
            layout.instructions.iter().filter_map(|instruction| instruction.chain.last()).collect();
        for last in last_registers {
            let ends_there = |instruction: &Instruction| instruction.chain.last() == Some(last);
            selects.push(self.is_any(schematic, layout, ends_there));
            outputs.push(serial_outputs[last]);
        }
        selects.push(!schematic.or(&selects));
        outputs.push(bypass[0]);

        let terms = selects.into_iter().zip(outputs);
        let terms: Vec<Value> =
            terms.map(|(select, output)| schematic.and(&[select, output])).collect();
        schematic.or(&terms)
    }
}
