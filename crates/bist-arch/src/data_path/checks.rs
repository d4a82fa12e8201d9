//! Refuses the designs and the options that the self-test of a data path cannot take.

use bistro_ir::data_path::DataPath;
use bistro_ir::plan::{Method, Session};
use bistro_ir::{Design, Error, Origin, PortBit, Result};

use crate::options::Options;
use crate::preconditions::pins_of;

/// Requires a data path that is as `bistro hls` made it. Other instruments may lie beside it.
pub(super) fn require_ready(design: &Design, path: &DataPath, options: &Options) -> Result<()> {
    if options.double_capture || options.reseed || options.lfsr_width.is_some() {
        return Err(Error::usage(
            "--double-capture, --reseed and --lfsr-width are not for this architecture",
        )
        .remedy("leave them out"));
    }
    let Some(conflict) = conflict(design, path) else { return Ok(()) };
    Err(Error::stage_order(format!("the design has test hardware already: {conflict}"))
        .remedy("run this stage straight after `bistro hls`, before any other test stage"))
}

/// Says why the design's test hardware cannot stay beside a self-test of the data path, if so.
fn conflict(design: &Design, path: &DataPath) -> Option<String> {
    let plan = &design.plan;
    if !plan.has_hardware() {
        return None;
    }
    if let Some(session) = plan.sessions.iter().find(|session| tests_user_logic(design, session)) {
        let name = &session.name;
        return Some(format!("changing the data path would break session `{name}`"));
    }
    if plan.scan.is_some() || !plan.scan_tests.is_empty() {
        return Some("this self-test cannot use registers that are set up for a scan test".into());
    }
    if plan.clock.is_some_and(|clock| clock != PortBit::from(path.clock)) {
        return Some("its main test clock is not the clock of the data path".into());
    }
    plan.sessions.is_empty().then(|| "no session says what that hardware does".into())
}

/// Whether a session tests the user's logic. A sequence that uses only added pins, such as a
/// memory's self-test, is taken to test something else.
fn tests_user_logic(design: &Design, session: &Session) -> bool {
    match session.method {
        Method::Sequence => {
            pins_of(session).any(|pin| design.netlist[pin.port].origin == Origin::User)
        }
        Method::Requested(_) => false,
        _ => true,
    }
}
