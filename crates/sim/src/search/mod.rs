//! Finds a test for one fault, or proves that the fault has none.
//!
//! There are two searches. The quick, structural one ([`Search::extend`]) opens one path from the
//! fault to an output and justifies the values that the path needs. It can add one fault after
//! another to the same test cube, but it may give up. The complete one ([`Search::solve`]) hands
//! the fault to a SAT solver. [`Circuit::classify`](crate::Circuit::classify) uses both to reach a
//! [`Verdict`] on every fault. [`Capture::classify`](crate::Capture::classify) goes on to tell the
//! redundant faults from those that are only blocked in test mode.
//!
//! The search lives beside the simulator because `sim`, `bist` and `atpg` all need it.

mod classify;
mod costs;
mod effect;
mod implication;
mod justify;
mod miter;
mod redundancy;
mod structural;

pub use classify::{DEFAULT_EFFORT, random_block};
pub use justify::Attempt;
pub(crate) use redundancy::{verdicts_in, verdicts_in_any_use};
pub use structural::Search;

pub use crate::faults::{Cube, Proof, Verdict};
