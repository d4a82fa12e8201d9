//! The verifier's rules for the test plan: its clocks, its pins, its instruments and its schedule.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::{Checker, require};
use super::{access, scan, sessions};
use crate::Direction;
use crate::plan::{InstrumentId, Method, Phase, ScheduleStep};

pub(super) fn verify(checker: &mut Checker) {
    clocks(checker);
    checker.levels(&checker.design.plan.normal_mode, Direction::Input);
    pins(checker);
    scan::verify(checker);
    instruments(checker);
    schedule(checker);
    sessions::verify(checker);
    access::verify(checker);
}

fn clocks(checker: &mut Checker) {
    let plan = &checker.design.plan;
    let pins = plan.clock_pins();
    for &pin in &pins {
        checker.pin(pin, Direction::Input);
    }
    let has_main_clock = plan.clock.is_some() || plan.clocks.is_empty();
    require!(checker, has_main_clock, "the plan has other test clocks, but no main one");

    let mut listed = FxHashSet::default();
    for (number, clock) in plan.clocks.iter().enumerate() {
        require!(checker, listed.insert(clock.pin), "test clock {number} is listed already");
        let has_period = clock.period.is_none_or(|period| period.is_finite() && period > 0.0);
        require!(checker, has_period, "test clock {number} has no usable period");
    }
    for procedure in &plan.procedures {
        let distinct: FxHashSet<_> = procedure.clocks.iter().collect();
        let fits = !distinct.is_empty()
            && distinct.len() == procedure.clocks.len()
            && distinct.iter().all(|clock| pins.contains(clock));
        let name = &procedure.name;
        require!(checker, fits, "procedure `{name}` must pulse some test clocks, each once");
    }
}

fn pins(checker: &mut Checker) {
    let design = checker.design;
    let mut listed = FxHashSet::default();
    for pin in &design.plan.pins {
        if checker.direction(pin.pin).is_some() && !listed.insert(pin.pin) {
            checker.report(format!("`{}` has two roles", design.netlist.bit_name(pin.pin)));
        }
        checker.levels(pin.shared_while.as_slice(), Direction::Input);
        if let Some(pad) = pin.pad {
            let exists = pad.index() < design.netlist.cells().len();
            require!(checker, exists, "the pad of a test pin is {pad}, which does not exist");
        }
    }
}

fn instruments(checker: &mut Checker) {
    for instrument in &checker.design.plan.instruments {
        checker.within(&format!("in instrument `{}`, ", instrument.name), |checker| {
            let signals = instrument.controls.iter().chain(&instrument.status);
            for net in signals.map(|signal| signal.net).chain(instrument.start) {
                checker.net(net);
            }
            checker.procedure(instrument.procedure);
        });
    }
}

fn schedule(checker: &mut Checker) {
    let plan = &checker.design.plan;
    let mut scheduled = FxHashSet::default();
    for (number, step) in plan.schedule.iter().enumerate() {
        checker.within(&format!("in step {number} of the schedule, "), |checker| {
            let mut all_exist = true;
            for &id in &step.instruments {
                let exists = id.index() < plan.instruments.len();
                all_exist &= require!(checker, exists, "{id} does not exist");
                require!(checker, scheduled.insert(id), "{id} is scheduled a second time");
            }
            if all_exist {
                inputs_are_not_shared(checker, step);
                logic_is_not_shared(checker, step);
            }
        });
    }
}

/// Two instruments that run together would fight over an input that both set.
fn inputs_are_not_shared(checker: &mut Checker, step: &ScheduleStep) {
    let plan = &checker.design.plan;
    let mut owners: FxHashMap<_, InstrumentId> = FxHashMap::default();
    for &id in &step.instruments {
        let phases = plan.sessions_of(id).flat_map(|session| &session.phases);
        for pin in phases.flat_map(Phase::inputs) {
            let owner = *owners.entry(pin).or_insert(id);
            let first = &plan.instrument(owner).name;
            let second = &plan.instrument(id).name;
            require!(checker, owner == id, "`{first}` and `{second}` set the same input");
        }
    }
}

/// STUMPS, a circular self-test and a data path's self-test each take over the user's flip-flops,
/// so two of them would spoil each other's signatures.
fn logic_is_not_shared(checker: &mut Checker, step: &ScheduleStep) {
    let plan = &checker.design.plan;
    let tests_the_logic = |&id: &InstrumentId| {
        plan.sessions_of(id).any(|session| {
            matches!(session.method, Method::Stumps(_) | Method::Circular(_) | Method::Registers(_))
        })
    };
    let self_tests: Vec<_> = step.instruments.iter().copied().filter(tests_the_logic).collect();
    if let [first, second, ..] = self_tests[..] {
        let first = &plan.instrument(first).name;
        let second = &plan.instrument(second).name;
        checker.report(format!("`{first}` and `{second}` both use the design's flip-flops"));
    }
}
