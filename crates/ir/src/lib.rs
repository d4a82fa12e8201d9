//! The design that travels down every Bistro pipe: its types, its verifier and its file format.
//!
//! A [`Design`] holds a flat [`Netlist`], the [`library`] cells that it may use, its timing
//! [`constraints`], a test [`plan`] and its history. A design that was synthesised from behaviour
//! also has a [`data_path`], and a finished chip has a [`tap`]. The test [`program`] is derived
//! from the plan.
//!
//! Nets, cells and ports have typed ids. The ids stay valid from stage to stage, because stages
//! add and rewire but never remove. An analysis, such as [`Connectivity`], is a separate table that
//! those ids index. Hardware is added through a [`Builder`].
//!
//! ```
//! use bistro_ir::{Builder, Design, Netlist, Role};
//!
//! let mut design = Design::new(Netlist::new("top"));
//! let mut builder = Builder::new(&mut design, Role::Bist, "example");
//! let start = builder.input("start");
//! let idle = builder.not(start.net);
//! builder.output("idle", idle);
//!
//! let bytes = design.to_bytes()?;
//! assert_eq!(Design::from_bytes(&bytes)?, design);
//! assert!(design.to_string().contains("dft_example = not(dft_start)"));
//! # Ok::<(), bistro_ir::Error>(())
//! ```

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
