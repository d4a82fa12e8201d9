//! The scan part of the test plan while it is being built, and the control inputs that several
//! steps share. Each of those inputs is added by the first step that needs it.

use bistro_ir::plan::Scan;
use bistro_ir::{Builder, NetId};

/// The scan part of the test plan of the design that is being built.
pub(crate) fn scan_plan<'a>(builder: &'a mut Builder) -> &'a mut Scan {
    builder.design_mut().plan.scan.get_or_insert_default()
}

/// The net of scan enable, which is 1 while the chains shift.
pub(crate) fn scan_enable(builder: &mut Builder) -> NetId {
    let line = scan_plan(builder).enable.unwrap_or_else(|| builder.input("scan_enable"));
    scan_plan(builder).enable = Some(line);
    line.net
}

/// The net of test mode, which is 1 throughout a test.
pub(crate) fn test_mode(builder: &mut Builder) -> NetId {
    let line = scan_plan(builder).test_mode.unwrap_or_else(|| builder.input("test_mode"));
    scan_plan(builder).test_mode = Some(line);
    line.net
}
