//! The default test controller: one encoded machine for all sessions, merged by COMPOSER.
//!
//! Three registers go at the start of the scan chain, so each session's seed sets them:
//!
//! - `setting` chooses the levels of the steady control lines, through a decoder.
//! - `session` is the mode of the merged machine, and so chooses the test plan.
//! - `phase` is the state of the merged machine, which drives the other control lines.
//!
//! A tester still shifts the chain and counts the cycles of each session.

use bistro_ir::plan::RegisterTest;
use bistro_ir::{Design, Result};
use bistro_logic::formula::Value;
use bistro_logic::fsm::Encoding;

use super::table::ControlTable;
use super::wiring::{Wiring, control_lines, hand_over, remove_pins};
use crate::composer::composer;
use crate::options::Options;
use crate::report::Stats;

/// Adds the controller to the design, and updates the test.
pub(super) fn build(
    design: &mut Design,
    test: &mut RegisterTest,
    options: &Options,
) -> Result<Stats> {
    let table = ControlTable::new(&test.plans);
    let merged = composer(&table.machines(), options)?;
    let machine = merged.controller.logic.as_ref().expect("COMPOSER minimises its result");
    let decoder = table.decoder().implement(Encoding::MultiLevel, options.seed);
    let lines = control_lines(test);
    remove_pins(design, &lines)?;

    let mut wiring = Wiring::new(design, test);
    let shift = wiring.shift_line(test);
    let setting = wiring.add_setting(shift, "setting", decoder.modes.width());
    let mode = wiring.add_setting(shift, "session", machine.modes.width());
    let phase = wiring.declare("phase", machine.states.width());

    // The seed gives the machine its first state, so it needs no reset.
    let no_reset = Value::FALSE;
    let (next_phase, changing) = machine.write(&mut wiring.formula, no_reset, &mode, &phase.values);
    let (_, steady) = decoder.write(&mut wiring.formula, no_reset, &setting, &[]);
    wiring.add_to_chain(shift, &phase, &next_phase);
    wiring.rejoin_chain();
    for (line, value) in lines.iter().zip(table.line_values(&steady, &changing)) {
        wiring.drive(line.net, value);
    }
    wiring.finish();

    hand_over(test, 0, |session| {
        let setting = &decoder.modes[table.steady.plan_of_session[session]];
        let plan = &merged.stats.machines[table.changing.plan_of_session[session]];
        [&setting[..], &plan.mode, &plan.start_code].concat()
    });
    Ok(merged.stats)
}
