//! Bistro's readers and writers of other people's formats.
//!
//! [`read`] turns a [`Source`] in any known format into a design. Each `write_` function renders
//! a design as text. `docs/formats.md` lists what they accept.

mod bench;
mod draft;
mod limits;
mod pins;
mod read;
mod source;
mod text;
mod verilog;
mod warnings;

pub use read::{ReadOptions, read};
pub use source::Source;
pub use verilog::{write_testbench, write_verilog};

use bistro_ir::{Design, Error, Result};

/// Renders a design of generic cells as ISCAS `.bench`.
pub fn write_bench(_: &Design) -> Result<String> {
    Err(Error::new(".bench cannot be written yet"))
}

/// Renders a design of generic cells as BLIF.
pub fn write_blif(_: &Design) -> Result<String> {
    Err(Error::new("BLIF cannot be written yet"))
}
