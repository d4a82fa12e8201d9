//! Writes a design as Verilog-2001, and its test program as a testbench.

mod module;
mod names;
mod storage;
mod testbench;

pub use module::write_verilog;
pub use testbench::write_testbench;
