//! The `.bench` format of the ISCAS and ITC benchmarks, with ABC's additions.

mod read;
mod scanner;

pub(crate) use read::read;
