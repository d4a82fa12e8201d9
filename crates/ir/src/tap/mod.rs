//! The IEEE 1149.1 test access port (TAP): its instructions, its registers, and the scans that run
//! the chip's tests through it.
//!
//! A chip with a TAP has no other test pins, and its own plan only says how to keep the TAP at
//! rest. [`Design::core`](crate::Design::core) gives the design as it was behind the TAP, with the
//! plan that the scans carry out.

mod boundary;
mod core;
mod data_scan;
mod port;
mod registers;
mod script;
mod state;

pub use boundary::{BoundaryCell, CellFunction};
pub use data_scan::{DataScan, Exchange, FLUSH_WAVE, Response};
pub(crate) use port::Core;
pub use port::{Pins, Tap};
pub use registers::{DataRegister, Field, FieldPurpose, Instruction, PlacedField};
pub use script::{Operation, script};
pub use state::State;
