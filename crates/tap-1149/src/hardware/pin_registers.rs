//! The registers that stand where the design's test pins were, and the counter that times runs.

use std::collections::BTreeMap;

use bistro_ir::plan::SerialPath;
use bistro_ir::{Bits, PortBit};
use bistro_logic::Polynomial;
use bistro_logic::formula::Value;

use super::boundary::UpdateStages;
use super::clocks::ModeRequests;
use super::frame::Frame;
use super::schematic::{Schematic, Trigger};
use crate::layout::{Kind, ModeRegister, RegisterId};
use crate::table::Control;

struct PinRegisters<'a, 'b> {
    schematic: &'a mut Schematic<'b>,
    frame: &'a Frame<'a>,
    /// For each test input of the design, the signals whose OR drives it.
    drivers: BTreeMap<PortBit, Vec<Value>>,
}

pub(super) fn build(schematic: &mut Schematic, frame: &Frame, requests: &ModeRequests) {
    let mut registers = PinRegisters { schematic, frame, drivers: BTreeMap::new() };
    let mut mode_cells = None;
    for (id, register) in &frame.layout.registers {
        match &register.kind {
            Kind::Path { path, group } => registers.serial_path(id, path, *group),
            Kind::Shifter { group } => registers.shifter(id, *group),
            Kind::Mode(mode) => mode_cells = Some((mode, registers.mode(id, mode))),
            Kind::Verdict { start, outputs } => registers.verdict(id, *start, outputs),
            Kind::Counter(polynomial) => registers.counter(id, *polynomial),
            _ => {}
        }
    }
    for (pin, signals) in registers.drivers {
        let level = schematic.or(&signals);
        schematic.drive(frame.sides.inner[&pin], level);
    }

    let Some((mode, updated)) = mode_cells else {
        return schematic.drive(requests.pulse.net, Value::FALSE);
    };
    schematic.drive(requests.pulse.net, updated[mode.pulse_cell()]);
    for (clock, stop) in requests.stops.iter().enumerate() {
        schematic.drive(stop.net, updated[mode.stop_cell(clock)]);
    }
    if let Some((on_tck, cell)) = requests.on_tck.zip(mode.tck_cell()) {
        schematic.drive(on_tck.net, updated[cell]);
    }
}

impl PinRegisters<'_, '_> {
    /// Makes a test input 1 whenever all of `conditions` are 1.
    fn raise(&mut self, pin: PortBit, conditions: &[Value]) {
        let signal = self.schematic.and(conditions);
        self.drivers.entry(pin).or_default().push(signal);
    }

    /// Builds a register that captures these test outputs.
    fn capture_outputs(&mut self, id: RegisterId, outputs: &[PortBit]) {
        let captured: Vec<Value> =
            outputs.iter().map(|&pin| self.frame.output(self.schematic, pin)).collect();
        self.frame.capturing(self.schematic, id, &captured);
    }

    /// Feeds one of the design's serial paths, and adds the cells of its flush after it.
    fn serial_path(&mut self, id: RegisterId, path: &SerialPath, group: usize) {
        let frame = self.frame;
        self.raise(path.input, &[frame.serial_inputs[&id], frame.clocks.test]);
        let clock = frame.clocks.first_of(frame.layout, &frame.layout.groups[group].clocks);
        let mut before = frame.output(self.schematic, path.output);
        for &bit in &frame.cells[&id] {
            self.schematic.store(bit, Trigger::rising(clock), before);
            before = bit.value;
        }
    }

    /// Drives the shift line and the test mode of a serial group.
    fn shifter(&mut self, id: RegisterId, group: usize) {
        let frame = self.frame;
        let serial = &frame.layout.groups[group].serial;
        self.raise(serial.shift, &[frame.control(id, Control::Shift), frame.clocks.test]);
        if let Some(test_mode) = serial.test_mode {
            self.raise(test_mode, &[frame.control(id, Control::Test)]);
        }
    }

    /// Builds the mode register, and returns the update stage of each of its control cells.
    fn mode(&mut self, id: RegisterId, mode: &ModeRegister) -> Vec<Value> {
        let frame = self.frame;
        self.capture_outputs(id, &mode.outputs);
        let test = frame.control(id, Control::Test);
        let update = frame.control(id, Control::Update);
        let stages = UpdateStages { tck: frame.port.tck, update, keep: test };
        let mut updated = Vec::new();
        for bit in &frame.cells[&id][..mode.control_cells()] {
            updated.push(stages.add(self.schematic, "mode_update", bit.value));
        }

        let registers = frame.layout.registers.iter();
        let shifters =
            registers.filter(|(_, register)| matches!(register.kind, Kind::Shifter { .. }));
        let shifts: Vec<Value> =
            shifters.map(|(id, _)| frame.control(id, Control::Shift)).collect();
        let is_loading = self.schematic.or(&shifts);
        for (normal, &asked) in mode.inputs.iter().zip(&updated) {
            let keeps_level = mode.needed_in_loads.contains(&normal.pin);
            let is_allowed = if keeps_level { Value::TRUE } else { !is_loading };
            let leaves_normal = self.schematic.and(&[asked, test, is_allowed]);
            self.drivers.entry(normal.pin).or_default().push(leaves_normal ^ normal.high);
        }
        updated
    }

    /// Builds the register of RUNBIST. The start input rises only after the run's first pulse, so
    /// that this pulse resets the self-test.
    fn verdict(&mut self, id: RegisterId, start: PortBit, outputs: &[PortBit]) {
        let frame = self.frame;
        let layout = frame.layout;
        let captured: Vec<Value> =
            outputs.iter().map(|&pin| frame.output(self.schematic, pin)).collect();
        let started = self.schematic.bit("started");
        frame.capturing(self.schematic, id, &captured);

        let clocks = layout.runbist.as_ref().map_or(&[][..], |runbist| &runbist.clocks);
        let gate = frame.clocks.run_gate(layout, clocks);
        let test = frame.control(id, Control::Test);
        let next = self.schematic.or(&[started.value, gate.running]);
        self.schematic.store(started, Trigger::falling(gate.source).cleared_unless(test), next);
        self.raise(start, &[started.value, test]);
    }

    /// Builds the counter. It shifts on TCK, and its LFSR steps with each pulse of a run. The pulse
    /// that finds the LFSR at 1 clears the last cell, which ends the run.
    fn counter(&mut self, id: RegisterId, polynomial: Polynomial) {
        let Self { schematic, frame, .. } = self;
        let shift = frame.control(id, Control::Shift);
        let width = polynomial.degree();
        let shift_clock = schematic.and(&[frame.port.tck, shift, frame.clocks.test]);
        let trigger = Trigger::rising(schematic.or(&[shift_clock, frame.clocks.burst]));
        let state = frame.values(id);
        let is_at_end = schematic.equals(&state[..width], &Bits::from_number(1, width));

        for (stage, (bit, before)) in frame.links(id).enumerate() {
            if stage < width {
                let from_before = (stage > 0).then_some(before);
                let fed_back = polynomial.has_term(stage).then_some(state[width - 1]);
                let stepped = schematic.parity(from_before.into_iter().chain(fed_back));
                let next = schematic.mux(shift, stepped, before);
                schematic.store(bit, trigger, next);
            } else {
                let still_running = schematic.and(&[bit.value, !is_at_end]);
                let next = schematic.mux(shift, still_running, before);
                schematic.store(bit, trigger.cleared_unless(frame.clocks.test), next);
            }
        }
    }
}
