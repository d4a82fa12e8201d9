//! One machine for all sessions, merged by COMPOSER, behind a session register. That and the machine's
//! state are cells of the chain, so each seed chooses its session.

use bistro_ir::plan::RegisterTest;
use bistro_ir::{Design, Result};
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Encoding, numbered};

use super::table::Table;
use super::wiring::{Wiring, prefix_seeds, remove_pins};
use crate::{Options, Stats, composer};

pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let table = Table::new(&test.plans);
    let merged =
        composer(&table.changing.machines(&numbered('o', table.changing.width())), options)?;
    let (logic, decoder) = (
        merged.controller.logic.as_ref().expect("COMPOSER minimises"),
        table.steady.decoder().implement(Encoding::MultiLevel, options.seed),
    );
    let lines = Vec::from_iter(test.lines.iter().map(|own| own.line));
    remove_pins(design, &lines)?;

    let (mut wiring, onward) = Wiring::new(design, test);
    let shifts = test.shift.map_or(Value::FALSE, |line| wiring.formula.net(line.net));
    let (row, mode) = (
        wiring.setting(shifts, "setting", decoder.modes.width()),
        wiring.setting(shifts, "session", logic.modes.width()),
    );
    let (nets, state) = wiring.declare("phase", logic.states.width());
    let ((next, changing), (_, steady)) = (
        logic.write(&mut wiring.formula, Value::FALSE, &mode, &state),
        decoder.write(&mut wiring.formula, Value::FALSE, &row, &[]),
    );
    wiring.chain(shifts, &nets, &next);
    wiring.drive(onward, wiring.last);
    lines
        .iter()
        .zip(table.lines(&steady, &changing))
        .for_each(|(line, value)| wiring.drive(line.net, value));
    wiring.finish();

    prefix_seeds(test, 0, |session| {
        let plan = &merged.stats.machines[table.changing.of_session[session]];
        [&decoder.modes[table.steady.of_session[session]][..], &plan.mode, &plan.start_code]
            .concat()
    });
    Ok(merged.stats)
}
