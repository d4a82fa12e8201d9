//! The executables, run as users run them, and their results checked by outside tools.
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
mod files;
mod flow;
mod instruments;
mod libraries;
mod manual;
mod needs;
mod outside_tools;
mod partial_scan;
mod probe;
mod process;
mod proof;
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
