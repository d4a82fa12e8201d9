//! The sections of the report that describe the tests: scan chains, sessions and scan tests.
//!
//! Each function takes the design's core, because the plan names pins that a TAP takes away.

use bistro_ir::Design;
use bistro_ir::plan::{
    ChainLoad, Level, Method, Methodology, RegisterTest, RequestedTest, Session,
};

use crate::page::{MOST_ROWS, Page};

pub(crate) fn scan_chains(page: &mut Page, core: &Design) {
    let chains = core.plan.scan.iter().flat_map(|scan| &scan.chains);
    let rows = chains.map(|chain| {
        let length = chain.cells.len();
        [
            core.netlist.bit_name(chain.input.pin),
            core.netlist.bit_name(chain.output.pin),
            length.to_string(),
            core.cell_name(chain.cells[0].cell),
            core.cell_name(chain.cells[length - 1].cell),
        ]
    });
    page.table(Some("Scan chains"), ["Input", "Output", "Length", "First cell", "Last cell"], rows);
}

pub(crate) fn scan_tests(page: &mut Page, core: &Design) {
    let tests = core.plan.scan_tests.iter();
    let rows = tests.map(|test| [test.name.clone(), test.patterns.len().to_string()]);
    page.table(Some("Scan tests"), ["Test", "Patterns"], rows);
}

/// Adds a table for each session, in the form that suits its method.
#[deny(
    clippy::wildcard_enum_match_arm,
    reason = "a method without phases would vanish from the report unless it gets its own table"
)]
pub(crate) fn sessions(page: &mut Page, core: &Design) {
    for session in &core.plan.sessions {
        let heading = format!("Sessions: {}", session.name);
        match &session.method {
            Method::Stumps(_) | Method::Circular(_) | Method::Sequence => {
                phases(page, &heading, core, session);
            }
            Method::Registers(test) => register_test(page, &heading, test),
            Method::Requested(test) => requested_test(page, &heading, core, test),
            unknown => {
                page.heading(&heading);
                page.paragraph(&format!("The method of this session is {}.", unknown.name()));
            }
        }
    }
}

/// What a tester does at the pins in each phase of a session.
fn phases(page: &mut Page, heading: &str, core: &Design, session: &Session) {
    let rows = session.phases.iter().take(MOST_ROWS).map(|phase| {
        [
            phase.name.clone(),
            list_levels(core, &phase.set),
            phase.cycles.to_string(),
            list_levels(core, &phase.expect),
        ]
    });
    page.table(Some(heading), ["Phase", "Set", "Cycles", "Then expect"], rows);
}

fn list_levels(core: &Design, levels: &[Level]) -> String {
    let assignment =
        |level: &Level| format!("{} = {}", core.netlist.bit_name(level.pin), u8::from(level.high));
    levels.iter().map(assignment).collect::<Vec<_>>().join(", ")
}

/// The runs of a data path's self-test, each with the modules that it tests.
fn register_test(page: &mut Page, heading: &str, test: &RegisterTest) {
    let rows = test.plans.iter().enumerate().map(|(index, plan)| {
        let modules: Vec<&str> = plan.modules.iter().map(|module| module.name.as_str()).collect();
        let tested = if modules.is_empty() { "The controller".into() } else { modules.join(", ") };
        [(index + 1).to_string(), plan.rows.len().to_string(), plan.cycles().to_string(), tested]
    });
    page.table(Some(heading), ["Session", "Phases", "Cycles", "Tests"], rows);
}

/// A session of a test plan file. It has no phases, because it runs only through the TAP.
fn requested_test(page: &mut Page, heading: &str, core: &Design, test: &RequestedTest) {
    let chain_name = |load: &ChainLoad| {
        let chain = core.plan.access.as_ref()?.chains.get(load.chain as usize)?;
        Some(format!("CHAIN{}", chain.number))
    };
    let chains: Vec<String> = test.loads.iter().filter_map(chain_name).collect();
    let vectors = test.loads.iter().map(|load| load.vectors.len()).max().unwrap_or(0);
    let row = [
        methodology_name(test.methodology),
        chains.join(", "),
        vectors.to_string(),
        test.cycles.to_string(),
    ];
    page.table(Some(heading), ["Methodology", "Chains", "Loads", "Cycles in a run"], [row]);
}

#[deny(clippy::wildcard_enum_match_arm, reason = "each methodology needs a name for people")]
fn methodology_name(methodology: Methodology) -> String {
    match methodology {
        Methodology::FullScan => "Full scan".into(),
        Methodology::BalancedScan => "Balanced scan".into(),
        Methodology::UnbalancedScan => "Unbalanced scan".into(),
        Methodology::Bilbo => "BILBO".into(),
        unknown => format!("{unknown:?}"),
    }
}
