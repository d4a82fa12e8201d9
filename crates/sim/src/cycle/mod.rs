//! Cycle simulation: one whole chip in three values, with real clock edges, from an unknown start.
//!
//! This simulator shares no model with the fault simulators, so it serves as a check on them. A
//! [`Chip`] can be driven pin by pin, or can run a whole test program. A [`Board`] joins several
//! chips in a JTAG chain.

mod board;
mod chip;
mod run;
mod ternary;

pub use board::Board;
pub use chip::Chip;
pub use run::Mismatch;
