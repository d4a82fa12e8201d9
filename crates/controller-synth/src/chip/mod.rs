//! `bistro ctrl` as a stage of the pipe: it adds a test controller to a design's self-test.
//!
//! After `bistro bist`, a data path's self-test has a *control table*: for each phase of each
//! session, the levels of some control lines, which a tester must drive through pins. This stage
//! builds a state machine that drives those lines, and removes their pins. There are three kinds of
//! controller:
//!
//! - [`encoded`]: one machine for all sessions, merged by COMPOSER.
//! - [`combined`]: that machine merged with the functional controller, by OMEN.
//! - [`stand_alone`]: a one-hot machine with counters, which runs all sessions by itself.
//!
//! A controller fills the table's don't-cares in its own way. So the signatures and the fault
//! coverage are computed again.

mod combined;
mod encoded;
mod stand_alone;
mod stats;
mod table;
mod wiring;

use std::num::NonZeroU8;

use bistro_ir::plan::{Circular, Method, RegisterTest, Session};
use bistro_ir::{Design, Error, Result};
use bistro_logic::fsm::Encoding;
use bistro_sim::data_path::grade;
use bistro_sim::sequential::record_outputs;
use serde::Serialize;

pub use self::stats::ChipStats;
use self::stats::Coverage;
use crate::options::Options;
use crate::report::Stats;

/// Which test controller to add. Start from [`ChipOptions::default`], and set the fields you need.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct ChipOptions {
    /// How to merge the state machines of the sessions
    #[arg(long, value_enum, default_value_t)]
    pub merge: Style,
    /// Merge the test controller with the functional controller
    #[arg(long)]
    pub omen: bool,
    /// The options of the merge. Here `keep` defaults to 1, and `encoding` to multi-level.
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

/// A self-test that a controller can take over.
enum SelfTest {
    DataPath(Box<RegisterTest>),
    Circular(Circular),
}

/// Adds a test controller to a design that has a self-test, and updates the test plan.
///
/// A self-test with no control table needs no controller, and is left as it is. The exception is a
/// circular BIST path under [`Style::OneHot`], which gets the stand-alone controller's counters.
///
/// ```no_run
/// use bistro_controller_synth::{ChipOptions, Style, add_controller};
///
/// # fn run(design: &mut bistro_ir::Design) -> bistro_ir::Result<()> {
/// // The design comes from `bistro hls | bistro bist parallel`.
/// let mut options = ChipOptions::default();
/// options.merge = Style::OneHot;
/// let stats = add_controller(design, &options)?;
/// assert!(stats.pins_saved > 0);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// Fails if the design has no self-test, or has a test controller or a TAP already, or if a stage
/// has added ports since the self-test was built. [`ChipOptions::omen`] needs [`Style::Composer`]
/// and exactly one functional controller.
pub fn add_controller(design: &mut Design, options: &ChipOptions) -> Result<ChipStats> {
    design.require_no_tap()?;
    if options.omen && options.merge == Style::OneHot {
        let cause = "the stand-alone controller is not merged with the functional one";
        return Err(Error::usage(cause).remedy("leave out --omen or --merge"));
    }
    let area_before = bistro_timing::area(design);
    let ports_before = design.netlist.ports().len();

    let mut stats = ChipStats::default();
    if let Some((session, self_test)) = session_to_control(design, options.merge)? {
        let (test, merge_stats) = build_controller(design, self_test, options)?;
        bistro_logic::map_to_library(design)?;
        let coverage = update_session(design, session, test)?;
        stats = ChipStats::new(merge_stats, coverage);
    } else {
        tracing::info!("this test has no control table, so it needs no controller");
    }

    stats.pins_saved = ports_before.saturating_sub(design.netlist.ports().len());
    stats.cycles = design.plan.sessions.iter().map(Session::cycles).sum();
    stats.area_overhead = bistro_timing::area_overhead(design, area_before);
    Ok(stats)
}

/// The session that needs a controller of this style: its index in the plan, and its self-test.
///
/// The sessions of the design's other instruments stay as they are.
#[deny(clippy::wildcard_enum_match_arm, reason = "a new method must be considered here")]
fn session_to_control(design: &Design, style: Style) -> Result<Option<(usize, SelfTest)>> {
    if design.plan.sessions.is_empty() {
        return Err(Error::stage_order("the design has no self-test to control")
            .remedy("put `bistro bist` before `bistro ctrl`"));
    }

    let mut found = Vec::new();
    let mut has_controller = false;
    for (index, session) in design.plan.sessions.iter().enumerate() {
        match &session.method {
            Method::Registers(test) if test.lines.is_empty() => has_controller = true,
            Method::Registers(test) => found.push((index, SelfTest::DataPath(test.clone()))),
            Method::Circular(test) if style == Style::OneHot => {
                found.push((index, SelfTest::Circular(test.clone())));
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

/// Adds the controller's gates. Returns the test as it runs under the controller, and the figures
/// of the merge.
fn build_controller(
    design: &mut Design,
    self_test: SelfTest,
    options: &ChipOptions,
) -> Result<(RegisterTest, Stats)> {
    // A chip's controller becomes multi-level gates. Its table can be large, so by default only one
    // merger is synthesised.
    let mut search = options.search.clone();
    search.keep.get_or_insert(NonZeroU8::MIN);
    search.encoding.get_or_insert(Encoding::MultiLevel);

    match self_test {
        SelfTest::Circular(circular) => stand_alone::build_for_circular(design, &circular, &search),
        SelfTest::DataPath(mut test) => {
            let stats = match options.merge {
                Style::OneHot => stand_alone::build(design, &mut test, &search)?,
                Style::Composer if options.omen => combined::build(design, &mut test, &search)?,
                Style::Composer => encoded::build(design, &mut test, &search)?,
            };
            Ok((*test, stats))
        }
    }
}

/// Makes the session at `index` run `test`, and simulates it again for its signatures. Returns its
/// new coverage, if that may have changed.
fn update_session(
    design: &mut Design,
    index: usize,
    test: RegisterTest,
) -> Result<Option<Coverage>> {
    let mut session = design.plan.sessions[index].clone();
    let was_circular = matches!(session.method, Method::Circular(_));
    session.phases = test.phases();
    session.method = Method::Registers(Box::new(test));
    record_outputs(design, &mut session)?;

    // A circular BIST path goes through the same states as before, so its coverage stands.
    let mut coverage = None;
    if !was_circular {
        let grade = grade(design, &session)?;
        coverage = Some(Coverage {
            fault_coverage: grade.coverage.fault_coverage(),
            test_coverage: grade.proof.test_coverage,
            shares: grade.shares,
        });
    }

    let instrument = session.instrument;
    design.plan.sessions[index] = session;
    if let Some(instrument) = instrument {
        design.update_signals(instrument);
    }
    Ok(coverage)
}
