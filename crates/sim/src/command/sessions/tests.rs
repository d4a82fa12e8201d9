//! Tests of plans that have several instruments.

use bistro_ir::plan::{
    Channel, DrivenInput, Instrument, InstrumentId, Line, Procedure, Scan, ScheduleStep,
    TestRegister,
};
use bistro_ir::{Builder, CellKind, ErrorKind, GateKind, Role};

use super::*;
use crate::command::simulate;
use crate::test_designs::{bench, pin, sequence_session};

/// Two gates side by side. The nets of the inputs come before those of the outputs, so isolating
/// an input moves its faults from the start of the fault list to the end.
fn two_gates() -> Design {
    let mut design = bench(
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\nOUTPUT(z)\n\
         y = AND(a, b)\nz = OR(c, d)\n",
    );
    design.plan.scan = Some(Scan::default());
    design
}

/// Adds a STUMPS self-test that drives these two inputs and compacts this output. The model needs
/// no more hardware than the multiplexers that isolate the inputs.
fn add_stumps(design: &mut Design, inputs: [&str; 2], output: &str) -> InstrumentId {
    let pins = inputs.map(|name| pin(design, name));
    let mut builder = Builder::new(design, Role::Bist, output);
    let active = builder.input("active").net;
    let stages = builder.word("stage", 4);
    let mut driven = Vec::new();
    for (stage, pin) in (0..).zip(pins) {
        let net = builder.design().netlist.net_of(pin);
        let isolated = builder.net("isolated");
        let netlist = &mut builder.design_mut().netlist;
        let cells: Vec<_> = netlist.cells().map(|(id, _)| id).collect();
        for id in cells {
            if let CellKind::Gate(gate) = &netlist[id].kind
                && let Some(place) = gate.inputs.iter().position(|&input| input == net)
            {
                netlist[id].connect(place, isolated);
            }
        }
        let selected = builder.mux(active, net, stages[usize::from(stage)]);
        builder.drive(isolated, GateKind::Wire, &[selected]);
        driven.push(DrivenInput { line: Line { pin, net: isolated }, taps: vec![stage] });
    }

    let lfsr = TestRegister::new("lfsr", vec![0, 1, 4], stages);
    let mut register = || design.plan.add_register(lfsr.clone());
    let mut stumps = Stumps::new(active, 15, register(), register());
    stumps.seeds = vec![Bits::from_number(1, 4)];
    stumps.inputs = driven;
    stumps.channels =
        vec![Channel { chains: Vec::new(), outputs: vec![pin(design, output)], taps: vec![0] }];
    stumps.signature =
        SelfTest::new(design, &stumps, Model::Stuck).unwrap().signature(Instructions::Auto);
    let session = Session::new("stumps", Vec::new(), Method::Stumps(stumps));
    design.plan.add_instrument(Instrument::new(output), [session])
}

fn graded(design: &Design) -> Outcome {
    let options = Options { prove: true, ..Options::default() };
    grade(design, &options, Listing::Own).unwrap().unwrap()
}

#[test]
fn two_self_tests_with_different_fault_lists_detect_every_fault_between_them() {
    let mut design = two_gates();
    add_stumps(&mut design, ["a", "b"], "y");
    let alone = graded(&design).stats;
    assert_eq!([alone.faults, alone.detected], [8, 4]);
    assert_eq!(alone.signatures, None);

    add_stumps(&mut design, ["c", "d"], "z");
    let both = graded(&design).stats;
    assert_eq!([both.faults, both.detected, both.patterns], [8, 8, 30]);
    assert_eq!(both.signature, alone.signature);
    let signatures = both.signatures.unwrap();
    assert_eq!(signatures.keys().collect::<Vec<_>>(), ["stumps", "stumps #2"]);
    assert_eq!(Some(&signatures["stumps"]), alone.signature.as_ref());
}

#[test]
fn a_self_test_and_a_sequence_share_one_fault_list_in_either_order() {
    let mut design = two_gates();
    let stumps = add_stumps(&mut design, ["a", "b"], "y");
    // The sequence misses only `d` stuck at 0.
    let session = sequence_session(&design, "pins", &[("c", "01"), ("d", "00")], &[("z", "01")]);
    let sequence = design.plan.add_instrument(Instrument::new("tester"), [session]);

    for (order, c_detected_by) in [([stumps, sequence], 17), ([sequence, stumps], 2)] {
        design.plan.schedule = order.map(|id| ScheduleStep::new(vec![id])).into();
        let outcome = graded(&design);
        assert_eq!(outcome.fault_list(&design, false), "d\tsa0\tundetected\t-\n");
        let line = format!("c\tsa0\tdetected\t{c_detected_by}\n");
        assert!(outcome.fault_list(&design, true).contains(&line));
        assert_eq!(outcome.stats.signature.is_some(), order[0] == stumps);
        assert_eq!(outcome.stats.seen, Some(outcome.stats.detected));
        assert_eq!(outcome.stats.signatures.unwrap().len(), 1);
    }
}

#[test]
fn a_test_that_cannot_be_graded_is_still_replayed() {
    let mut design = two_gates();
    let mut session = sequence_session(&design, "pins", &[("c", "1")], &[("z", "1")]);
    let mut other_phase = session.phases[0].clone();
    let clocks = vec![pin(&design, "a")];
    other_phase.procedure = Some(design.plan.add_procedure(Procedure::new("other", clocks)));
    session.phases.push(other_phase);
    design.plan.sessions.push(session);

    let refusal = simulate(&design, &Options::default(), None).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Unsupported);

    let replay = Options { replay: true, ..Options::default() };
    assert!(!simulate(&design, &replay, None).unwrap().stats.graded);

    design.plan.sessions[0].phases[0].observe[0].bits = Bits::from_number(0, 1);
    assert_eq!(simulate(&design, &replay, None).unwrap_err().kind(), ErrorKind::CheckFailed);
}
