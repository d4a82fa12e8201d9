//! Writes a design as Verilog-2001, and its test program as a testbench.

mod module;
mod names;
mod storage;
mod testbench;

pub(crate) use module::write_stub;
pub use module::write_verilog;
pub(crate) use names::{Interface, Names, bounds, identifier};
pub use testbench::write_testbench;
