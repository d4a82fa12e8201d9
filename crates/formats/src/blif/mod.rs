//! The Berkeley Logic Interchange Format, with the additions that Yosys writes.

mod lines;
mod read;
mod write;

pub(crate) use read::read;
pub use write::write_blif;
