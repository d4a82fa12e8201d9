//! Finds a test for one fault, or proves that the fault has none.
//!
//! There are two searches. The quick, structural one ([`Search::extend`]) opens one path from the
//! fault to an output and justifies the values that the path needs. It can add one fault after
//! another to the same test cube, but it may give up. The complete one ([`Search::solve`]) hands
//! the fault to a SAT solver. [`Circuit::classify`](crate::Circuit::classify) uses both to reach a
//! [`Verdict`] on every fault.
//!
//! The search lives beside the simulator because `sim`, `bist` and `atpg` all need it.

mod classify;
mod costs;
mod effect;
mod implication;
mod justify;
mod miter;
mod structural;

pub use classify::{DEFAULT_EFFORT, random_block};
pub use justify::Attempt;
pub use structural::Search;

pub use crate::faults::{Cube, Proof, Verdict};
