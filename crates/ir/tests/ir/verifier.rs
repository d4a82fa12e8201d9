//! The verifier reports every defect, and never panics, however a design is damaged.

use bistro_ir::plan::{InstrumentId, Procedure, ScheduleStep};
use bistro_ir::program::Program;
use bistro_ir::{Cell, Design, GateKind, Net, NetId};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::samples;

fn messages(design: &Design) -> Vec<String> {
    design.defects().iter().map(|defect| format!("{}: {defect}", defect.section())).collect()
}

#[test]
fn every_defect_is_reported_with_its_section_and_its_entity() {
    let mut design = samples::clocked();
    let net = design.netlist.add_net(Net::new("two words"));
    design.netlist.add_cell(Cell::gate(GateKind::Not, [net, NetId::from_u32(7)], net));
    design.netlist.add_cell(Cell::gate(GateKind::Zero, [], net));
    design.plan.add_procedure(Procedure::new("shift", Vec::new()));
    design.plan.schedule.push(ScheduleStep::new(vec![InstrumentId::from_u32(3)]));

    let expected = [
        "netlist: \"two words\" cannot name net1",
        "netlist: cell0 is a Not gate with 2 inputs",
        "netlist: cell0 is connected to net7, which does not exist",
        "netlist: net `two words` has two drivers",
        "plan: procedure `shift` must pulse some test clocks, each once",
        "plan: in step 0 of the schedule, instrument3 does not exist",
    ];
    assert_eq!(messages(&design), expected);
    let error = design.verify().unwrap_err().to_string();
    assert!(error.contains("with 6 defects") && error.contains("instrument3"), "{error}");
}

#[test]
fn a_defect_that_the_core_shares_with_the_chip_is_reported_once() {
    let mut design = samples::open("patterns");
    design.netlist[NetId::from_u32(0)].name = String::new();
    assert_eq!(messages(&design), ["netlist: \"\" cannot name net0"]);
}

#[test]
fn instruments_that_run_together_may_not_share_an_input() {
    let mut design = samples::clocked();
    let session = samples::session(&mut design, "timer", &[2]);
    let both = [0, 1].map(|_| design.add_self_test(vec![session.clone()]));
    assert_eq!(messages(&design), [""; 0]);

    design.plan.schedule.push(ScheduleStep::new(both.into()));
    let expected = "plan: in step 0 of the schedule, `timer` and `timer` set the same input";
    assert_eq!(messages(&design), [expected]);
}

#[test]
fn two_self_tests_of_the_logic_may_not_run_together() {
    let mut design = Design::clone(&samples::open("circular").core());
    let mut session = design.plan.sessions[0].clone();
    session.name = "again".into();
    let second = design.add_self_test(vec![session]);
    design.plan.schedule.push(ScheduleStep::new(vec![InstrumentId::from_u32(0), second]));

    let messages = messages(&design);
    let expected = "and `again` both use the design's flip-flops";
    assert!(messages.iter().any(|message| message.ends_with(expected)), "{messages:?}");
}

/// Every whole number in a document, except those in the history, which nothing refers to.
fn numbers(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().flat_map(numbers).collect(),
        Value::Object(keys) => {
            let values = keys.iter_mut().filter(|(key, _)| *key != "history");
            values.flat_map(|(_, value)| numbers(value)).collect()
        }
        _ if value.is_u64() => vec![value],
        _ => Vec::new(),
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    })]

    /// Several ids are wrong at once, so a check must not trust what an earlier check refused.
    #[test]
    fn a_design_with_wrong_numbers_is_refused_or_usable(
        sample: prop::sample::Index,
        changes in prop::collection::vec((0..3usize, any::<prop::sample::Index>(), 0..600u32), 1..6),
    ) {
        let versions = 1..=bistro_ir::FORMAT_VERSION;
        let all: Vec<(u32, String)> = versions
            .flat_map(|version| samples::names(version).into_iter().map(move |name| (version, name)))
            .collect();
        let (version, name) = sample.get(&all);
        let text = samples::bytes(*version, &format!("{name}.json"));
        let mut document: Value = serde_json::from_slice(&text).unwrap();
        for (section, place, number) in changes {
            // The netlist has most of the numbers, so the smaller sections get turns of their own.
            let part = document.pointer_mut(["", "/plan", "/tap"][section]).unwrap();
            let mut numbers = numbers(part);
            if !numbers.is_empty() {
                **place.get_mut(&mut numbers) = number.into();
            }
        }
        if let Ok(design) = Design::from_bytes(document.to_string().as_bytes()) {
            prop_assert!(design.to_string().starts_with("module"));
            prop_assert!(Program::of(&design).cycles() < u64::MAX);
            prop_assert_eq!(Design::from_bytes(&design.to_bytes().unwrap()).unwrap(), design);
        }
    }
}
