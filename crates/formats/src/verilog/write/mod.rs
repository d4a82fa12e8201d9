//! Writes a design as Verilog-2001, and its test program as a testbench.
//!
//! - `names` gives every port, net and instance an identifier. The SDC, DEF and STIL writers use it
//!   too, so that their files agree with the netlist.
//! - `storage` defines the small modules that stand for generic flip-flops and latches.
//! - `module` writes the netlist.
//! - `testbench` writes the testbench.

mod module;
mod names;
mod storage;
mod testbench;

pub(crate) use module::write_stub;
pub use module::write_verilog;
pub(crate) use names::{Interface, Names, bounds, identifier};
pub use testbench::write_testbench;
