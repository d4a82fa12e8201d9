//! Static timing analysis and area, which tell every stage what its test hardware costs.
//!
//! - [`Timing`] finds the longest path, the shortest clock period and the slack of each net.
//! - [`area()`] adds up the areas of the cells.
//! - [`normal_scenario`] and [`test_scenario`] give the constraints under which other tools should
//!   time the finished chip.
//!
//! Library cells use their library's figures, and generic cells use a simple built-in model. Times
//! are in nanoseconds. The manual's page `docs/timing.md` describes both models.
//!
//! ```
//! use bistro_formats::{ReadOptions, Source, read};
//! use bistro_timing::{Timing, area};
//!
//! let text = "INPUT(a)\n INPUT(b)\n OUTPUT(y)\n y = NAND(a, b)\n";
//! let source = Source::new(Some("nand.bench".as_ref()), text.into())?;
//! let design = read(&source, &ReadOptions::default())?;
//!
//! let summary = Timing::normal(&design).summary(&design);
//! assert!((summary.delay - 0.05).abs() < 1e-6);
//! assert_eq!(area(&design), 1.0);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod analysis;
mod area;
mod generic;
mod scenarios;
#[cfg(test)]
mod tests;

pub use analysis::{Summary, Timing};
pub use area::{area, area_overhead, cell_area};
pub use scenarios::{normal_scenario, tck_period, test_scenario};
