//! The verifier's rules for sessions: their phases, and what each method needs of the plan.

use cranelift_entity::EntityRef;

use super::access;
use super::checker::{Checker, require};
use crate::Direction;
use crate::plan::{
    Circular, ControllerAccess, Method, Phase, RegisterId, RegisterTest, Session, Stumps,
    TestRegister,
};

/// The most patterns in one session. A count past it is taken for damage, and would take days.
const MOST_PATTERNS: u64 = 1 << 30;
/// The most shifts that may flush a data path's registers, for the same reason.
const LONGEST_FLUSH: u32 = 1 << 20;

pub(super) fn verify(checker: &mut Checker) {
    let plan = &checker.design.plan;
    for register in &plan.registers {
        lfsr(checker, register);
    }
    for one_session in &plan.sessions {
        let is_built = !matches!(one_session.method, Method::Requested(_));
        let name = &one_session.name;
        require!(checker, plan.clock.is_some() || !is_built, "session `{name}` has no clock");
        checker.within(&format!("in session `{name}`, "), |checker| session(checker, one_session));
    }
}

fn lfsr(checker: &mut Checker, register: &TestRegister) {
    let TestRegister { name, polynomial, stages } = register;
    let fits = (1..=TestRegister::MAX_WIDTH).contains(&stages.len())
        && polynomial.is_sorted_by(|a, b| a < b)
        && polynomial.last().is_some_and(|&degree| usize::from(degree) == stages.len());
    require!(checker, fits, "register `{name}` does not fit its polynomial");
    for &stage in stages {
        checker.net(stage);
    }
}

fn session(checker: &mut Checker, session: &Session) {
    if let Some(id) = session.instrument {
        require!(
            checker,
            id.index() < checker.design.plan.instruments.len(),
            "{id} does not exist"
        );
    }
    for one_phase in &session.phases {
        phase(checker, one_phase);
    }
    match &session.method {
        Method::Stumps(test) => stumps(checker, test),
        Method::Circular(test) => circular(checker, test, session.cycles()),
        Method::Sequence => {}
        Method::Registers(test) => register_test(checker, test),
        Method::Requested(test) => {
            require!(checker, session.phases.is_empty(), "a requested test has phases at the pins");
            access::requested_test(checker, test);
        }
    }
}

fn phase(checker: &mut Checker, phase: &Phase) {
    for pin in phase.inputs() {
        checker.pin(pin, Direction::Input);
    }
    for pin in phase.outputs() {
        checker.pin(pin, Direction::Output);
    }
    checker.procedure(phase.procedure);

    let driven_fit = phase.drive.iter().all(|stream| stream.bits.len() as u64 == phase.cycles);
    let observed_fit = phase.observe.iter().all(|stream| stream.bits.len() as u64 <= phase.cycles)
        && (phase.observe.is_empty() || !phase.drive.is_empty());
    require!(checker, driven_fit && observed_fit, "a stream does not fit phase `{}`", phase.name);
}

fn stumps(checker: &mut Checker, test: &Stumps) {
    checker.net(test.active);
    let has_captures = (1..=2).contains(&test.captures);
    require!(checker, has_captures, "a pattern must have one capture cycle or two");
    pattern_count(checker, test.patterns.saturating_mul(test.seeds.len() as u64));
    for input in &test.inputs {
        checker.line(input.line, Direction::Input);
    }
    for &output in test.channels.iter().flat_map(|channel| &channel.outputs) {
        checker.pin(output, Direction::Output);
    }

    if let Some(width) = lfsr_width(checker, test.generator) {
        let seeds_fit = test.seeds.iter().all(|seed| seed.len() == width);
        require!(checker, seeds_fit, "a seed does not fit the PRPG");
        let input_taps = test.inputs.iter().map(|input| &input.taps);
        taps(checker, "PRPG", test.chain_taps.iter().chain(input_taps), width);
    }
    if let Some(width) = lfsr_width(checker, test.analyser) {
        require!(checker, test.signature.len() == width, "the signature does not fit the MISR");
        taps(checker, "MISR", test.channels.iter().map(|channel| &channel.taps), width);
    }

    let Some(scan) = &checker.design.plan.scan else {
        return checker.report("there is no scan plan".into());
    };
    let suits_scan = scan.unscanned.is_none() || test.captures == 1 && test.seeds.len() == 1;
    require!(checker, suits_scan, "partial scan takes one capture and one seed");
    require!(checker, test.chain_taps.len() == scan.chains.len(), "not every chain has its taps");
    let mut compacted = test.channels.iter().flat_map(|channel| &channel.chains);
    let all_exist = compacted.all(|&chain| (chain as usize) < scan.chains.len());
    require!(checker, all_exist, "a channel takes a chain that does not exist");
}

/// Requires a PRPG or a MISR to exist, and returns its width if it does.
fn lfsr_width(checker: &mut Checker, id: RegisterId) -> Option<usize> {
    let register = checker.design.plan.registers.get(id.index());
    require!(checker, register.is_some(), "{id} does not exist");
    register.map(|register| register.stages.len())
}

fn taps<'a>(
    checker: &mut Checker,
    register: &str,
    lists: impl Iterator<Item = &'a Vec<u16>>,
    width: usize,
) {
    if let Some(stage) = lists.flatten().find(|&&stage| usize::from(stage) >= width) {
        checker
            .report(format!("stage {stage} of the {register} is tapped, but it has only {width}"));
    }
}

fn pattern_count(checker: &mut Checker, patterns: u64) -> bool {
    require!(checker, (1..=MOST_PATTERNS).contains(&patterns), "the pattern count is out of range")
}

/// `cycles` is the length of the session's phases.
fn circular(checker: &mut Checker, test: &Circular, cycles: u64) {
    for &input in &test.inputs {
        checker.line(input, Direction::Input);
    }
    let has_patterns = pattern_count(checker, test.patterns);
    let scan = checker.design.plan.scan.as_ref();
    let Some(scan) = scan.filter(|scan| scan.misr.is_some() && !scan.chains.is_empty()) else {
        return checker.report("there are no chains with a MISR mode".into());
    };

    let cells = scan.cells().count();
    let fits = test.seed.len() == cells && test.signature.len() == cells;
    require!(checker, fits, "the seed or the signature does not fit the chains");
    let is_whole = !has_patterns || cycles == test.patterns + 2 * scan.longest_chain() as u64;
    require!(checker, is_whole, "the phases are not one load, the run and one unload");
}

fn register_test(checker: &mut Checker, test: &RegisterTest) {
    let columns = test.lines.iter().map(|column| &column.line);
    let controls = [&test.test_mode, &test.input].into_iter().chain(&test.shift);
    for &line in controls.chain(&test.inputs).chain(columns) {
        checker.line(line, Direction::Input);
    }
    checker.line(test.output, Direction::Output);

    let control_lines = checker.design.data_path.as_ref().map_or(0, |path| path.lines.len());
    let mut replaced = test.lines.iter().filter_map(|column| column.replaces);
    let all_exist = replaced.all(|line| line.index() < control_lines);
    require!(checker, all_exist, "a line stands in for one that does not exist");
    let has_end = !test.plans.is_empty() && test.flush <= LONGEST_FLUSH;
    require!(checker, has_end, "there is no plan, or no end to the flush");
    if let Some(access) = &test.controllers {
        controller_access(checker, test, access);
    }

    for (number, plan) in (1..).zip(&test.plans) {
        let fits = plan.seed.len() == test.length as usize
            && (1..=MOST_PATTERNS).contains(&plan.cycles())
            && plan.rows.iter().all(|row| row.len() == test.lines.len());
        require!(checker, fits, "run {number} does not fit the serial path and the lines");
        for &stage in plan.registers.iter().flat_map(|register| &register.stages) {
            checker.net(stage);
        }
    }
}

fn controller_access(checker: &mut Checker, test: &RegisterTest, access: &ControllerAccess) {
    let controllers = checker.design.data_path.as_ref().map_or(&[][..], |path| &path.controllers);
    let statuses: usize = controllers.iter().map(|controller| controller.statuses.len()).sum();
    let flip_flops: usize = controllers.iter().map(|controller| controller.cells.len()).sum();
    let fits = access.inputs.len() == statuses + 1
        && flip_flops <= test.length as usize
        && !test.lines.is_empty();
    require!(checker, fits, "the controllers do not fit their access");
    for &net in access.inputs.iter().chain([&access.noise, &access.onward]) {
        checker.net(net);
    }
}
