//! Property tests of Bistro's libraries, on seeded random designs, programs and state machines.
//!
//! Each test compares a library with a reference: a brute-force evaluator, an interpreter, or a
//! cycle simulation of the netlist that the library built. No outside tool is needed.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

#[path = "../awkward/mod.rs"]
#[allow(dead_code, reason = "the models of the black boxes are for Icarus")]
mod awkward;
mod brute_force;
mod circular;
mod controllers;
mod equivalence;
mod fault_simulation;
mod formats;
mod ir_files;
mod libraries;
mod random_design;
mod random_program;
mod self_test;
mod sequential;
mod synthesis;
mod tap;
mod test_generation;
mod timing;
mod unknowns;

use proptest::test_runner::{Config, RngSeed};

/// A configuration that runs the same `count` cases every time. The environment variable
/// `PROPTEST_CASES` overrides the count.
///
/// A failing case is not shrunk, because a smaller seed does not give a smaller design.
fn cases(count: u32) -> Config {
    let is_overridden = std::env::var_os("PROPTEST_CASES").is_some();
    Config {
        cases: if is_overridden { Config::default().cases } else { count },
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}
