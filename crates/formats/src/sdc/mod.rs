//! Timing constraints in SDC, which is a set of Tcl commands.

mod arguments;
mod arithmetic;
mod queries;
mod read;
mod tcl;
mod write;

pub use read::read_sdc;
pub use write::write_sdc;
