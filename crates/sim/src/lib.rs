//! Logic and fault simulation.
//!
//! - A [`Capture`] is the user's logic in test mode, with its collapsed faults. Its [`Circuit`]
//!   is graded against [`Patterns`], 512 at a time, to give a [`Coverage`].
//! - A [`SelfTest`] does the same for the patterns and the compaction of real STUMPS hardware.
//! - [`circular`] does it for the states that a circular self-test goes through.
//! - [`data_path`] grades a self-test in the registers of a data path.
//! - [`search`] finds a test for a fault, or proves that there is none.
//! - [`testability`] measures how hard faults are, and what a test point would change.
//! - [`sequential`] follows faults from cycle to cycle.
//! - A [`Chip`] is a whole netlist, simulated cycle by cycle in three values. A [`Board`] is a ring of
//!   them that a JTAG client can drive.

mod agenda;
mod capture;
mod circuit;
pub mod circular;
pub mod command;
mod coverage;
mod cycle;
pub mod data_path;
mod fault;
mod hardest;
mod lanes;
mod parallel;
mod patterns;
pub mod search;
pub mod sequential;
mod stumps;
pub mod testability;
mod vector;

pub use capture::{Capture, test_view};
pub use circuit::Circuit;
pub use coverage::{Coverage, percentage};
pub use cycle::{Board, Chip, Mismatch};
pub use fault::{Fault, Model};
pub use hardest::HardFault;
pub use lanes::Lanes;
pub use parallel::Grader;
pub use patterns::{Patterns, RandomPatterns, Vectors};
pub use stumps::SelfTest;
pub use vector::Instructions;
