//! The constraints under which the finished chip should be timed.

use bistro_ir::constraints::{Clock, Constraints, PinDelay, Scenario};
use bistro_ir::plan::Level;
use bistro_ir::{Design, Direction};

use crate::Timing;

/// What a period that Bistro chooses leaves for the wires of the layout and for clock skew.
const MARGIN: f32 = 1.25;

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
/// design meets, and no shorter than that clock's in normal use.
pub fn test_scenario(design: &Design) -> Option<Scenario> {
    const NAME: &str = "dft_test";
    let (pin, scan) = design.plan.clock.zip(design.plan.scan.as_ref())?;
    let own = design.constraints.clocks.iter().find(|clock| clock.pins.contains(&pin));
    let mut constraints: Constraints = design.constraints.clone();
    constraints.clocks = vec![Clock::new(NAME, 1.0, vec![pin])];
    [constraints.input_delays, constraints.output_delays] = [Direction::Input, Direction::Output]
        .map(|direction| {
            design
                .netlist
                .port_bits(direction)
                .map(|(pin, _)| PinDelay::new(pin, Some(NAME.into()), 0.0))
                .collect()
        });
    let held = scan.test_mode.iter().map(|line| Level::new(line.pin, true)).collect();
    let mut scenario = Scenario::new(constraints, held);
    let needed = comfortable(Timing::new(design, &scenario).summary(design).period);
    scenario.constraints.clocks[0].period = own.map_or(needed, |own| own.period.max(needed));
    Some(scenario)
}

/// With the margin, rounded up to a tenth of a nanosecond.
fn comfortable(period: f32) -> f32 {
    (10.0 * MARGIN * period).ceil().max(1.0) / 10.0
}
