//! Automatic test pattern generation (ATPG): finds few patterns that detect every fault that has a
//! test, and proves the other faults redundant.
//!
//! For a design with scan, [`generate_tests`] has these steps:
//!
//! 1. Random patterns rank the faults by difficulty.
//! 2. A search finds a test or a proof of redundancy for each fault that the random patterns miss.
//! 3. `generate` packs the tests into patterns, which is dynamic compaction.
//! 4. `compact` reduces the number of patterns further, which is static compaction.
//!
//! With [`Options::non_scan`], `non_scan` tests a synthesised data path through its ports instead.
//!
//! ```
//! use bistro_atpg::{Options, generate_tests};
//! use bistro_formats::{ReadOptions, Source, read};
//!
//! let text = "INPUT(a)\n INPUT(b)\n OUTPUT(y)\n y = NAND(a, b)\n";
//! let source = Source::new(Some("nand.bench".as_ref()), text.into())?;
//! let mut design = read(&source, &ReadOptions::default())?;
//!
//! let stats = generate_tests(&mut design, &Options::default())?.outcome.stats;
//! assert_eq!(stats.fault_coverage, 100.0);
//! assert_eq!(stats.patterns, 3);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod compact;
mod generate;
mod non_scan;
mod options;
mod pattern;
mod results;
mod scan;
#[cfg(test)]
mod tests;

use bistro_ir::{Design, Result};

pub use self::options::Options;
pub use self::results::{PathStats, Tests};

/// Generates test patterns, and adds them to the design's test plan if the scan chains can load
/// them. A design with flip-flops but no scan chains is taken as full scan.
///
/// With [`Options::non_scan`], this adds ports for the control lines and the statuses of the
/// design's data path, and adds two sessions to the plan.
///
/// # Errors
/// - If the design has a TAP, scan chains that share pins, or patterns for this fault model.
/// - With [`Options::non_scan`], if the design has no data path or has test hardware already, or if
///   the test would be too long.
pub fn generate_tests(design: &mut Design, options: &Options) -> Result<Tests> {
    design.require_no_tap()?;
    if options.non_scan {
        non_scan::generate(design, options)
    } else {
        scan::generate(design, options)
    }
}
