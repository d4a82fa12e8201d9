//! Tests of what each reader makes of a small file, what it says about a wrong one, and what the
//! writers make of the result. Run with `INSTA_UPDATE=always` to renew the snapshots.

#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

mod encodings;
mod error_kinds;
mod liberty;
mod netlists;
mod reading;
mod sdc;
mod tables;
mod verilog;
mod writers;
