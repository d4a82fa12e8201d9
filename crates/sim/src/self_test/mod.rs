//! Models of the self-tests, which give their signatures and their fault coverage.
//!
//! | Self-test | Model | How it is graded |
//! | --- | --- | --- |
//! | STUMPS | [`SelfTest`] | The PRPG's patterns are computed, and applied to one capture |
//! | Circular | [`circular`] | The good chip's states are applied as patterns to one cycle |
//! | Data path | [`data_path`] | The whole netlist is simulated cycle by cycle |

pub mod circular;
pub mod data_path;
mod stumps;

pub use stumps::SelfTest;
