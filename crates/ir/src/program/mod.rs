//! The test program: what a tester does at the pins, derived from the plan.
//!
//! The testbench and the STIL both render this one program, and Bistro's own simulator runs it.
//! A cycle starts with the clocks low. Inputs change, outputs are compared, and then the clocks
//! rise and fall. An input that no step sets stays unknown.
//!
//! Each expected bit can be traced to its pattern, its chain and its scan cell, with
//! [`Program::expected_bit`].

mod concurrent;
mod expected;
mod scan;
mod sessions;
mod steps;
mod through_tap;
mod whole;

pub use expected::{ExpectedBit, ScanSource};
pub use steps::{Program, Step};
