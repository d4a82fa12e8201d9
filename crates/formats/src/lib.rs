//! Bistro's readers and writers of other people's formats.
//!
//! [`read`] turns a [`Source`] in any known format into a design. Each `write_` function renders
//! a design as text. `docs/formats.md` lists what they accept.

mod aiger;
mod bench;
mod blif;
mod bsdl;
mod data_path;
mod def;
mod draft;
mod hierarchy;
mod liberty;
mod limits;
mod pins;
mod read;
mod rtl;
mod sdc;
mod signals;
mod source;
mod stil;
mod svf;
mod tables;
mod text;
pub mod tpf;
mod units;
mod verilog;
mod warnings;

pub use bench::write_bench;
pub use blif::write_blif;
pub use bsdl::write_bsdl;
pub use data_path::{
    draw_data_path, draw_schedule, is_vhdl_keyword, write_controller, write_rtl_verilog,
    write_rtl_vhdl,
};
pub use def::write_scan_def;
pub use liberty::read_liberty;
pub use read::{ReadOptions, read};
pub use sdc::{read_sdc, write_sdc};
pub use source::Source;
pub use stil::write_stil;
pub use svf::write_svf;
pub use tables::{Pla, draw_machine, read_kiss2, read_pla, write_kiss2, write_pla};
pub use verilog::{write_testbench, write_verilog};
