//! Structural Verilog.

mod keywords;
mod write;

pub use write::{write_testbench, write_verilog};
