//! The registers and the instructions that stand in for a design's test pins.
//!
//! The test program that a tester would run at those pins is translated into visits to test data
//! registers. The TAP then gets just the registers and the instructions that the visits use.

use std::collections::BTreeSet;

use bistro_ir::plan::{Level, Session};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Design, Direction, Error, Origin, PortBit, Result};

use super::model::{Layout, Purpose, Runbist};
use super::register::{Kind, ModeRegister, RegisterId};
use super::visits::{Translator, Visit};

/// The tests that a tester would run at the design's test pins.
pub(crate) struct PinTests {
    pub(crate) visits: Vec<Visit>,
    /// For each serial group, the place of the instruction that shifts its paths in series.
    pub(crate) scan_instructions: Vec<usize>,
    /// The name of the session that RUNBIST runs.
    pub(crate) runbist_session: Option<String>,
}

pub(super) fn add(design: &Design, layout: &mut Layout) -> Result<PinTests> {
    if design.plan.pins.iter().any(|pin| pin.shared_while.is_some()) {
        return Err(Error::unsupported("the design's test signals share the user's pins")
            .remedy("leave the TAP out, with `bistro flow --no-tap`"));
    }
    let schedule = design.plan.scheduled_sessions();
    let alone = schedule.iter().filter(|lanes| lanes.len() == 1).flatten().flatten();
    let runbist = alone.copied().find(|session| offer_runbist(design, layout, session));

    let mut translator = Translator::new(design, &layout.groups);
    for lanes in &schedule {
        let mut program = Program::of_lanes(design, lanes);
        let is_runbist = runbist.is_some_and(|session| *lanes == [[session]]);
        // RUNBIST comes after all the visits, so it replaces its session only if no schedule fixes
        // the order.
        if is_runbist && design.plan.schedule.is_empty() {
            keep_first_phase(&mut program);
        }
        translator.apply(&program, |_| true)?;
    }
    for test in &design.plan.scan_tests {
        let program = Program::of_scan_test(design, test);
        translator.apply(&program, |_| true)?;
        // Comparing the outputs stops the clock between two captures. So such patterns are applied
        // once more, at speed, without that comparison.
        if layout.at_speed && test.patterns.iter().any(|pattern| pattern.inputs.len() > 1) {
            translator.apply(&program, |step| !matches!(step, Step::Expect(_)))?;
        }
    }
    let (visits, needed_in_loads) = translator.finish();

    let mode = add_mode_register(design, layout, &visits, needed_in_loads);
    let scan_instructions = offer_visit_instructions(layout, &visits, mode);
    let runbist_session = runbist.map(|session| session.name.clone());
    Ok(PinTests { visits, scan_instructions, runbist_session })
}

/// Cuts a session's program short after its first phase. That phase resets the self-test and so
/// shows that its verdict can be 0, which RUNBIST cannot show.
fn keep_first_phase(program: &mut Program) {
    let first_comparison = program.steps.iter().position(|step| matches!(step, Step::Expect(_)));
    program.steps.truncate(first_comparison.unwrap_or_default() + 1);
}

/// Offers RUNBIST for a session, if the session suits it. Returns whether it does.
///
/// The standard lets RUNBIST need no seed. So the session must run by itself from one input, on
/// the same clocks throughout, and end with its status outputs all at 1.
fn offer_runbist(design: &Design, layout: &mut Layout, session: &Session) -> bool {
    let start_net = design.plan.start_of(session);
    let start = added_pins(design, Direction::Input)
        .find(|&pin| Some(design.netlist.net_of(pin)) == start_net);
    let (Some(start), Some(clocks)) = (start, design.plan.clocks_throughout(session)) else {
        return false;
    };
    let verdict: &[Level] = session.phases.last().map_or(&[], |phase| &phase.expect);
    let takes_streams = session.phases.iter().any(|phase| !phase.drive.is_empty());
    if takes_streams || verdict.is_empty() || verdict.iter().any(|level| !level.high) {
        return false;
    }

    let outputs = verdict.iter().map(|level| level.pin).collect();
    let register = layout.add("dft_verdict", verdict.len(), Kind::Verdict { start, outputs });
    layout.offer(Purpose::Runbist, vec![register]);
    layout.runbist = Some(Runbist { cycles: session.cycles(), clocks: clocks.to_vec() });
    true
}

/// The pins of one direction that stages have added for testing.
fn added_pins(design: &Design, direction: Direction) -> impl Iterator<Item = PortBit> {
    let pins = design.netlist.port_bits(direction).map(|(pin, _)| pin);
    pins.filter(|pin| design.netlist[pin.port].origin == Origin::Test)
}

/// Adds a register for the test pins that are neither clocks nor part of a serial group. A design
/// with no test at its pins needs none.
fn add_mode_register(
    design: &Design,
    layout: &mut Layout,
    visits: &[Visit],
    needed_in_loads: BTreeSet<PortBit>,
) -> Option<RegisterId> {
    let mut served: BTreeSet<PortBit> = design.plan.clock_pins().into_iter().collect();
    for serial in layout.groups.iter().map(|group| &group.serial) {
        served.insert(serial.shift);
        served.extend(serial.paths.iter().flat_map(|path| [path.input, path.output]));
    }
    let unserved = |direction| added_pins(design, direction).filter(|pin| !served.contains(pin));
    let in_normal_mode =
        |pin| Level::new(pin, design.plan.normal_mode.contains(&Level::new(pin, true)));

    let clocks = &layout.pads.clocks;
    let mode = ModeRegister {
        inputs: unserved(Direction::Input).map(in_normal_mode).collect(),
        outputs: unserved(Direction::Output).collect(),
        needed_in_loads,
        clocks: if clocks.len() > 1 { clocks.clone() } else { Vec::new() },
    };
    if visits.is_empty() && layout.groups.is_empty() && mode.inputs.is_empty() {
        return None;
    }
    Some(layout.add("dft_mode", mode.length(), Kind::Mode(mode)))
}

/// Offers SESSION and STEP if a visit needs them, and a SCAN for each serial group. Returns the
/// places of the latter.
fn offer_visit_instructions(
    layout: &mut Layout,
    visits: &[Visit],
    mode: Option<RegisterId>,
) -> Vec<usize> {
    let longest_run = visits.iter().map(|visit| visit.run).max().filter(|&cycles| cycles > 0);
    let counter = longest_run.map(|cycles| layout.add_counter(cycles));
    let (inputs, outputs): (Vec<RegisterId>, Vec<RegisterId>) = layout
        .boundary
        .iter()
        .partition(|&&id| matches!(layout.registers[id].kind, Kind::Inputs(_)));
    let is_needed = |purpose| visits.iter().any(|visit| visit.purpose() == purpose);

    if is_needed(Purpose::Session) {
        layout.offer(Purpose::Session, counter.into_iter().chain(mode).collect());
    }
    if is_needed(Purpose::Step) {
        layout.offer(Purpose::Step, [mode.as_slice(), &inputs, &outputs].concat());
    }
    let mut scan_instructions = Vec::new();
    for group in 0..layout.groups.len() {
        let name = if group == 0 { "SCAN".to_owned() } else { format!("SCAN{}", group + 1) };
        let chain = [mode.as_slice(), &inputs, &layout.groups[group].registers, &outputs].concat();
        scan_instructions.push(layout.offer_as(name, Purpose::Scan, chain));
    }
    scan_instructions
}
