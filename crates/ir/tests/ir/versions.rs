//! Files of each version open whole, and a design is written in the oldest version that holds it.

use bistro_ir::hierarchy::Scope;
use bistro_ir::plan::TestClock;
use bistro_ir::{Design, ErrorKind, FORMAT_VERSION, NetId};
use serde_json::{Value, json};

use crate::samples;

/// The version in the header of a design's binary file.
fn binary_version(design: &Design) -> u8 {
    design.to_bytes().unwrap()[8]
}

fn to_value(design: &Design) -> Value {
    serde_json::from_str(&design.to_json().unwrap()).unwrap()
}

fn from_value(document: &Value) -> bistro_ir::Result<Design> {
    Design::from_bytes(format!("{document:#}").as_bytes())
}

/// Writing the same bytes again shows that migration loses nothing, and that no layout has moved.
#[test]
fn every_sample_is_written_again_byte_for_byte_in_both_forms() {
    for version in 1..=FORMAT_VERSION {
        assert!(samples::names(version).len() >= 2, "version {version} lacks samples");
        for name in samples::names(version) {
            let binary = samples::bytes(version, &format!("{name}.ir"));
            let json = samples::bytes(version, &format!("{name}.json"));
            let design = Design::from_bytes(&binary).unwrap();
            assert!(Design::from_bytes(&json).unwrap() == design, "{version}/{name}");
            assert!(design.to_bytes().unwrap() == binary, "{version}/{name}");
            assert!(design.to_json().unwrap().into_bytes() == json, "{version}/{name}");
            assert_eq!(u32::from(binary_version(&design)), version, "{name}");
        }
    }
}

#[test]
fn the_self_test_of_a_version_1_plan_becomes_an_instrument_even_behind_a_tap() {
    let design = samples::open("stumps");
    let plan = design.core_plan();
    let [instrument] = &plan.instruments[..] else { panic!("{:?}", plan.instruments) };
    let controls: Vec<&str> = instrument.controls.iter().map(|signal| &*signal.name).collect();
    let status: Vec<&str> = instrument.status.iter().map(|signal| &*signal.name).collect();
    assert_eq!(controls, ["dft_bist_start", "dft_bist_reseed", "dft_bist_seed"]);
    assert_eq!(status, ["dft_bist_done", "dft_bist_pass"]);

    let starts: Vec<_> = plan.sessions.iter().map(|session| plan.start_of(session)).collect();
    assert_eq!(starts, [Some(instrument.controls[0].net), None]);
}

#[test]
fn a_plan_is_written_as_version_2_only_if_it_uses_something_new() {
    let mut design = samples::clocked();
    let first = samples::session(&mut design, "first", &[3]);
    design.add_self_test(vec![first]);
    assert_eq!(binary_version(&design), 1);
    assert!(to_value(&design)["plan"].get("instruments").is_none());

    let mut with_period = design.clone();
    with_period.plan.clocks.push(TestClock::new(design.plan.clock.unwrap(), Some(8.0)));
    let mut renamed = design.clone();
    renamed.plan.instruments[0].name = "timer".into();
    let mut with_two = design.clone();
    let second = samples::session(&mut with_two, "second", &[4]);
    with_two.add_self_test(vec![second]);

    for design in [with_period, renamed, with_two] {
        assert_eq!(binary_version(&design), 2);
        let document = to_value(&design);
        assert_eq!([&document["bistro_ir"], &document["versions"]["plan"]], [2, 2]);
        assert_eq!(document["versions"]["netlist"], 1);
        assert_eq!(from_value(&document).unwrap(), design);
        assert_eq!(Design::from_bytes(&design.to_bytes().unwrap()).unwrap(), design);
    }
}

#[test]
fn a_new_key_in_a_version_1_plan_is_refused_with_its_line_and_the_remedy() {
    let mut document = to_value(&samples::clocked());
    document["plan"]["clocks"] = json!([{ "pin": { "port": 0 }, "period": 4.0 }]);
    let error = from_value(&document).unwrap_err();
    let text = format!("{document:#}");
    let blamed = text.lines().nth(error.line().unwrap() - 1);
    assert_eq!(blamed, Some("    \"clocks\": ["), "{error}");
    assert!(error.to_string().contains("set `bistro_ir` and `versions.plan` to 2"), "{error}");

    document["bistro_ir"] = 2.into();
    document["versions"]["plan"] = 2.into();
    assert_eq!(from_value(&document).unwrap().plan.clocks.len(), 1);
}

#[test]
fn the_hierarchy_keeps_a_file_at_version_1_and_survives_a_stage_that_does_not_know_it() {
    let mut design = samples::clocked();
    let scope = design.hierarchy.add_scope(Scope::new("core", "cpu", None));
    design.hierarchy.place_net(NetId::from_u32(0), scope);
    assert_eq!(binary_version(&design), 1);
    assert_eq!(Design::from_bytes(&design.to_bytes().unwrap()).unwrap(), design);

    // The JSON of version 1 has no key for the hierarchy, so it carries the section's bytes.
    let document = to_value(&design);
    let extension =
        json!({ "name": "bistro.hierarchy", "version": 1, "base64": "AQRjb3JlA2NwdQAAAQEA" });
    assert_eq!(document.get("hierarchy"), None);
    assert_eq!(document["extensions"], json!([extension]));
    assert_eq!(from_value(&document).unwrap(), design);
}

#[test]
fn a_plan_that_a_script_raises_to_version_2_keeps_its_instrument() {
    let core = Design::clone(&samples::open("circular").core());
    assert_eq!(core.plan.instruments.len(), 1);

    let mut document = to_value(&core);
    assert_eq!(document["plan"].get("instruments"), None);
    document["bistro_ir"] = 2.into();
    document["versions"]["plan"] = 2.into();
    assert_eq!(from_value(&document).unwrap().plan, core.plan);
}

#[test]
fn each_way_of_failing_to_open_has_its_own_kind() {
    let binary = samples::bytes(1, "circular.ir");
    let mut newer = binary.clone();
    newer[8] = FORMAT_VERSION as u8 + 1;
    let mut dangling = to_value(&samples::clocked());
    dangling["plan"]["clock"]["port"] = 9.into();

    let kind = |bytes: &[u8]| Design::from_bytes(bytes).unwrap_err().kind();
    assert_eq!(kind(&binary[..40]), ErrorKind::Corrupt);
    assert_eq!(kind(&newer), ErrorKind::Version);
    assert_eq!(kind(b"{\"bistro_ir\": 1, \"netlist\": 3}"), ErrorKind::Syntax);
    assert_eq!(kind(dangling.to_string().as_bytes()), ErrorKind::Malformed);
}
