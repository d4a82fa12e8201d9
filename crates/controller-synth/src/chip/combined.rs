//! The test controller and the functional controller as one machine, merged by OMEN.
//!
//! The sessions' test plans are first merged by COMPOSER, and the result is merged with the
//! functional controller. The combined machine drives the data path's control lines directly. So
//! the old functional controller goes, and so do the multiplexers that chose between it and the
//! test's pins.
//!
//! One session tests the functional controller, and the control table's last column marks it. In
//! that session the machine runs in its functional mode, and its state register is a circular BIST
//! path.

use bistro_ir::data_path::{Bit, DataPath};
use bistro_ir::plan::{ControllerAccess, RegisterTest, TestLine};
use bistro_ir::{
    Builder, CellId, Connectivity, Design, Direction, Error, NetId, Result, Role, Terminal,
};
use bistro_logic::data_path::machine;
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Encoding, Fsm, Implementation, numbered};
use cranelift_entity::{EntityRef, EntitySet};

use super::table::Compacted;
use super::wiring::{SCOPE, Wiring, control_lines, hand_over, remove_pins};
use crate::composer::composer;
use crate::controller::Controller;
use crate::omen::{Cost, OmenOptions, omen};
use crate::options::Options;
use crate::report::{Original, Stats};

/// The mode of the combined machine in which it is the test controller. Mode 0 is the functional
/// one.
const TEST_MODE: usize = 1;

/// The combined machine, before it has gates.
struct Combined {
    fsm: Fsm,
    logic: Implementation,
    stats: Stats,
    /// The machine's output for each column of the control table but the last, by name.
    column_names: Vec<String>,
    /// The index of each session's test plan.
    plan_of_session: Vec<usize>,
    /// How each test plan runs on the test controller that COMPOSER made.
    plans: Vec<Original>,
}

/// The combined machine in the design.
struct Built {
    outputs: Vec<Value>,
    flip_flops: Vec<CellId>,
    /// Is 1 while the chain shifts in test mode.
    is_shifting: Value,
}

/// Replaces the functional controller by the combined machine, and updates the test.
pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let path = design.data_path.clone().filter(|path| path.controllers.len() == 1);
    let Some((path, access)) = path.zip(test.controllers.clone()) else {
        let cause = "OMEN needs a design with exactly one functional controller";
        return Err(Error::unsupported(cause).remedy("leave out --omen"));
    };
    let combined = Combined::merge(design, &path, test, options)?;

    let old_flip_flops = &path.controllers[0].cells;
    let live_before = live_cells(design, &[]);
    remove_pins(design, &control_lines(test))?;
    let connectivity = Connectivity::new(design);

    // The old controller's flip-flops were the first cells of the chain, which now bypasses them.
    let mut wiring = Wiring::new(design, test);
    let tied_low = wiring.old_chain_start;
    wiring.drive(tied_low, Value::FALSE);
    let built = combined.add_machine(&mut wiring, &path, test, &access);
    let mut new_sources = vec![(access.onward, wiring.chain_end)];
    new_sources.extend(combined.data_path_lines(&mut wiring, &built, &path, test));
    combined.drive_test_lines(&mut wiring, &built, test);
    for (net, value) in new_sources {
        reconnect(&mut wiring, &connectivity, net, value);
    }
    wiring.finish();

    let live_after = live_cells(design, old_flip_flops);
    let mut builder = Builder::new(design, Role::Bist, "unused");
    for cell in live_before.iter().filter(|&cell| !live_after.contains(cell)) {
        builder.discard(cell, tied_low);
    }
    if let Some(path) = &mut design.data_path {
        path.controllers[0].cells = built.flip_flops;
    }

    let tests_controller: Vec<_> =
        test.plans.iter().map(|plan| plan.rows[0].last() == Some(&Some(true))).collect();
    hand_over(test, old_flip_flops.len(), |session| {
        combined.seed_bits(session, tests_controller[session])
    });
    Ok(combined.stats)
}

impl Combined {
    /// Merges the test plans with each other, and then with the functional controller.
    fn merge(
        design: &Design,
        path: &DataPath,
        test: &RegisterTest,
        options: &Options,
    ) -> Result<Self> {
        // OMEN matches outputs by name, so a column is named after the control line that it
        // replaces.
        let columns = test.lines.len() - 1;
        let name = |column: &TestLine| match column.replaces {
            Some(line) => path[line].name.clone(),
            None => design.netlist.bit_name(column.line.pin),
        };
        let column_names: Vec<_> = test.lines[..columns].iter().map(name).collect();
        let sessions = test.plans.iter();
        let compacted = Compacted::new(
            sessions.map(|plan| plan.rows.iter().map(|row| row[..columns].to_vec()).collect()),
        );

        // OMEN chooses the state codes again, so COMPOSER need not search for any.
        let binary = Options { encoding: Some(Encoding::Binary), ..options.clone() };
        let tester = composer(&compacted.machines(&column_names), &binary)?;
        let functional = machine(path, &path.controllers[0]);
        let by_literals = OmenOptions { cost: Cost::Literals, ..OmenOptions::default() };
        let merged =
            omen([&functional, &with_modes_as_inputs(&tester.controller)], &by_literals, options);

        let (fsm, _) = merged.controller.table.expect("OMEN makes a table");
        let logic = merged.controller.logic.expect("OMEN minimises its result").steadied(&fsm);
        Ok(Self {
            fsm,
            logic,
            stats: merged.stats,
            column_names,
            plan_of_session: compacted.plan_of_session,
            plans: tester.stats.machines,
        })
    }

    /// Adds the machine's registers to the start of the chain, and writes its logic.
    fn add_machine(
        &self,
        wiring: &mut Wiring,
        path: &DataPath,
        test: &RegisterTest,
        access: &ControllerAccess,
    ) -> Built {
        let test_mode = wiring.formula.net(test.test_mode.net);
        let shift = wiring.shift_line(test);
        let is_shifting = wiring.formula.and(&[test_mode, shift]);

        let tests_controller = wiring.add_setting(shift, "own_session", 1)[0];
        wiring.drive(test.lines[test.lines.len() - 1].line.net, tests_controller);
        let session = wiring.add_setting(shift, "session", self.plans[0].mode.len());
        let state = wiring.declare("state", self.logic.states.width());

        let formula = &mut wiring.formula;
        let statuses = &path.controllers[0].statuses;
        let old_inputs: Vec<_> = access.inputs.iter().map(|&net| formula.net(net)).collect();
        let old_reset = old_inputs[statuses.len()];
        let runs_test_plan = formula.and(&[test_mode, !tests_controller]);
        let noise = formula.net(access.noise);
        let reset = formula.and(&[old_reset, !runs_test_plan]);
        let shifts_or_is_tested = formula.or(&[shift, tests_controller]);
        let is_chained = formula.and(&[test_mode, shifts_or_is_tested]);

        // The inputs are the mode, then the functional controller's, and then the test
        // controller's.
        let mut inputs = vec![runs_test_plan];
        for (status, &value) in statuses.iter().zip(&old_inputs) {
            inputs.push(value ^ matches!(status, Bit::Of { inverted: true, .. }));
        }
        inputs.extend(session);
        formula.enter(Role::User);
        let (next_state, outputs) = self.logic.write(formula, reset, &inputs, &state.values);
        formula.enter(Role::Bist);

        // Each flip-flop takes its next state, or when shifting the cell before it, or in the
        // controller's own session the XOR of both. There the first cell takes a pseudo-random bit.
        let mut before = formula.mux(shift, noise, wiring.chain_end);
        let mut flip_flops = Vec::new();
        wiring.builder.enter(Role::User, "state");
        for ((&net, &value), next) in state.nets.iter().zip(&state.values).zip(next_state) {
            let from_logic = wiring.formula.and(&[!is_shifting, next]);
            let from_chain = wiring.formula.and(&[is_chained, before]);
            let data = wiring.formula.xor(from_logic, from_chain);
            flip_flops.push(wiring.add_flip_flop(net, data));
            before = value;
            wiring.chain_end = value;
        }
        Built { outputs, flip_flops, is_shifting }
    }

    /// The machine's output of this name, or 0 if it has none.
    fn output(&self, built: &Built, name: &str) -> Value {
        let index = self.fsm.outputs.iter().position(|output| output == name);
        index.map_or(Value::FALSE, |index| built.outputs[index])
    }

    /// The net of each of the data path's control lines, with the value that is now to drive it.
    fn data_path_lines(
        &self,
        wiring: &mut Wiring,
        built: &Built,
        path: &DataPath,
        test: &RegisterTest,
    ) -> Vec<(NetId, Value)> {
        let mut lines = Vec::new();
        for id in path.line_ids() {
            let Some(net) = path[id].net else { continue };
            let mut value = self.output(built, &path[id].name);
            // While the chain shifts, some lines must flush the registers that are not in the
            // chain.
            let column = test.lines.iter().find(|column| column.replaces == Some(id));
            if let Some(level) = column.and_then(|column| column.flush) {
                value = wiring.formula.mux(built.is_shifting, value, Value::FALSE ^ level);
            }
            lines.push((net, value));
        }
        lines
    }

    /// Drives the columns that control test hardware. A column that stood in for one of the data
    /// path's lines is no longer read, and is tied low.
    fn drive_test_lines(&self, wiring: &mut Wiring, built: &Built, test: &RegisterTest) {
        for (column, name) in test.lines.iter().zip(&self.column_names) {
            let value = match column.replaces {
                None => self.output(built, name),
                Some(_) => Value::FALSE,
            };
            wiring.drive(column.line.net, value);
        }
    }

    /// The bits that a session's seed must put into the registers of [`Self::add_machine`].
    fn seed_bits(&self, session: usize, tests_controller: bool) -> Vec<bool> {
        let plan = &self.plans[self.plan_of_session[session]];
        let start_name = &self.stats.machines[TEST_MODE].states[&plan.start];
        let start = self.fsm.states.iter().find(|&(_, name)| name == start_name);
        let start_code = &self.logic.states[start.map_or(0, |(state, _)| state.index())];
        [&[tests_controller][..], &plan.mode, start_code].concat()
    }
}

/// The machine that COMPOSER made, with the bits of its mode as ordinary inputs.
fn with_modes_as_inputs(controller: &Controller) -> Fsm {
    let (fsm, mode_codes) = controller.table.as_ref().expect("COMPOSER makes a table");
    let mut plain = fsm.clone();
    plain.name = "test".into();
    plain.inputs = numbered('m', mode_codes.width());
    plain.modes.truncate(1);
    for row in &mut plain.transitions {
        row.when = mode_codes.face(row.mode.take().as_slice()).collect();
    }
    plain
}

/// Makes the wire gate that drives `net` take `value` in place of its old input.
fn reconnect(wiring: &mut Wiring, connectivity: &Connectivity, net: NetId, value: Value) {
    let source = wiring.builder.net(SCOPE);
    if let [Terminal::Pin(wire, _)] = *connectivity.drivers(net) {
        wiring.drive(source, value);
        wiring.builder.design_mut().netlist[wire].connect(0, source);
    }
}

/// The cells that some output or flip-flop depends on. The flip-flops `ignored` count only if
/// something else depends on them.
fn live_cells(design: &Design, ignored: &[CellId]) -> EntitySet<CellId> {
    let connectivity = Connectivity::new(design);
    let mut pending: Vec<_> =
        design.netlist.port_bits(Direction::Output).map(|(_, net)| net).collect();
    for cell in design.flip_flops().filter(|cell| !ignored.contains(cell)) {
        pending.extend(design.netlist[cell].outputs(&design.library));
    }

    let mut live = EntitySet::new();
    while let Some(net) = pending.pop() {
        if let [Terminal::Pin(cell, _)] = *connectivity.drivers(net)
            && live.insert(cell)
        {
            pending.extend(design.netlist[cell].inputs(&design.library));
        }
    }
    live
}
