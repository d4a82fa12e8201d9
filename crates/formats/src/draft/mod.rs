//! A netlist while it is being read.
//!
//! Every netlist reader adds its nets, ports and cells to a [`Draft`]. The draft remembers the line
//! that each came from, so that a mistake such as a net with two drivers is reported at the user's
//! line and not as a broken rule of the IR.
//!
//! - `builder` defines the draft and adds to it.
//! - `cover` turns a sum of products into gates.
//! - `undriven` finds the nets that are read but never driven.
//! - `shared_nets` accepts gates that drive one net in parallel.
//! - `supplies` finds the ports that feed power and ground pins.
//! - `finish` names what the reader added, runs the checks and returns the design.

mod builder;
mod cover;
mod finish;
mod shared_nets;
mod supplies;
mod undriven;

pub(crate) use builder::{Draft, Drive};
pub(crate) use cover::{Cover, Literal};
pub(crate) use finish::empty_design;
pub(crate) use undriven::Undriven;
