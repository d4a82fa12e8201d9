//! Timing-driven test points, after Cheng and Lin, *Timing-Driven Test Point Insertion for
//! Full-Scan and Partial-Scan BIST*.

mod crf;
mod grading;
mod guided;
mod hardware;
mod reach;
mod sampling;
mod selection;

use bistro_ir::plan::PointKind;
use bistro_ir::{Design, Error, Result, Role};
use bistro_logic::Random;
use bistro_sim::testability::Trial;
use bistro_sim::{Capture, RandomPatterns};
use serde::Serialize;

use self::selection::Selection;

const DEFAULT_PATTERNS: u32 = 32_768;
/// With no `--points`, there is at most one for so many of the user's cells.
const CELLS_PER_POINT: usize = 200;
/// The first points gain most, and each takes a round of simulations.
const MOST_BY_DEFAULT: usize = 24;
/// If more faults escape than the first figure, coverage is measured on a sample that holds the second.
const MOST_ESCAPES: usize = 100_000;
const SAMPLED_ESCAPES: usize = 20_000;

/// How many points to add, and how to choose them.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The most points to add [default: one for every 200 cells, up to 24]
    #[arg(long, value_name = "N")]
    pub points: Option<usize>,
    /// Stop at this fault coverage
    #[arg(long, value_name = "PERCENT", default_value_t = 100.0, value_parser = percentage)]
    pub target: f64,
    /// The number of random patterns that the test will have
    #[arg(long, value_name = "N", default_value_t = DEFAULT_PATTERNS, value_parser = clap::value_parser!(u32).range(1..=1 << 30))]
    pub patterns: u32,
    /// How to choose the points
    #[arg(long, value_enum, default_value_t)]
    pub method: Method,
    /// Let points lengthen the longest path
    #[arg(long)]
    pub no_timing: bool,
    /// Decides the random patterns.
    #[arg(skip)]
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            points: None,
            target: 100.0,
            patterns: DEFAULT_PATTERNS,
            method: Method::default(),
            no_timing: false,
            seed: 1,
        }
    }
}

fn percentage(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|value| (0.0..=100.0).contains(value))
        .ok_or("expected a number from 0 to 100")
}

/// A way to choose points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// By the faults that escape in simulation
    #[default]
    Guided,
    /// By cost reduction factors over COP, as in the paper
    Crf,
}

/// What the points achieve and cost.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The AND and OR points.
    pub control_points: usize,
    /// The observation points.
    pub observe_points: usize,
    /// The scan flip-flops that they need.
    pub test_only: usize,
    /// The fault coverage without them.
    pub fault_coverage_without_points: f64,
    /// The fault coverage of the emitted netlist, on random patterns that the search did not use.
    pub fault_coverage: f64,
    /// The first after 1, 2, 4... patterns.
    pub coverage_curve_without_points: Vec<(usize, f64)>,
    /// The same of the second.
    pub coverage_curve: Vec<(usize, f64)>,
    /// If these figures are from a sample of the faults, its size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampled_faults: Option<usize>,
}

/// Adds the test points that raise random-pattern coverage most without lengthening the clock period.
pub fn insert_test_points(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    check(design)?;
    let capture = Capture::new(design)?;
    let cells = design.netlist.cells().filter(|(_, cell)| cell.role == Role::User).count();
    let mut selection = Selection::new(
        design,
        &capture,
        options.points.unwrap_or(cells.div_ceil(CELLS_PER_POINT).min(MOST_BY_DEFAULT)),
        !options.no_timing,
    );
    let escapes = sampling::escapes(&selection.trial(&[]), capture.faults().len(), options.seed);
    match options.method {
        Method::Crf => crf::choose(&capture, &mut selection, options)?,
        Method::Guided => guided::choose(&capture, &mut selection, escapes, options)?,
    }
    let points = selection.points().to_vec();
    let (built, test_only) = selection.build(&points)?;
    *design = built;

    let patterns = RandomPatterns::new(options.patterns as usize, options.seed);
    let stride = if escapes > MOST_ESCAPES { escapes / SAMPLED_ESCAPES } else { 1 };
    let coverage = |capture: &Capture| {
        let faults = sampling::one_in(stride, capture.faults().len(), Random::new(!options.seed));
        Trial::new(capture, &[], |_| false).grade(&faults, &patterns)
    };
    let without = coverage(&capture);
    drop(capture);
    let with = coverage(&Capture::new(design)?);
    let observe_points = points.iter().filter(|point| point.kind == PointKind::Observe).count();
    Ok(Stats {
        control_points: points.len() - observe_points,
        observe_points,
        test_only,
        fault_coverage_without_points: without.fault_coverage(),
        fault_coverage: with.fault_coverage(),
        coverage_curve_without_points: without.curve(),
        coverage_curve: with.curve(),
        sampled_faults: (stride > 1).then(|| with.first_detections().len()),
    })
}

fn check(design: &Design) -> Result<()> {
    let plan = &design.plan;
    if !plan.sessions.is_empty() || !plan.scan_tests.is_empty() {
        return Err(Error::new("test points would change the tests that the design has already")
            .remedy("put `bistro tpi` before `bistro bist` and `bistro atpg`"));
    }
    if plan.scan.is_none() && design.flip_flops().next().is_some() {
        return Err(Error::new("test points need scan chains, and the flip-flops are in none")
            .remedy("put `bistro scan` before `bistro tpi`"));
    }
    Ok(())
}
