//! The `.bench` format of the ISCAS and ITC benchmarks, with ABC's additions.

mod names;
mod read;
mod scanner;
mod write;

pub(crate) use read::read;
pub use write::write_bench;
