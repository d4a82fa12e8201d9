//! A design as a graph of a few primitives.
//!
//! Simulators, proofs and rule checks work on a [`Network`], so that only [`Network::new`] has to
//! know the difference between a generic gate and a library cell. A [`Mode`] is the same graph with
//! some nets held constant, as they are in normal mode or during a capture. It tells which nodes
//! are then constant, which merely repeat another node, and in what order to evaluate the rest.
//!
//! ```
//! use bistro_ir::{Builder, Design, Netlist, Role};
//! use bistro_logic::network::{Constants, Mode, Network, Signal};
//!
//! let mut design = Design::new(Netlist::new("gated"));
//! let mut builder = Builder::new(&mut design, Role::User, "n");
//! let enable = builder.input("enable").net;
//! let data = builder.input("data").net;
//! let gated = builder.and(&[enable, data]);
//!
//! let network = Network::new(&design);
//! let enabled = Mode::new(&network, &[(enable, true)], Constants::All);
//! assert_eq!(enabled.origin(gated.into()), Signal::from(data));
//! let disabled = Mode::new(&network, &[(enable, false)], Constants::All);
//! assert_eq!(disabled.value(gated.into()), Some(false));
//! ```

mod exact;
mod graph;
mod lower;
mod mode;
mod order;
mod readers;

pub use graph::{Element, Network, Node, NodeId, Op, Signal};
pub use mode::{Constants, Mode};
