//! Combinational fault simulation: parallel patterns, single-fault propagation, fault dropping.
//!
//! Patterns are simulated in blocks of 512, one in each lane. The modules are, from the top down:
//!
//! - [`grading`] runs a whole list of patterns on several threads. [`Grader`] runs a few patterns
//!   at a time instead, for test generation.
//! - [`kernel`] simulates one block. It traces each fault through its fan-out-free region
//!   ([`regions`]), discards what no output can see ([`filter`]), and propagates the rest
//!   ([`events`]). It skips the gates that no remaining fault needs ([`focus`]).
//! - [`double_capture`] is a slower simulator for faults that act in two places at once.

mod double_capture;
mod events;
mod filter;
mod focus;
mod grader;
mod grading;
mod kernel;
mod regions;

pub use grader::Grader;
pub(crate) use kernel::Kernel;
