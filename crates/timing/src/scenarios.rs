//! The constraints under which the finished chip should be timed.

use bistro_ir::constraints::{Clock, Constraints, PinDelay, Scenario};
use bistro_ir::plan::Level;
use bistro_ir::tap::Tap;
use bistro_ir::{Design, Direction, PortBit};

use crate::Timing;

/// What a period that Bistro chooses leaves for the wires of the layout and for clock skew.
const MARGIN: f32 = 1.25;
/// The name of the main test clock.
const NAME: &str = "dft_test";
/// A clock's period while timing analysis finds the period that the design needs.
const TRIAL_PERIOD: f32 = 1.0;

/// Normal mode under the user's constraints. If those name no clock, each input that clocks
/// flip-flops becomes one, with a period that the design meets.
pub fn normal_scenario(design: &Design) -> Scenario {
    let mut scenario = Scenario::new(design.constraints.clone(), design.plan.normal_mode.clone());
    if scenario.constraints.clocks.is_empty() {
        let timing = Timing::new(design, &scenario);
        let period = comfortable(timing.summary(design).period);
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

fn test_scenario_at_pins(design: &Design) -> Option<Scenario> {
    let plan = &design.plan;
    let pins = plan.clock_pins();
    if plan.scan.is_none() && plan.clocks.is_empty() {
        return None;
    }
    let mut constraints = on_one_clock(design, test_clock(0, *pins.first()?, TRIAL_PERIOD));
    let others = pins.iter().enumerate().skip(1);
    constraints.clocks.extend(others.map(|(number, &pin)| test_clock(number, pin, TRIAL_PERIOD)));
    let test_mode = plan.scan.iter().filter_map(|scan| scan.test_mode);
    let held = test_mode.map(|line| Level::new(line.pin, true)).collect();

    let mut scenario = Scenario::new(constraints, held);
    let needed = comfortable(Timing::new(design, &scenario).summary(design).period);
    for (clock, pin) in scenario.constraints.clocks.iter_mut().zip(pins) {
        let in_normal_mode = design.constraints.clocks.iter().find(|user| user.pins.contains(&pin));
        let chosen = in_normal_mode.map_or(needed, |user| user.period.max(needed));
        clock.period = plan.period_of(pin).unwrap_or(chosen);
    }
    Some(scenario)
}

fn test_scenario_with_tap(design: &Design, tap: &Tap) -> Scenario {
    let mut scenario = with_port(design, tap, tap.period);
    let mut at_speed = scenario.clone();
    at_speed.held.push(Level::new(tap.pins.tck, false));
    let needed = comfortable(Timing::new(design, &at_speed).summary(design).period);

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
    let name = if number == 0 { NAME.to_owned() } else { format!("{NAME}_{number}") };
    Clock::new(name, period, vec![pin])
}

/// The shortest period of TCK: 100 ns, or twice what the chip needs, since many paths have half a cycle.
pub fn tck_period(design: &Design, tap: &Tap) -> f32 {
    let needed = design
        .library
        .technology
        .as_ref()
        .map(|_| Timing::new(design, &with_port(design, tap, 1.0)).summary(design).period);
    (2.0 * comfortable(needed.unwrap_or_default())).max(100.0)
}

fn with_port(design: &Design, tap: &Tap, period: f32) -> Scenario {
    Scenario::new(
        on_one_clock(design, Clock::new("dft_tck", period, vec![tap.pins.tck])),
        vec![Level::new(tap.pins.trst, true)],
    )
}

fn on_one_clock(design: &Design, clock: Clock) -> Constraints {
    let mut constraints = design.constraints.clone();
    [constraints.input_delays, constraints.output_delays] = [Direction::Input, Direction::Output]
        .map(|direction| {
            design
                .netlist
                .port_bits(direction)
                .map(|(pin, _)| PinDelay::new(pin, Some(clock.name.clone()), 0.0))
                .collect()
        });
    constraints.clocks = vec![clock];
    constraints
}

/// With the margin, rounded up to a tenth of a nanosecond.
fn comfortable(period: f32) -> f32 {
    (10.0 * MARGIN * period).ceil().max(1.0) / 10.0
}
