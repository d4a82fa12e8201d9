//! Reads and writes `.bench`, the format of the ISCAS and ITC benchmark circuits.
//!
//! Each line declares a port or a gate. The flip-flops share one clock, which is not written:
//!
//! ```text
//! INPUT(enable)
//! OUTPUT(q)
//! d = XOR(enable, q)
//! q = DFF(d)
//! ```
//!
//! The reader also takes what ABC adds to the format: `LUT`, `MUX`, `DFFRSE`, `vdd` and `gnd`.

mod net_table;
mod read;
mod scanner;
mod write;

pub(crate) use read::read;
pub use write::write_bench;
