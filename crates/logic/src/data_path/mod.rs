//! What several stages need to know about a data path that high-level synthesis made.
//!
//! - [`words`] writes the logic of its multiplexers and functional units.
//! - [`machine`] gives the state table of a functional controller, and [`controller_nets`] its
//!   nets.
//! - A [`Web`] is the interconnect graph: which words can drive which.
//! - [`Web::reach`] is the testability analysis. Its [`Reach`] tells which registers and units a
//!   test at the ports can control and observe.
//! - A [`Router`] finds the transfers, cycle by cycle, that load a register or read it out.
//! - [`Web::equations`] orders the registers into an orthogonal scan path, with an [`Equation`] for
//!   each.
//! - A [`Splicer`] puts test hardware between the components.

mod controller;
mod equations;
mod interconnect;
mod reach;
mod router;
mod splice;
pub mod words;

pub use controller::{controller_nets, machine};
pub use equations::{Equation, SharedInputs};
pub use interconnect::{Link, Web};
pub use reach::{Reach, neutral};
pub use router::{Move, Router};
pub use splice::Splicer;
