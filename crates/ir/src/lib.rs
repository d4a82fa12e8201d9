//! The design that travels down every Bistro pipe: its types, its verifier and its file format.
//!
//! A [`Design`] holds a flat [`Netlist`], the [`library`] cells that it may use, its timing
//! [`constraints`], a test [`plan`] and its history. Entities are typed indices that stay valid
//! from stage to stage, because stages add and rewire but never remove. Analyses are side tables,
//! such as [`Connectivity`]. Hardware is added through a [`Builder`].

mod access;
mod bits;
mod builder;
mod cell;
mod connectivity;
pub mod constraints;
pub mod data_path;
mod design;
mod dump;
mod error;
mod file;
mod function;
pub mod hierarchy;
mod history;
mod ids;
pub mod library;
mod names;
mod netlist;
pub mod plan;
pub mod program;
pub mod tap;
mod verify;

pub use access::Access;
pub use bits::Bits;
pub use builder::Builder;
pub use cell::{
    Cell, CellKind, Control, Edge, FlipFlop, Gate, GateKind, Instance, Latch, Role, ScanPins,
};
pub use connectivity::{Connectivity, Terminal};
pub use design::{Design, Extension};
pub use error::{Error, ErrorKind, Result};
pub use file::{FORMAT_VERSION, is_ir, json_schema};
pub use function::{Function, Term};
pub use history::Record;
pub use ids::{CellId, NetId, PortId};
pub use names::Namer;
pub use netlist::{BusRange, Direction, Net, Netlist, Origin, Port, PortBit};
pub use verify::Defect;
