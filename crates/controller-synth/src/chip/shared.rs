//! The test controller and the functional controller as one machine, merged by OMEN. Its outputs are the
//! data path's lines, so the multiplexers before those go.
//!
//! In the session of the functional controller, the machine runs as that, and its state is a ring.

use bistro_ir::data_path::{Bit, DataPath};
use bistro_ir::plan::{ControllerAccess, RegisterTest};
use bistro_ir::{
    Builder, CellId, Connectivity, Design, Direction, Error, NetId, Result, Role, Terminal,
};
use bistro_logic::data_path::machine;
use bistro_logic::encode::Codes;
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Encoding, Fsm, numbered};
use cranelift_entity::{EntityRef, EntitySet};

use super::table::Compacted;
use super::wiring::{Wiring, prefix_seeds, remove_pins};
use crate::{Cost, OmenOptions, Options, Stats, composer, omen};

/// A merged machine whose modes are inputs like any other.
fn flattened((fsm, modes): &(Fsm, Codes)) -> Fsm {
    let mut flat = fsm.clone();
    (flat.name, flat.inputs) = ("test".into(), numbered('m', modes.width()));
    flat.modes.truncate(1);
    flat.transitions
        .iter_mut()
        .for_each(|row| row.when = modes.face(row.mode.take().as_slice()).collect());
    flat
}

pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let (Some(path), Some(access)) = (
        design.data_path.clone().filter(|path| path.controllers.len() == 1),
        test.controllers.clone(),
    ) else {
        return Err(Error::new("OMEN needs a design with exactly one functional controller")
            .remedy("leave out --omen"));
    };
    let (functional, columns) = (machine(&path, &path.controllers[0]), test.lines.len() - 1);
    let name = |own: &bistro_ir::plan::TestLine| {
        own.replaces
            .map_or_else(|| design.netlist.bit_name(own.line.pin), |line| path[line].name.clone())
    };
    let names = Vec::from_iter(test.lines[..columns].iter().map(name));
    let plans = Compacted::new(
        test.plans.iter().map(|plan| plan.rows.iter().map(|row| row[..columns].to_vec()).collect()),
    );
    // OMEN chooses the codes of the states again.
    let tests = composer(
        &plans.machines(&names),
        &Options { encoding: Some(Encoding::Binary), ..options.clone() },
    )?;
    let tester = flattened(tests.controller.table.as_ref().expect("COMPOSER makes a table"));
    let merged = omen(
        [&functional, &tester],
        &OmenOptions { cost: Cost::Literals, ..OmenOptions::default() },
        options,
    );
    let (Some((fsm, _)), Some(logic)) = (&merged.controller.table, merged.controller.logic.clone())
    else {
        unreachable!("OMEN makes both")
    };
    let (logic, old) = (logic.steadied(fsm), &path.controllers[0].cells);
    let was_live = live_cells(design, &[]);
    remove_pins(design, &Vec::from_iter(test.lines.iter().map(|own| own.line)))?;

    let connectivity = Connectivity::new(design);
    let (mut wiring, head) = Wiring::new(design, test);
    wiring.drive(head, Value::FALSE);
    let (outputs, cells, shifts) =
        add_machine(&mut wiring, (&path, test, &access), tester.inputs.len(), &logic);
    let output = |name: &str| {
        fsm.outputs.iter().position(|own| own == name).map_or(Value::FALSE, |place| outputs[place])
    };
    let mut rewired = vec![(access.onward, wiring.last)];
    for (id, line) in path.line_ids().zip(&path.lines) {
        let flush =
            test.lines.iter().find(|own| own.replaces == Some(id)).and_then(|own| own.flush);
        rewired.extend(line.net.map(|net| {
            (
                net,
                flush.map_or(output(&line.name), |level| {
                    wiring.formula.mux(shifts, output(&line.name), Value::FALSE ^ level)
                }),
            )
        }));
    }
    test.lines.iter().zip(&names).for_each(|(own, name)| {
        wiring.drive(own.line.net, if own.replaces.is_none() { output(name) } else { Value::FALSE })
    });
    for (net, value) in rewired {
        let ([Terminal::Pin(wire, _)], new) =
            (connectivity.drivers(net), wiring.builder.net("controller"))
        else {
            continue;
        };
        wiring.drive(new, value);
        wiring.builder.design_mut().netlist[*wire].connect(0, new);
    }
    wiring.finish();
    let (is_live, builder) =
        (live_cells(design, old), &mut Builder::new(design, Role::Bist, "unused"));
    was_live
        .iter()
        .filter(|&cell| !is_live.contains(cell))
        .for_each(|cell| builder.discard(cell, head));
    design.data_path.iter_mut().for_each(|path| path.controllers[0].cells.clone_from(&cells));

    let is_own = Vec::from_iter(test.plans.iter().map(|plan| plan.rows[0][columns] == Some(true)));
    prefix_seeds(test, old.len(), |session| {
        let plan = &tests.stats.machines[plans.of_session[session]];
        let start = fsm
            .states
            .iter()
            .find(|state| *state.1 == merged.stats.machines[1].states[&plan.start])
            .map_or(0, |state| state.0.index());
        [&[is_own[session]][..], &plan.mode, &logic.states[start]].concat()
    });
    Ok(merged.stats)
}

/// Returns its outputs, its flip-flops, and whether the chain shifts.
fn add_machine(
    wiring: &mut Wiring,
    (path, test, access): (&DataPath, &RegisterTest, &ControllerAccess),
    session_bits: usize,
    logic: &bistro_logic::fsm::Implementation,
) -> (Vec<Value>, Vec<CellId>, Value) {
    let (test_mode, shift) = (
        wiring.formula.net(test.test_mode.net),
        test.shift.map_or(Value::FALSE, |line| wiring.formula.net(line.net)),
    );
    let shifts = wiring.formula.and(&[test_mode, shift]);
    let own = wiring.setting(shift, "own_session", 1)[0];
    wiring.drive(test.lines[test.lines.len() - 1].line.net, own);
    let (session, (nets, state)) = (
        wiring.setting(shift, "session", session_bits),
        wiring.declare("state", logic.states.width()),
    );
    let (formula, statuses) = (&mut wiring.formula, &path.controllers[0].statuses);
    let seen = Vec::from_iter(access.inputs.iter().map(|&net| formula.net(net)));
    let (testing, noise) = (formula.and(&[test_mode, !own]), formula.net(access.noise));
    let (reset, linked) =
        (formula.and(&[seen[statuses.len()], !testing]), formula.or(&[shift, own]));
    let linked = formula.and(&[test_mode, linked]);
    let statuses = statuses
        .iter()
        .zip(&seen)
        .map(|(status, &value)| value ^ matches!(status, Bit::Of { inverted: true, .. }));
    formula.enter(Role::User);
    let (next, outputs) = logic.write(
        formula,
        reset,
        &Vec::from_iter([testing].into_iter().chain(statuses).chain(session)),
        &state,
    );
    formula.enter(Role::Bist);
    let (mut before, mut cells) = (formula.mux(shift, noise, wiring.last), Vec::new());
    wiring.builder.enter(Role::User, "state");
    for ((&net, &value), next) in nets.iter().zip(&state).zip(next) {
        let terms = [wiring.formula.and(&[!shifts, next]), wiring.formula.and(&[linked, before])];
        let next = wiring.formula.xor(terms[0], terms[1]);
        cells.push(wiring.store(net, next));
        (before, wiring.last) = (value, value);
    }
    (outputs, cells, shifts)
}

/// The cells that an output or a flip-flop depends on, but for these flip-flops.
fn live_cells(design: &Design, unwanted: &[CellId]) -> EntitySet<CellId> {
    let (connectivity, mut live) = (Connectivity::new(design), EntitySet::new());
    let stored = design
        .flip_flops()
        .filter(|cell| !unwanted.contains(cell))
        .flat_map(|cell| design.netlist[cell].outputs(&design.library));
    let mut pending = Vec::<NetId>::from_iter(
        design.netlist.port_bits(Direction::Output).map(|output| output.1).chain(stored),
    );
    while let Some(net) = pending.pop() {
        if let [Terminal::Pin(cell, _)] = *connectivity.drivers(net)
            && live.insert(cell)
        {
            pending.extend(design.netlist[cell].inputs(&design.library));
        }
    }
    live
}
