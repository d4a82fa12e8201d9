//! Cycle simulation: one whole chip in three values, with real clock edges, from an unknown start.
//!
//! This simulator shares no model with the fault simulators, so it serves as a check on them. A
//! [`Chip`] can be driven pin by pin, or can run a whole test program. A [`Board`] joins several
//! chips in a JTAG chain. [`trace_chains`] and [`rehearse`] check that a chip does what its test
//! plan says.

mod board;
mod chains;
mod chip;
mod rehearsal;
mod run;
mod ternary;

pub use board::Board;
pub use chains::trace_chains;
pub use chip::Chip;
pub use rehearsal::{Replay, rehearse};
pub use run::Mismatch;
