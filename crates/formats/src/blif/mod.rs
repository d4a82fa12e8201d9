//! Reads and writes BLIF, the Berkeley Logic Interchange Format, with Yosys's additions to it.
//!
//! A BLIF file is a list of models, which are its modules. A model gives each gate as a table:
//!
//! ```text
//! .model toggle
//! .inputs enable
//! .outputs q
//! .latch d q 0
//! .names enable q d
//! 10 1
//! 01 1
//! .end
//! ```

mod lines;
mod model;
mod read;
mod write;

pub(crate) use read::read;
pub use write::write_blif;
