//! Merges state machines into one controller, after chapters 6 to 8 of Mukherjee's *An Integrated
//! Test Controller Synthesis System*.
//!
//! A self-test has several sessions, and each needs a small state machine, its *test plan*. Only
//! one of those machines runs at a time, so any state of one may share its code with any state of
//! another. A *merger* is a choice of which states do so, and it decides how much logic the
//! machines share. The merged machine has *mode* inputs, which choose the original that it behaves
//! as.
//!
//! - [`composer()`] merges test plans for the fewest product terms.
//! - [`omen()`] merges a functional controller with a test controller.
//! - [`one_hot()`] merges test plans for the fewest gates, with one flip-flop for each state.
//! - [`add_controller`] runs these on a design's self-test, and adds the result to the design.
//! - [`files`] runs them on KISS2 files.

mod align;
mod budget;
mod candidate;
mod chip;
mod composer;
mod controller;
pub mod files;
mod merger;
mod omen;
mod one_hot;
mod options;
mod placement;
mod plan;
mod report;
mod separate;
#[cfg(test)]
mod test_machines;

pub use chip::{ChipOptions, ChipStats, Style, add_controller};
pub use composer::composer;
pub use controller::{Controller, Size};
pub use omen::{Cost, OmenOptions, omen};
pub use one_hot::one_hot;
pub use options::Options;
pub use report::{Merged, Original, Stats};
