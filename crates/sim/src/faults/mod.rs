//! Faults, and what is known about them after a test.
//!
//! A design's faults are kept in one list, and everything else refers to a fault by its index in
//! that list. [`Coverage`] says which pattern first detects each fault, and a [`Verdict`] says
//! whether an undetected fault has any test at all. From both follows each fault's [`Class`].

mod class;
mod coverage;
mod fault;
mod hardest;
mod verdict;

pub use class::{Class, Classes};
pub use coverage::{Coverage, percentage};
pub use fault::{Fault, Model};
pub use hardest::HardFault;
pub use verdict::{Cube, Proof, Verdict};
