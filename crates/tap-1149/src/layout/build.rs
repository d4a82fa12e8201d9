//! The order in which the layout is built. Each step adds nothing if the plan does not call for it.

use bistro_ir::plan::Method;
use bistro_ir::{Design, Error, Result};

use super::model::{Chain, Layout, Purpose};
use super::network::{self, PlacedNetwork};
use super::pin_tests::{self, PinTests};
use super::requested::{self, RequestedTests};
use crate::options::RunClock;
use crate::pads::Pads;

/// The plan's tests, in the terms of the layout's registers.
pub(crate) struct Tests {
    /// The tests that a tester would otherwise run at the design's test pins.
    pub(crate) at_pins: PinTests,
    /// The sessions that run in registers which the TAP builds.
    pub(crate) requested: RequestedTests,
}

/// Lays out the TAP of a design. The only change to the design is that its control lines are cut.
pub(crate) fn build(design: &mut Design, pads: Pads, clock: RunClock) -> Result<(Layout, Tests)> {
    let network = design.plan.access.clone().unwrap_or_else(|| network::default(design, &pads));
    let sessions = &design.plan.sessions;
    let has_requests =
        sessions.iter().any(|session| matches!(session.method, Method::Requested(_)));
    if has_requests && design.plan.has_hardware() {
        return Err(Error::unsupported("the plan asks for registers beside the design's own test")
            .remedy("request sessions only for a design that has no test hardware"));
    }
    let builds_registers = !design.plan.has_hardware() && !network.chains.is_empty();
    let at_speed = clock == RunClock::System && pads.system_clock().is_some();
    let mut layout = Layout::new(pads, builds_registers, at_speed);

    let placed = network::add_registers(design, &mut layout, &network)?;
    offer_standard_instructions(&mut layout);
    let at_pins = pin_tests::add(design, &mut layout)?;
    let requested = requested::add_registers(design, &mut layout, &placed)?;
    offer_chains(&mut layout, &placed, &requested)?;
    requested::offer_session(&mut layout, &requested);
    Ok((layout, Tests { at_pins, requested }))
}

fn offer_standard_instructions(layout: &mut Layout) {
    use Purpose::{Bypass, Clamp, Extest, Idcode, Intest, Sample};
    // INTEST pulses the design's clock only in Run-Test/Idle, but built registers need it always.
    let intest = (!layout.builds_registers).then_some(Intest);
    for purpose in [Bypass, Extest, Idcode, Sample, Clamp].into_iter().chain(intest) {
        let chain = if purpose.is_boundary() { layout.boundary.clone() } else { Vec::new() };
        layout.offer(purpose, chain);
    }
}

/// Gives each chain of the access network an instruction. Each register comes after its selector,
/// and the control register comes last, so that one scan sets up a whole session.
fn offer_chains(layout: &mut Layout, placed: &PlacedNetwork, tests: &RequestedTests) -> Result<()> {
    let captures = layout.builds_registers && !tests.is_self_test();
    let prefix = if captures { "FSCAN" } else { "CHAIN" };
    let purpose = if captures { Purpose::Capture } else { Purpose::Chain };
    for chain in &placed.network.chains {
        let number = chain.number;
        let registers = placed.registers_of(chain);
        let mut selected = Vec::new();
        for &id in &registers {
            selected.extend(layout.roles.get(&id).and_then(|roles| roles.selector));
            selected.push(id);
        }
        selected.extend(layout.control.as_ref().map(|&(control, _)| control));
        selected.retain(|&id| layout.registers[id].length > 0);
        if selected.is_empty() {
            return Err(
                Error::invalid(format!("chain {number} has no cells")).remedy("leave it out")
            );
        }
        let instruction = layout.offer_as(format!("{prefix}{number}"), purpose, selected);
        layout.chains.push(Chain { number, registers, instruction });
    }
    Ok(())
}
