//! The constraints under which the finished chip should be timed.

use bistro_ir::constraints::{Clock, Constraints, PinDelay, Scenario};
use bistro_ir::plan::Level;
use bistro_ir::tap::Tap;
use bistro_ir::{Design, Direction};

use crate::Timing;

/// What a period that Bistro chooses leaves for the wires of the layout and for clock skew.
const MARGIN: f32 = 1.25;
const NAME: &str = "dft_test";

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

/// Shift, capture and self-test together, on the one test clock. Its period is one that the
/// design meets, and no shorter than that clock's in normal use. A chip with a port has TCK too, and its pins
/// go by that.
pub fn test_scenario(design: &Design) -> Option<Scenario> {
    if let Some(tap) = &design.tap {
        let mut scenario = with_port(design, tap, tap.period);
        let period =
            test_scenario(&design.core()).map_or(0.0, |core| core.constraints.clocks[0].period);
        let mut at_speed = scenario.clone();
        at_speed.held.push(Level::new(tap.pins.tck, false));
        let period = period.max(comfortable(Timing::new(design, &at_speed).summary(design).period));
        scenario
            .constraints
            .clocks
            .extend(tap.system_clock.map(|pin| Clock::new(NAME, period, vec![pin])));
        return Some(scenario);
    }
    let (pin, scan) = design.plan.clock.zip(design.plan.scan.as_ref())?;
    let own = design.constraints.clocks.iter().find(|clock| clock.pins.contains(&pin));
    let constraints = on_one_clock(design, Clock::new(NAME, 1.0, vec![pin]));
    let held = scan.test_mode.iter().map(|line| Level::new(line.pin, true)).collect();
    let mut scenario = Scenario::new(constraints, held);
    let needed = comfortable(Timing::new(design, &scenario).summary(design).period);
    scenario.constraints.clocks[0].period = own.map_or(needed, |own| own.period.max(needed));
    Some(scenario)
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
