//! Tests on small designs of generic cells, whose figures follow from the table in the manual.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::constraints::Clock;
use bistro_ir::plan::{Level, TestClock};
use bistro_ir::{Builder, Design, Direction, GateKind, NetId, PortBit, Role};

use crate::{Summary, Timing, area, area_overhead, normal_scenario, test_scenario};

/// A NAND gate and an inverter in a row. The input `b` skips the inverter.
const TWO_GATES: &str = "INPUT(a)\n INPUT(b)\n OUTPUT(y)\n n = NOT(a)\n y = NAND(n, b)\n";
/// A flip-flop that takes its own inverse.
const TOGGLE: &str = "OUTPUT(q)\n d = NOT(q)\n q = DFF(d)\n";

fn parse(file_name: &str, text: &str) -> Design {
    let source = Source::new(Some(file_name.as_ref()), text.into()).unwrap();
    read(&source, &ReadOptions::default()).unwrap()
}

fn bench(text: &str) -> Design {
    parse("top.bench", text)
}

fn summary(design: &Design) -> Summary {
    Timing::normal(design).summary(design)
}

fn input(design: &Design, number: usize) -> (PortBit, NetId) {
    design.netlist.port_bits(Direction::Input).nth(number).unwrap()
}

#[track_caller]
fn assert_close(actual: f32, expected: f32) {
    assert!((actual - expected).abs() < 1e-5, "{actual} is not {expected}");
}

#[test]
fn the_delay_adds_up_the_gates_and_their_readers() {
    assert_close(summary(&bench(TWO_GATES)).delay, (0.03 + 0.01) + (0.04 + 0.01));
}

#[test]
fn an_input_off_the_longest_path_has_slack() {
    let design = bench(TWO_GATES);
    let timing = Timing::normal(&design);
    let slacks = timing.slacks(&design, &timing.summary(&design));
    let (_, a) = input(&design, 0);
    let (_, b) = input(&design, 1);
    assert_close(slacks[a], 0.0);
    assert_close(slacks[b], 0.04);
}

#[test]
fn a_held_input_blocks_the_paths_that_it_makes_idle() {
    let mut design = bench(TWO_GATES);
    let (b, _) = input(&design, 1);
    design.plan.normal_mode.push(Level::new(b, false));
    assert_eq!(summary(&design).delay, 0.0);
}

#[test]
fn the_period_includes_the_set_up_time_and_gives_the_slack() {
    let mut design = bench(TOGGLE);
    let needed = (0.25 + 0.02) + (0.03 + 0.01) + 0.1;
    assert_close(summary(&design).period, needed);
    assert_eq!(summary(&design).slack, None);

    let (clock, _) = input(&design, 0);
    design.constraints.clocks.push(Clock::new("clock", 1.0, vec![clock]));
    assert_close(summary(&design).slack.unwrap(), 1.0 - needed);
}

#[test]
fn a_path_between_opposite_edges_has_half_a_period() {
    let design = parse(
        "top.v",
        "module top(input clk, d, output reg y); reg q;
           always @(posedge clk) q <= d;
           always @(negedge clk) y <= q;
         endmodule",
    );
    assert_close(summary(&design).period, 2.0 * (0.25 + 0.01 + 0.1));
}

#[test]
fn a_combinational_loop_is_cut() {
    let mut design = bench(TWO_GATES);
    let mut timing = Timing::normal(&design);
    let (_, a) = input(&design, 0);
    let mut builder = Builder::new(&mut design, Role::Point, "edit");
    let feedback = builder.net("feedback");
    let forward = builder.gate(GateKind::Nand, &[a, feedback]);
    builder.drive(feedback, GateKind::Nand, &[a, forward]);

    timing.update(&design, &[]);
    assert!(timing.arrival(feedback).is_some());
    assert_eq!(timing.arrival(feedback), Timing::normal(&design).arrival(feedback));
}

#[test]
fn an_update_times_only_what_the_edit_reaches_and_agrees_with_a_fresh_analysis() {
    let mut design =
        bench(&format!("{TWO_GATES} INPUT(c)\n OUTPUT(z)\n m = NOT(c)\n z = NOT(m)\n"));
    let mut timing = Timing::normal(&design);
    let (_, y) = design.netlist.port_bits(Direction::Output).next().unwrap();
    let added = Builder::new(&mut design, Role::Point, "edit").gate(GateKind::Not, &[y]);

    // The new net is timed before and after `y`, whose load has grown. No other net is timed.
    assert_eq!(timing.update(&design, &[]), 3);
    let fresh = Timing::normal(&design);
    assert_eq!(timing.arrival(added), fresh.arrival(added));
    assert_eq!(timing.summary(&design), fresh.summary(&design));
}

#[test]
fn area_is_in_gate_equivalents_and_overhead_in_percent() {
    assert_eq!(area(&bench(TOGGLE)), 6.5);
    assert_eq!(area_overhead(&bench(TWO_GATES), 1.0), 50.0);
}

#[test]
fn a_design_with_no_constraints_gets_a_clock_with_a_margin() {
    let design = bench(TOGGLE);
    let clocks = normal_scenario(&design).constraints.clocks;
    assert_eq!(clocks.len(), 1);
    assert_close(clocks[0].period, 0.6);
    assert!(test_scenario(&design).is_none());
}

#[test]
fn each_test_clock_has_a_name_and_keeps_the_period_of_the_plan() {
    let mut design = bench(TWO_GATES);
    let (main, _) = input(&design, 0);
    let (other, _) = input(&design, 1);
    design.plan.clock = Some(main);
    design.plan.clocks.push(TestClock::new(other, Some(7.0)));

    let clocks = test_scenario(&design).unwrap().constraints.clocks;
    let periods: Vec<_> = clocks.iter().map(|clock| (&clock.name[..], clock.period)).collect();
    assert_eq!(periods, [("dft_test", 0.2), ("dft_test_1", 7.0)]);
}
