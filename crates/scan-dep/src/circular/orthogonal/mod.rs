//! Orthogonal scan paths, after chapter 5 of Avra.
//!
//! An ordinary chain shifts along each register, from bit to bit. An orthogonal path shifts across
//! the registers of a data path: each bit goes to the same bit of a register that normal mode loads
//! from it. The path can then use the multiplexer or the adder that is already between the two.
//!
//! `paths` chooses which register follows which, and `gates` writes the logic that they share.

mod gates;
mod paths;

pub(super) use paths::OrthogonalPaths;
