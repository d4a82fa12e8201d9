//! What the stages share about data paths.
//!
//! - [`words`] writes the logic of multiplexers and units.
//! - A [`Web`] is who feeds whom. It tells the [`Reach`] of a test at the ports, and the
//!   [`Equation`] of each register.
//! - A [`Router`] finds the transfers that load a register or read it.

mod equations;
mod machine;
mod reach;
mod router;
mod splice;
mod web;
pub mod words;

pub use equations::{Equation, SharedInputs};
pub use machine::{controller_nets, machine};
pub use reach::{Reach, neutral};
pub use router::{Move, Router};
pub use splice::Splicer;
pub use web::{Link, Web};
