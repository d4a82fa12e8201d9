//! Built-in self-test (BIST): hardware with which a chip makes its own test patterns and compacts
//! its own responses into a signature. This crate is the stage `bistro bist`.
//!
//! [`insert_bist`] builds one of four [architectures](Architecture). It then simulates the netlist
//! that it has built, to find the signature of a good chip and the fault coverage. Each self-test
//! becomes one instrument of the design's test plan.

mod circular;
mod data_path;
mod isolation;
mod options;
mod output_groups;
mod phase_shifter;
mod preconditions;
mod stats;
mod stumps;
mod taps;

use bistro_ir::{Design, Result};

pub use options::{Architecture, Options};
pub use stats::{DataPathStats, Reseeding, RingStats, Stats};

/// Adds a self-test, and grades it on the patterns that its hardware makes.
///
/// The design may have other instruments already. Their sessions stay valid.
///
/// ```
/// use bistro_bist_arch::{Options, insert_bist};
/// use bistro_formats::{ReadOptions, Source, read};
///
/// let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n";
/// let source = Source::new(Some("gate.bench".as_ref()), text.into())?;
/// let mut design = read(&source, &ReadOptions::default())?;
///
/// let mut options = Options::default();
/// options.patterns = Some(64);
/// let stats = insert_bist(&mut design, &options)?;
/// assert_eq!(stats.fault_coverage, 100.0);
/// assert_eq!(design.plan.sessions[0].name, "stumps");
/// # Ok::<(), bistro_ir::Error>(())
/// ```
///
/// # Errors
/// If the options do not suit the architecture, if the design lacks the scan chains or the data
/// path that the architecture needs, or if the new hardware would break an earlier session.
pub fn insert_bist(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    let area_before = bistro_timing::area(design);
    let earlier_sessions = design.plan.sessions.len();

    let mut stats = match options.architecture {
        Architecture::Stumps => stumps::insert(design, options)?,
        Architecture::Circular => circular::insert(design, options)?,
        Architecture::Parallel | Architecture::SingleControl => data_path::insert(design, options)?,
    };

    // The plan holds all the sessions of a data path as one, so that architecture counts them
    // itself.
    let new_sessions = &design.plan.sessions[earlier_sessions..];
    stats.sessions = stats.sessions.max(new_sessions.len());
    stats.cycles = new_sessions.iter().map(|session| session.cycles()).sum();
    stats.area_overhead = bistro_timing::area_overhead(design, area_before);
    Ok(stats)
}
