//! The executables, run as users run them, and their results checked by outside tools.
#![allow(clippy::unwrap_used, reason = "a failed assumption should fail the test")]

#[path = "../awkward/mod.rs"]
mod awkward;
mod behaviour;
mod boards;
mod bsdl;
mod cells;
mod circular;
mod conformance;
mod contract;
mod controllers;
mod corpus;
mod data_paths;
mod figures;
mod files;
mod flow;
mod instruments;
mod libraries;
mod manual;
mod needs;
mod open_libraries;
mod outside_tools;
mod partial_scan;
mod ports;
mod probe;
mod process;
mod proof;
mod replay;
mod report;
mod rtl;
mod rtl_constructs;
mod self_test;
mod sets;
mod shell;
mod signals;
mod standard;
mod synthesis;
mod test_generation;
mod test_paths;
mod test_plans;
mod test_points;
mod timing;
mod trust;
