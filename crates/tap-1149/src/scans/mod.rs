//! Turns the plan's tests into data scans through the registers of the layout.

mod contents;
mod model;
mod predict;
mod standard;
mod visits;

use bistro_ir::tap::DataScan;
use bistro_ir::{Design, Result};

use crate::layout::{Layout, Tests};

/// Every scan of the chip's test, in order.
pub(crate) fn build(
    design: &Design,
    layout: &Layout,
    tests: &Tests,
    idcode: u32,
) -> Result<Vec<DataScan>> {
    let mut scans = standard::opening(layout, idcode);
    if layout.builds_registers {
        scans.extend(predict::requested_sessions(design, layout, &tests.requested)?);
    } else {
        scans.extend(standard::flush_tests(layout));
    }
    scans.extend(visits::scans(layout, &tests.at_pins));
    if let Some(session) = &tests.at_pins.runbist_session {
        scans.extend(standard::runbist(layout, session));
    }
    Ok(scans)
}
