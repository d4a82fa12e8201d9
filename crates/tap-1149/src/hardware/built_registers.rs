//! The boundary registers, and the registers that requested sessions run in.
//!
//! Each cell can hold, shift or load, as in Mukherjee's figure 4.3. In a self-test a cell can also
//! shift in the XOR of other cells, as a PRPG, or load its data XOR that, as a MISR: his figure
//! 3.9. A boundary register that plays no such role is a plain one.

use std::collections::BTreeMap;

use bistro_ir::plan::RegisterFunction;
use bistro_logic::cover::Effort;
use bistro_logic::formula::Value;

use super::frame::Frame;
use super::schematic::{Bit, CellInputs, Schematic, ShiftOrLoad, Trigger};
use crate::layout::{Column, Kind, RegisterId, Role, Source, Storage};
use crate::table::Control;

/// What a register does during a run.
struct Running<'a> {
    is_running: Value,
    /// Is 0 in the cycles in which the register holds.
    is_active: Value,
    /// Each of the register's roles, with the signal that is 1 while it plays that role.
    roles: Vec<(&'a Role, Value)>,
}

/// The controls of a register's cells.
#[derive(Clone, Copy)]
struct CellControls {
    shift: Value,
    load: Value,
    /// Makes a load take the XOR of the data and of what a shift would take.
    compact: Value,
}

struct BuiltRegisters<'a, 'b> {
    schematic: &'a mut Schematic<'b>,
    frame: &'a Frame<'a>,
}

/// The design's own flip-flops, as the cells of a register.
pub(super) fn stored_cells(schematic: &mut Schematic, storage: &Storage) -> Vec<Bit> {
    let outputs = storage.bits.iter().map(|bit| bit.output);
    outputs.map(|output| Bit { net: output.net, value: value_of(schematic, output) }).collect()
}

fn value_of(schematic: &mut Schematic, source: Source) -> Value {
    schematic.net(source.net) ^ source.inverted
}

pub(super) fn build(schematic: &mut Schematic, frame: &Frame) {
    let mut registers = BuiltRegisters { schematic, frame };
    let is_active = registers.control_register();
    for (id, register) in &frame.layout.registers {
        let running = registers.running(id, is_active.get(&id).copied().unwrap_or(Value::TRUE));
        match register.kind {
            Kind::Inputs(_) | Kind::Outputs(_) if register.runs => {
                registers.running_boundary(id, &running)
            }
            Kind::Inputs(_) | Kind::Outputs(_) => registers.plain_boundary(id),
            Kind::TestOnly | Kind::Selector => registers.added_flip_flops(id, &running),
            Kind::Functional => registers.functional(id, &running),
            Kind::Unscanned => registers.unscanned(id, &running),
            _ => {}
        }
    }
}

impl<'a> BuiltRegisters<'a, '_> {
    /// Builds the control register with its internal test controller, and drives the control lines
    /// from them. Returns, for each register that can be told to hold, the signal that is 0 then.
    fn control_register(&mut self) -> BTreeMap<RegisterId, Value> {
        let Self { schematic, frame } = self;
        let Some((id, table)) = &frame.layout.control else { return BTreeMap::new() };
        let cells = frame.values(*id);
        let outputs = match table.function() {
            Some(logic) => {
                schematic.logic(&logic.minimise(Effort::Thorough), &cells[table.steady..])
            }
            None => Vec::new(),
        };
        let (next_phase, changing) = outputs.split_at(table.phase_bits);

        // The phase is in the last cells, which are the only ones that change during a run.
        let shift = frame.control(*id, Control::Shift);
        let run = frame.control(*id, Control::Run);
        let first_phase_cell = cells.len() - table.phase_bits;
        for (place, (bit, before)) in frame.links(*id).enumerate() {
            let mut next = schematic.mux(shift, bit.value, before);
            if let Some(phase_bit) = place.checked_sub(first_phase_cell) {
                next = schematic.mux(run, next, next_phase[phase_bit]);
            }
            schematic.store(bit, Trigger::rising(frame.clocks.core()), next);
        }

        let level = |column: usize| match table.columns[column] {
            Column::Constant(high) => Value::FALSE ^ high,
            Column::Steady(place) => cells[place],
            Column::Changing(place) => changing[place],
        };
        for (column, line) in frame.layout.lines.iter().enumerate() {
            let normal = schematic.net(line.outer);
            let chosen = schematic.mux(frame.control(*id, Control::Test), normal, level(column));
            schematic.drive(line.inner, chosen);
        }
        table.hold_columns.iter().map(|(&register, &column)| (register, level(column))).collect()
    }

    /// Decodes a register's selector into the role that the register plays.
    fn running(&mut self, id: RegisterId, is_active: Value) -> Running<'a> {
        let frame = self.frame;
        let is_running = frame.control(id, Control::Run);
        let is_playing = self.schematic.and(&[is_running, is_active]);
        let mut roles = Vec::new();
        if let Some(known) = frame.layout.roles.get(&id) {
            let selector =
                known.selector.map(|selector| frame.values(selector)).unwrap_or_default();
            for role in &known.all {
                let is_chosen = self.schematic.equals(&selector, &role.code);
                roles.push((role, self.schematic.and(&[is_playing, is_chosen])));
            }
        }
        Running { is_running, is_active, roles }
    }

    fn plain_boundary(&mut self, id: RegisterId) {
        let captured = self.frame.attach(self.schematic, id);
        self.frame.capturing(self.schematic, id, &captured);
    }

    /// A boundary register that plays a role. It takes the pulses of a run in place of TCK.
    fn running_boundary(&mut self, id: RegisterId, running: &Running) {
        let frame = self.frame;
        let captured = frame.attach(self.schematic, id);
        let outside_run = self.schematic.and(&[frame.port.tck, !running.is_running]);
        let clock = self.schematic.or(&[outside_run, frame.clocks.burst]);
        let controls = self.cell_controls(id, running);
        let next = self.next_values(id, running, controls, &captured);
        self.store(id, clock, next);
    }

    /// A register of new flip-flops, which have no data to load.
    fn added_flip_flops(&mut self, id: RegisterId, running: &Running) {
        let data = vec![Value::FALSE; self.frame.layout.registers[id].length];
        let controls = self.cell_controls(id, running);
        let next = self.next_values(id, running, controls, &data);
        self.store(id, self.frame.clocks.core(), next);
    }

    /// A register of the design's own flip-flops. Outside a test it loads when the design says so.
    fn functional(&mut self, id: RegisterId, running: &Running) {
        let storage = &self.frame.layout.storage[&id];
        let data: Vec<Value> =
            storage.bits.iter().map(|bit| value_of(self.schematic, bit.data)).collect();
        let loads_normally = self.load_line(storage);

        let in_test = self.cell_controls(id, running);
        let test = self.frame.control(id, Control::Test);
        let controls = CellControls {
            shift: self.schematic.and(&[test, in_test.shift]),
            load: self.schematic.mux(test, loads_normally, in_test.load),
            compact: self.schematic.and(&[test, in_test.compact]),
        };
        let next = self.next_values(id, running, controls, &data);
        self.rewire(storage, &next);
    }

    /// Flip-flops outside the chains. In a scan test they load only in Capture-DR, as in
    /// Mukherjee's equation 5.1. In a self-test they load unless a phase tells them to hold.
    fn unscanned(&mut self, id: RegisterId, running: &Running) {
        let frame = self.frame;
        let storage = &frame.layout.storage[&id];
        let told_to_hold = if frame.layout.registers[id].runs {
            self.schematic.and(&[running.is_running, !running.is_active])
        } else {
            !frame.control(id, Control::Load)
        };
        let holds = self.schematic.and(&[told_to_hold, frame.control(id, Control::Test)]);
        let loads_normally = self.load_line(storage);
        let loads = self.schematic.and(&[loads_normally, !holds]);

        let mut next = Vec::new();
        for bit in &storage.bits {
            let stored = value_of(self.schematic, bit.output);
            let data = value_of(self.schematic, bit.data);
            next.push(self.schematic.mux(loads, stored, data));
        }
        self.rewire(storage, &next);
    }

    /// The signal that is 1 while a register loads in normal mode.
    fn load_line(&mut self, storage: &Storage) -> Value {
        storage.load.map_or(Value::TRUE, |line| value_of(self.schematic, line))
    }

    /// The controls of a register's cells in a test: from its roles, or from its local controller.
    fn cell_controls(&mut self, id: RegisterId, running: &Running) -> CellControls {
        use RegisterFunction::{Load, Misr, Prpg};
        let mut any = |functions: &[RegisterFunction], control: Option<Control>| {
            let roles = running.roles.iter().filter(|(role, _)| functions.contains(&role.function));
            let mut signals: Vec<Value> = roles.map(|&(_, is_playing)| is_playing).collect();
            signals.extend(control.map(|control| self.frame.control(id, control)));
            self.schematic.or(&signals)
        };
        CellControls {
            shift: any(&[Prpg], Some(Control::Shift)),
            load: any(&[Misr, Load], Some(Control::Load)),
            compact: any(&[Misr], None),
        }
    }

    /// The next value of each cell of a register that loads `data`.
    fn next_values(
        &mut self,
        id: RegisterId,
        running: &Running,
        controls: CellControls,
        data: &[Value],
    ) -> Vec<Value> {
        let frame = self.frame;
        let mut next = Vec::new();
        for (cell, (bit, before)) in frame.links(id).enumerate() {
            let shifted_in = self.with_feedback(running, cell, before);
            let compacted = self.schematic.and(&[controls.compact, shifted_in]);
            let loaded = self.schematic.xor(data[cell], compacted);
            let inputs = CellInputs { held: bit.value, shifted: shifted_in, loaded };
            let shift_or_load = ShiftOrLoad { shift: controls.shift, load: controls.load };
            next.push(self.schematic.cell(shift_or_load, inputs));
        }
        next
    }

    /// What one cell shifts in: the feedback of the role that its register plays, or else `before`.
    fn with_feedback(&mut self, running: &Running, cell: usize, before: Value) -> Value {
        let Self { schematic, frame } = self;
        // Roles that feed the cell alike share one multiplexer.
        let mut roles_by_feedback: BTreeMap<Value, Vec<Value>> = BTreeMap::new();
        for &(role, is_playing) in &running.roles {
            let Some(sources) = role.feedback.get(cell) else { continue };
            let sources = sources.iter().map(|bit| frame.cells[&bit.register][bit.cell].value);
            roles_by_feedback.entry(schematic.parity(sources)).or_default().push(is_playing);
        }
        roles_by_feedback.remove(&before);

        let mut shifted_in = before;
        for (feedback, playing) in roles_by_feedback {
            let is_fed = schematic.or(&playing);
            shifted_in = schematic.mux(is_fed, shifted_in, feedback);
        }
        shifted_in
    }

    /// Adds a flip-flop for each cell of a register.
    fn store(&mut self, id: RegisterId, clock: Value, next: Vec<Value>) {
        for (&bit, next) in self.frame.cells[&id].iter().zip(next) {
            self.schematic.store(bit, Trigger::rising(clock), next);
        }
    }

    /// Makes each of the design's flip-flops take its new next value.
    fn rewire(&mut self, storage: &Storage, next: &[Value]) {
        for (bit, &next) in storage.bits.iter().zip(next) {
            self.schematic.connect(bit.input, next ^ bit.input_is_inverted);
            for &(terminal, high) in &bit.ties {
                self.schematic.connect(terminal, Value::FALSE ^ high);
            }
        }
    }
}
