//! Combinational logic with its faults, in the two forms that this crate works on.
//!
//! A [`LogicGraph`] is easy to build and to extend, and has a buffer wherever a fault needs a node
//! of its own. [`Circuit::compile`] turns it into a [`Circuit`], the compact form that the
//! simulators and the test search run on: two-input gates in one array.

mod compile;
mod event_queue;
mod gates;
mod graph;

pub(crate) use event_queue::EventQueue;
pub use gates::Circuit;
pub(crate) use gates::{Gate, GateId, Input, Location};
pub(crate) use graph::{FaultSite, Feedback, FirstCycle, LogicGraph, Primitive, Wire};
