//! What the two scan-based architectures, STUMPS and circular self-test, need of a design.

use bistro_ir::plan::{Scan, Session, TestPlan};
use bistro_ir::{Design, Error, PortBit, Result, Role};
use bistro_sim::Capture;

/// The number of flip-flops that must be in scan chains. The flip-flops of another instrument need
/// not be, because they take no part in this self-test.
pub(crate) fn flip_flops_to_scan(design: &Design) -> usize {
    design.flip_flops().filter(|&cell| design.netlist[cell].role != Role::Bist).count()
}

/// Refuses chains that shift on any clock but the main test clock, which is the only clock that
/// these self-tests pulse.
pub(crate) fn require_shift_on_main_clock(plan: &TestPlan) -> Result<()> {
    let Some(scan) = &plan.scan else {
        return Ok(());
    };
    if plan.clocks_of(scan.shift_procedure) == plan.clocks_of(None) {
        return Ok(());
    }
    Err(Error::unsupported("the scan chains shift on a clock that this self-test does not pulse")
        .remedy("shift all the chains on the main test clock, as `bistro scan` does"))
}

/// Models one capture of the logic under test. Fails if a self-test could observe nothing of it.
pub(crate) fn logic_under_test(design: &mut Design) -> Result<Capture> {
    // Without a scan plan, the model would take another instrument's flip-flops for scan cells.
    if design.flip_flops().next().is_some() {
        design.plan.scan.get_or_insert_with(Scan::default);
    }
    let capture = Capture::new(design)?;
    let chains = design.plan.scan.as_ref().map_or(0, |scan| scan.chains.len());
    if capture.outputs().len() + chains == 0 {
        return Err(Error::unsupported(
            "the design has no output or flip-flop that a self-test could observe",
        ));
    }
    Ok(capture)
}

/// Every pin that a tester drives or compares during a session. A pin may come more than once.
pub(crate) fn pins_of(session: &Session) -> impl Iterator<Item = PortBit> {
    session.phases.iter().flat_map(|phase| {
        let held = phase.set.iter().chain(&phase.expect).map(|level| level.pin);
        let streamed = phase.drive.iter().chain(&phase.observe).map(|stream| stream.pin);
        held.chain(streamed)
    })
}
