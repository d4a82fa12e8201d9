//! Bit-parallel values: one bit, or lane, for each of 512 patterns or chips.
//!
//! One bitwise operation on [`Lanes`] evaluates a gate in all the lanes at once. [`Instructions`]
//! chooses the vector instructions with which the simulators' inner loops do that.

mod vector;
mod word;

pub use vector::Instructions;
pub(crate) use vector::Vector;
pub use word::Lanes;
