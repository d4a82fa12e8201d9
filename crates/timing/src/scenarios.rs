//! The constraints under which the finished chip should be timed, in normal mode and in test mode.
//!
//! A scenario is a set of constraints together with the inputs that are held constant. Where nobody
//! has given a clock's period, timing analysis finds one that the design meets.

use bistro_ir::constraints::{Clock, Constraints, PinDelay, Scenario};
use bistro_ir::plan::Level;
use bistro_ir::tap::Tap;
use bistro_ir::{Design, Direction, PortBit};

use crate::analysis::Timing;

/// A period that Bistro chooses is this many times the period that the design needs. The rest is
/// left for the wires of the layout and for clock skew.
const MARGIN: f32 = 1.25;
/// The name of the main test clock.
const TEST_CLOCK_NAME: &str = "dft_test";
/// A clock's period while timing analysis finds the period that the design needs.
const TRIAL_PERIOD: f32 = 1.0;
/// The shortest period that TCK is given, in nanoseconds. It is 10 MHz, a usual rate on a board.
const SHORTEST_TCK_PERIOD: f32 = 100.0;

/// Normal mode under the user's constraints. If those name no clock, each input that clocks
/// flip-flops becomes a clock, with a period that the design meets.
pub fn normal_scenario(design: &Design) -> Scenario {
    let mut scenario = Scenario::new(design.constraints.clone(), design.plan.normal_mode.clone());
    if scenario.constraints.clocks.is_empty() {
        let timing = Timing::new(design, &scenario);
        let period = with_margin(timing.summary(design).period);
        let clock = |pin| Clock::new(design.netlist.bit_name(pin), period, vec![pin]);
        scenario.constraints.clocks = timing.clock_inputs(design).into_iter().map(clock).collect();
    }
    scenario
}

/// Test mode: shift, capture and self-test together, on the test clocks.
///
/// A test clock has the period that the plan gives it. Otherwise it gets one that the design meets,
/// and that is no shorter than its period in normal mode. A chip with a TAP has TCK too, and its
/// pins are timed against TCK. A design with no test has no such scenario.
pub fn test_scenario(design: &Design) -> Option<Scenario> {
    match &design.tap {
        Some(tap) => Some(test_scenario_with_tap(design, tap)),
        None => test_scenario_at_pins(design),
    }
}

/// The shortest period of TCK, in nanoseconds. It is 100 ns, or on a cell library twice the period
/// that the chip needs if that is longer, since many paths of a TAP have only half a cycle.
pub fn tck_period(design: &Design, tap: &Tap) -> f32 {
    let needed = if design.library.technology.is_some() {
        needed_period(design, &tck_scenario(design, tap, TRIAL_PERIOD))
    } else {
        0.0
    };
    (2.0 * with_margin(needed)).max(SHORTEST_TCK_PERIOD)
}

/// Test mode of a chip whose test signals are all pins, which are timed on the main test clock.
fn test_scenario_at_pins(design: &Design) -> Option<Scenario> {
    let plan = &design.plan;
    if plan.scan.is_none() && plan.clocks.is_empty() {
        return None;
    }
    let pins = plan.clock_pins();
    let mut constraints = on_one_clock(design, test_clock(0, *pins.first()?, TRIAL_PERIOD));
    for (number, &pin) in pins.iter().enumerate().skip(1) {
        constraints.clocks.push(test_clock(number, pin, TRIAL_PERIOD));
    }
    let test_mode = plan.scan.iter().filter_map(|scan| scan.test_mode);
    let held = test_mode.map(|line| Level::new(line.pin, true)).collect();

    let mut scenario = Scenario::new(constraints, held);
    let needed = with_margin(needed_period(design, &scenario));
    for (clock, pin) in scenario.constraints.clocks.iter_mut().zip(pins) {
        let in_normal_mode = design.constraints.clocks.iter().find(|user| user.pins.contains(&pin));
        let chosen = in_normal_mode.map_or(needed, |user| user.period.max(needed));
        clock.period = plan.period_of(pin).unwrap_or(chosen);
    }
    Some(scenario)
}

/// Test mode of a chip with a TAP: TCK, followed by the test clocks of the core.
fn test_scenario_with_tap(design: &Design, tap: &Tap) -> Scenario {
    let mut scenario = tck_scenario(design, tap, tap.period);
    // Holding TCK leaves the paths that end on TCK out of the period of the other clocks.
    let mut at_speed = scenario.clone();
    at_speed.held.push(Level::new(tap.pins.tck, false));
    let needed = with_margin(needed_period(design, &at_speed));

    let core = design.core();
    let core_clocks = test_scenario_at_pins(&core).map(|core| core.constraints.clocks);
    for (number, pin) in tap.system_clocks().enumerate() {
        let in_core = core_clocks.iter().flatten().find(|clock| clock.pins.contains(&pin));
        let chosen = in_core.map_or(needed, |clock| clock.period.max(needed));
        let period = core.plan.period_of(pin).unwrap_or(chosen);
        scenario.constraints.clocks.push(test_clock(number, pin, period));
    }
    scenario
}

/// The test clock with this number: `dft_test` for the main one, then `dft_test_1` and so on.
fn test_clock(number: usize, pin: PortBit, period: f32) -> Clock {
    let name = if number == 0 {
        TEST_CLOCK_NAME.to_owned()
    } else {
        format!("{TEST_CLOCK_NAME}_{number}")
    };
    Clock::new(name, period, vec![pin])
}

/// The chip with TCK as its only clock, and with the TAP out of reset.
fn tck_scenario(design: &Design, tap: &Tap, period: f32) -> Scenario {
    let tck = Clock::new("dft_tck", period, vec![tap.pins.tck]);
    Scenario::new(on_one_clock(design, tck), vec![Level::new(tap.pins.trst, true)])
}

/// The user's constraints with `clock` as the only clock. Every input and output is timed against
/// that clock, with no delay outside the chip.
fn on_one_clock(design: &Design, clock: Clock) -> Constraints {
    let zero_delays = |direction| {
        let pins = design.netlist.port_bits(direction);
        pins.map(|(pin, _)| PinDelay::new(pin, Some(clock.name.clone()), 0.0)).collect()
    };
    let mut constraints = design.constraints.clone();
    constraints.input_delays = zero_delays(Direction::Input);
    constraints.output_delays = zero_delays(Direction::Output);
    constraints.clocks = vec![clock];
    constraints
}

/// The shortest period that the design meets in a scenario.
fn needed_period(design: &Design, scenario: &Scenario) -> f32 {
    Timing::new(design, scenario).summary(design).period
}

/// A period with [`MARGIN`] added, rounded up to a whole tenth of a nanosecond. It is never 0.
fn with_margin(period: f32) -> f32 {
    (10.0 * MARGIN * period).ceil().max(1.0) / 10.0
}
