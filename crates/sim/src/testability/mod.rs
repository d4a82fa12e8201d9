//! Testability measures: how hard faults are for random patterns, with and without test points.
//!
//! A [`Trial`] is the logic of a capture with some test points in it, which need not be built.
//!
//! - [`Cop`] estimates the probability that one random pattern detects each fault of a trial.
//! - [`Gradients`] tells, for all nets at once, how a [`Cost`] of those probabilities would respond
//!   to a change at each net. That ranks the candidates for the next test point.
//! - [`Escapes`] ranks candidates by simulating the faults that are still undetected instead.
//!
//! Under partial scan, the measures are computed through the unscanned flip-flops as in section 3.2
//! of Cheng and Lin.

mod cop;
mod escapes;
mod gradients;
mod schedule;
mod trial;

pub use cop::{Cop, Cost};
pub use escapes::Escapes;
pub use gradients::Gradients;
pub use trial::{Point, Trial};
