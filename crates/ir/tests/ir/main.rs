//! Tests of the IR through its public interface: versions, the verifier and the test program.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

mod program;
mod samples;
mod verifier;
mod versions;
