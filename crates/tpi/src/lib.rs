//! Test point insertion: adds control points and observation points for the faults that resist
//! random patterns, without slowing the design. It follows Cheng and Lin, *Timing-Driven Test Point
//! Insertion for Full-Scan and Partial-Scan BIST*.
//!
//! [`insert_test_points`] has these steps:
//!
//! 1. `guided` or `crf` proposes points, according to the [`Method`].
//! 2. `selection` accepts a proposed point only if the design with that point is no slower.
//! 3. `hardware` builds the gates and the scan cells of the accepted points.
//! 4. Fault simulation measures the coverage without the points and with them.
//!
//! ```
//! use bistro_formats::{ReadOptions, Source, read};
//! use bistro_tpi::{Options, insert_test_points};
//!
//! // Random patterns seldom set all twelve inputs of these AND gates to 1.
//! let text = "module top(input a, b, c, d, e, f, g, h, i, j, k, l, output y);
//!     wire m, n; and (m, a, b, c, d, e, f), (n, g, h, i, j, k, l), (y, m, n); endmodule";
//! let source = Source::new(Some("top.v".as_ref()), text.into())?;
//! let mut design = read(&source, &ReadOptions::default())?;
//!
//! let mut options = Options::default();
//! options.patterns = 256;
//! options.no_timing = true;
//! let stats = insert_test_points(&mut design, &options)?;
//! assert!(stats.fault_coverage > stats.fault_coverage_without_points);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod crf;
mod guided;
mod hardware;
mod options;
mod patterns;
mod ranking;
mod reach;
mod sampling;
mod selection;
#[cfg(test)]
mod tests;

use bistro_ir::plan::{self, PointKind, Session};
use bistro_ir::{Design, Error, Result, Role};
use bistro_logic::Random;
use bistro_sim::testability::Trial;
use bistro_sim::{Capture, Coverage, RandomPatterns};
use serde::Serialize;

pub use self::options::{Method, Options};
use self::selection::Selection;

/// Without `--points`, the budget is one point for this many of the user's cells.
const CELLS_PER_POINT: usize = 200;
/// The largest default budget. The first points gain most, and each takes a round of simulations.
const MOST_POINTS_BY_DEFAULT: usize = 24;
/// If more faults than this escape, the reported coverage is measured on a sample of the faults.
const MOST_ESCAPES: usize = 100_000;
/// About how many escaping faults a sample for the reported coverage holds.
const SAMPLED_ESCAPES: usize = 20_000;

/// What the test points achieve, and what they cost.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The number of control points, which are the AND points and the OR points.
    pub control_points: usize,
    /// The number of observation points.
    pub observe_points: usize,
    /// The number of scan cells that were added for the test points.
    pub test_only: usize,
    /// The fault coverage without the test points.
    pub fault_coverage_without_points: f64,
    /// The fault coverage of the emitted netlist, on random patterns that the search did not use.
    pub fault_coverage: f64,
    /// The fault coverage without the test points, after 1, 2, 4... patterns.
    pub coverage_curve_without_points: Vec<(usize, f64)>,
    /// The fault coverage with the test points, after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// The number of faults in the sample, if the coverages were measured on a sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampled_faults: Option<usize>,
}

/// Adds the test points that raise random-pattern coverage most without lengthening the clock
/// period. The points and their scan chains are recorded in the design's test plan.
///
/// # Errors
/// - If the design has a TAP, or a test whose expected results the points would change.
/// - If the design has flip-flops but no scan chains, or chains that share pins.
/// - If the design's library lacks a cell that the added logic needs.
pub fn insert_test_points(design: &mut Design, options: &Options) -> Result<Stats> {
    check_ready(design)?;
    let capture = Capture::new(design)?;

    let budget = options.points.unwrap_or_else(|| default_budget(design));
    let mut selection = Selection::new(design, &capture, budget, !options.no_timing);
    let escapes = sampling::estimate_escapes(&selection, options.seed);
    match options.method {
        Method::Crf => crf::choose(&mut selection, options)?,
        Method::Guided => guided::choose(&mut selection, escapes, options)?,
    }

    let points = selection.points().to_vec();
    let (with_hardware, test_only) = selection.build(&points)?;
    *design = with_hardware;

    let stride = if escapes > MOST_ESCAPES { escapes / SAMPLED_ESCAPES } else { 1 };
    let without_points = measure_coverage(&capture, stride, options);
    // Two captures of a large design would double the memory that the stage needs.
    drop(capture);
    let with_points = measure_coverage(&Capture::new(design)?, stride, options);

    let observe_points = points.iter().filter(|point| point.kind == PointKind::Observe).count();
    Ok(Stats {
        control_points: points.len() - observe_points,
        observe_points,
        test_only,
        fault_coverage_without_points: without_points.fault_coverage(),
        fault_coverage: with_points.fault_coverage(),
        coverage_curve_without_points: without_points.curve(),
        coverage_curve: with_points.curve(),
        sampled_faults: (stride > 1).then(|| with_points.first_detections().len()),
    })
}

/// Refuses a design that is too early or too late in the pipe to take test points.
fn check_ready(design: &Design) -> Result<()> {
    design.require_no_tap()?;
    let plan = &design.plan;
    let too_late = |results: String| {
        Error::stage_order(format!("test points would change the {results}"))
            .remedy("put `bistro tpi` before `bistro bist` and `bistro atpg`")
    };
    if let Some(session) = plan.sessions.iter().find(|session| has_expected_results(session)) {
        return Err(too_late(format!("signature or responses of session `{}`", session.name)));
    }
    if let Some(test) = plan.scan_tests.first() {
        return Err(too_late(format!("responses to the design's {} patterns", test.name)));
    }

    match &plan.scan {
        Some(scan) => scan.require_own_pins(),
        None if design.flip_flops().next().is_some() => {
            Err(Error::stage_order("test points need scan chains, and the flip-flops are in none")
                .remedy("put `bistro scan` before `bistro tpi`"))
        }
        None => Ok(()),
    }
}

/// Whether a session's results were computed from the netlist as it is. The results of a requested
/// session are computed later, by `bistro tap`.
fn has_expected_results(session: &Session) -> bool {
    !matches!(session.method, plan::Method::Requested(_))
}

/// The most points to add when the options give no number.
fn default_budget(design: &Design) -> usize {
    let user_cells = design.netlist.cells().filter(|(_, cell)| cell.role == Role::User).count();
    user_cells.div_ceil(CELLS_PER_POINT).min(MOST_POINTS_BY_DEFAULT)
}

/// Simulates one fault in `stride`, on random patterns that the search for points did not use.
fn measure_coverage(capture: &Capture, stride: usize, options: &Options) -> Coverage {
    let patterns = RandomPatterns::new(options.patterns as usize, options.seed);
    let faults = sampling::one_in(stride, capture.faults().len(), Random::new(!options.seed));
    Trial::new(capture, &[], |_| false).grade(&faults, &patterns)
}
