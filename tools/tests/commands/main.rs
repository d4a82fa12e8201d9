//! The executables, run as users run them, with outside tools as the judges.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

mod behaviour;
mod boards;
mod bsdl;
mod circular;
mod conformance;
mod contract;
mod controllers;
mod corpus;
mod data_paths;
mod flow;
mod judges;
mod libraries;
mod needs;
mod partial_scan;
mod probe;
mod process;
mod rtl;
mod self_test;
mod shell;
mod synthesis;
mod test_generation;
mod test_paths;
mod test_plans;
mod test_points;
mod timing;
