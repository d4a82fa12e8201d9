//! The test program of instruments that run together, against the program of each one alone.

use bistro_ir::PortBit;
use bistro_ir::plan::{Procedure, ScheduleStep, TestClock};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Builder, Role};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::samples;

/// The number of pulses that `clock` has had at each comparison of `output`.
fn pulses_at_comparisons(program: &Program, clock: PortBit, output: PortBit) -> Vec<u64> {
    let mut pulses = 0;
    let mut found = Vec::new();
    for (place, step) in program.steps.iter().enumerate() {
        if program.clocks_at(place).contains(&clock) {
            pulses += step.cycles();
        }
        if matches!(step, Step::Expect(levels) if levels.iter().any(|level| level.pin == output)) {
            found.push(pulses);
        }
    }
    found
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn each_instrument_of_a_step_gets_its_own_cycles_on_its_own_clock(
        lanes in prop::collection::vec(prop::collection::vec(0..9u64, 1..5), 2..5),
    ) {
        let mut design = samples::clocked();
        let mut pins = Vec::new();
        let mut instruments = Vec::new();
        for (number, phases) in lanes.iter().enumerate() {
            let clock = Builder::new(&mut design, Role::Bist, "test").input("clk").pin;
            design.plan.clocks.push(TestClock::new(clock, None));
            let session = samples::session(&mut design, &format!("lane{number}"), phases);
            pins.push((clock, session.phases[0].expect[0].pin));

            let procedure = design.plan.add_procedure(Procedure::new("run", vec![clock]));
            instruments.push(design.add_self_test(vec![session]));
            design.plan.instruments[number].procedure = Some(procedure);
        }
        let in_turn = Program::of(&design);
        design.plan.schedule.push(ScheduleStep::new(instruments));
        design.verify().unwrap();
        let together = Program::of(&design);

        for (clock, output) in pins {
            let alone = pulses_at_comparisons(&in_turn, clock, output);
            prop_assert_eq!(pulses_at_comparisons(&together, clock, output), alone);
        }
        let lengths = lanes.iter().map(|phases| phases.iter().sum::<u64>());
        prop_assert_eq!(in_turn.cycles(), lengths.clone().sum::<u64>());
        prop_assert_eq!(Some(together.cycles()), lengths.max());
    }
}
