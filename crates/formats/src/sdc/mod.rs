//! Reads and writes timing constraints in SDC, the Synopsys Design Constraints format.
//!
//! An SDC file is a Tcl script. Bistro runs the part of Tcl that such files use: variables,
//! arithmetic and lists, but no control flow. A command that it cannot follow is skipped with a
//! warning, since most files also hold constraints that Bistro has no use for.
//!
//! - `tcl` parses the script into commands and words.
//! - `read` runs the commands. It computes `expr` with `arithmetic`, splits off a command's options
//!   with `arguments`, and passes the command to `queries` or to `constraints`.
//! - `queries` has the commands that only return a value, such as `get_ports`.
//! - `constraints` has the commands that set something, such as `create_clock`.
//! - `ports` finds the chip's pins by name, and `failure` says why a command can fail.
//! - `write` renders the constraints of the chip with its test hardware.

mod arguments;
mod arithmetic;
mod constraints;
mod failure;
mod ports;
mod queries;
mod read;
mod tcl;
mod write;

pub(crate) use arithmetic::evaluate_real;
pub use read::read_sdc;
pub use write::write_sdc;
