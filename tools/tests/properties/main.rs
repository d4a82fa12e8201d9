//! Seeded property tests of the libraries, against brute force and against each other.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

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

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run. `PROPTEST_CASES` asks for more.
fn cases(cases: u32) -> Config {
    let cases =
        if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { cases };
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}
