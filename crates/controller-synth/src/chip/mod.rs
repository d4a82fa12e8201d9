//! `bistro ctrl` in a pipe: puts a controller behind the lines of a self-test.
//!
//! A controller fills the gaps of the control table in its own way, so the signatures and the coverage are
//! found again.

mod merged;
mod shared;
mod stand_alone;
mod table;
mod wiring;

use bistro_ir::plan::{Circular, Method, RegisterTest, Session};
use bistro_ir::{Design, Error, Result};
use bistro_logic::fsm::Encoding;
use bistro_sim::data_path::{Shares, grade};
use bistro_sim::sequential::record_outputs;
use serde::Serialize;

use crate::{Options, Size};

/// Which controller to add.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct ChipOptions {
    /// How to merge the sessions' machines
    #[arg(long, value_enum, default_value_t)]
    pub merge: Style,
    /// Merge the result with the functional controller
    #[arg(long)]
    pub omen: bool,
    /// What every merge takes.
    #[command(flatten)]
    #[serde(flatten)]
    pub search: Options,
}

/// A kind of test controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// One encoded machine behind a session register; a tester shifts and counts
    #[default]
    Composer,
    /// A stand-alone controller with its own counters
    OneHot,
}

/// What the controller is, and what the test achieves under it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ChipStats {
    /// The states of the merged machine.
    pub states: usize,
    /// The rows of its table, or its arcs.
    pub edges: usize,
    /// The products of its symbolic cover.
    pub implicants: usize,
    /// Those of its encoded cover.
    pub product_terms: usize,
    /// The literals of its factored logic.
    pub literals: usize,
    /// The machines that were merged, after compaction.
    pub machines: usize,
    /// Those machines apart.
    pub separate: Size,
    /// Those merged first state with first state.
    pub first_with_first: Size,
    /// Whether it is proved that no merger is cheaper by the search's own cost.
    pub optimal: bool,
    /// The pins that the controller has taken the place of.
    pub pins_saved: usize,
    /// The clock cycles of the whole test.
    pub cycles: u64,
    /// All the test hardware, as a percentage of the area of the design as it was made.
    pub area_overhead: f64,
    #[serde(flatten)]
    coverage: Option<Coverage>,
}

#[derive(Clone, Debug, Serialize)]
struct Coverage {
    fault_coverage: f64,
    test_coverage: f64,
    #[serde(flatten)]
    shares: Shares,
}

/// Adds the controller. A test that has only one session of one phase needs none but the stand-alone one.
pub fn add_controller(design: &mut Design, options: &ChipOptions) -> Result<ChipStats> {
    design.require_no_tap()?;
    if options.omen && options.merge == Style::OneHot {
        return Err(Error::usage(
            "the stand-alone controller is not merged with the functional one",
        )
        .remedy("leave out --omen or --merge"));
    }
    let mut search = options.search.clone();
    (search.keep, search.encoding) =
        (search.keep.or(1.try_into().ok()), search.encoding.or(Some(Encoding::MultiLevel)));
    let (area, ports) = (bistro_timing::area(design), design.netlist.ports().len());
    let built = match session_to_control(design, options.merge)? {
        None => None,
        Some((place, Controlled::DataPath(mut test))) => {
            let build = match (options.merge, options.omen) {
                (Style::OneHot, _) => stand_alone::build,
                (Style::Composer, true) => shared::build,
                (Style::Composer, false) => merged::build,
            };
            let merged = build(design, &mut test, &search)?;
            Some((place, *test, merged))
        }
        Some((place, Controlled::Circular(circular))) => {
            let (test, merged) = stand_alone::build_for_ring(design, &circular, &search)?;
            Some((place, test, merged))
        }
    };
    let mut stats = ChipStats::default();
    match built {
        None => tracing::info!("this test has no control table, so it needs no controller"),
        Some((place, test, merged)) => {
            bistro_logic::map_to_library(design)?;
            let mut session = design.plan.sessions[place].clone();
            let is_ring = matches!(session.method, Method::Circular(_));
            session.phases = test.phases();
            session.method = Method::Registers(Box::new(test));
            record_outputs(design, &mut session)?;
            // A ring goes through the same states as before.
            let graded = (!is_ring).then(|| grade(design, &session)).transpose()?;
            stats.coverage = graded.map(|grade| Coverage {
                fault_coverage: grade.coverage.fault_coverage(),
                test_coverage: grade.proof.test_coverage,
                shares: grade.shares,
            });
            let instrument = session.instrument;
            design.plan.sessions[place] = session;
            if let Some(instrument) = instrument {
                design.update_signals(instrument);
            }
            Size {
                states: stats.states,
                edges: stats.edges,
                implicants: stats.implicants,
                product_terms: stats.product_terms,
                literals: stats.literals,
                ..
            } = merged.size;
            (stats.separate, stats.first_with_first) = (merged.separate, merged.first_with_first);
            (stats.machines, stats.optimal) = (merged.machines.len(), merged.optimal);
        }
    }
    stats.pins_saved = ports.saturating_sub(design.netlist.ports().len());
    stats.cycles = design.plan.sessions.iter().map(Session::cycles).sum();
    stats.area_overhead = bistro_timing::area_overhead(design, area);
    Ok(stats)
}

/// A self-test that a controller can take over.
enum Controlled {
    DataPath(Box<RegisterTest>),
    Circular(Circular),
}

/// The session that needs a controller of this style, with its place in the plan. The sessions of
/// the design's other instruments stay as they are.
#[deny(clippy::wildcard_enum_match_arm, reason = "a new method must be considered here")]
fn session_to_control(design: &Design, style: Style) -> Result<Option<(usize, Controlled)>> {
    if design.plan.sessions.is_empty() {
        return Err(Error::stage_order("the design has no self-test to control")
            .remedy("put `bistro bist` before `bistro ctrl`"));
    }
    let mut found = Vec::new();
    let mut has_controller = false;
    for (place, session) in design.plan.sessions.iter().enumerate() {
        match &session.method {
            Method::Registers(test) if test.lines.is_empty() => has_controller = true,
            Method::Registers(test) => found.push((place, Controlled::DataPath(test.clone()))),
            Method::Circular(test) if style == Style::OneHot => {
                found.push((place, Controlled::Circular(test.clone())));
            }
            // These have no control table.
            Method::Circular(_) | Method::Stumps(_) | Method::Sequence | Method::Requested(_) => {}
            _ => return Err(session.unsupported("add a controller to")),
        }
    }
    if found.len() > 1 {
        let count = found.len();
        return Err(Error::unsupported(format!("{count} sessions each need a test controller"))
            .remedy("run `bistro ctrl` straight after each stage that adds such a session"));
    }
    if found.is_empty() && has_controller {
        return Err(Error::stage_order("the design has a test controller already")
            .remedy("start again from the design as it was before `bistro ctrl`"));
    }
    Ok(found.pop())
}
