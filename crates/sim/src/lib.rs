//! Logic simulation, fault simulation, and the analyses that are built on them.
//!
//! The crate falls into these groups. Each group uses only the groups above it.
//!
//! | Group | What it does | Start at |
//! | --- | --- | --- |
//! | Lanes | Holds one bit for each of 512 patterns or chips | [`Lanes`], [`Instructions`] |
//! | Patterns | Supplies random patterns and vector files | [`Patterns`] |
//! | Faults | Names faults, and counts those that a test detects | [`Fault`], [`Coverage`] |
//! | Circuit | Holds logic as two-input gates in one array | [`Circuit`] |
//! | Combinational | Simulates faults under independent patterns | [`Circuit::grade`], [`Grader`] |
//! | Capture | Cuts the logic of a scan test from a netlist, and lists its faults | [`Capture`] |
//! | Test search | Finds a test for a fault, or proves that there is none | [`search`] |
//! | Sequential | Follows faults from one clock cycle to the next | [`sequential`] |
//! | Testability | Estimates how hard faults are, with and without test points | [`testability`] |
//! | Self-tests | Models each kind of self-test | [`SelfTest`], [`circular`], [`data_path`] |
//! | Cycle | Simulates one whole chip with real clock edges | [`Chip`], [`Board`] |
//! | Command | Does the work of `bistro sim` | [`command`] |
//! | Measure | Grades a finished chip on the faults of the design as it was read | [`measure`] |
//!
//! # Example
//!
//! Grade random patterns on the stuck-at faults of a small design:
//!
//! ```
//! use bistro_formats::{ReadOptions, Source, read};
//! use bistro_sim::{Capture, Instructions, RandomPatterns};
//!
//! let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n";
//! let source = Source::new(Some("and.bench".as_ref()), text.into())?;
//! let design = read(&source, &ReadOptions::default())?;
//!
//! let circuit = Capture::new(&design)?.circuit();
//! let coverage = circuit.grade(&RandomPatterns::new(64, 1), Instructions::Auto);
//! assert_eq!(coverage.faults(), 4);
//! assert_eq!(coverage.fault_coverage(), 100.0);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod capture;
mod circuit;
mod combinational;
pub mod command;
mod cycle;
mod faults;
mod lanes;
pub mod measure;
mod patterns;
pub mod search;
mod self_test;
pub mod sequential;
#[cfg(test)]
mod test_designs;
pub mod testability;

pub use capture::{Capture, test_view};
pub use circuit::Circuit;
pub use combinational::Grader;
pub use cycle::{Board, Chip, Mismatch, Replay, rehearse, trace_chains};
pub use faults::{Class, Classes, Coverage, Fault, HardFault, Model, percentage};
pub use lanes::{Instructions, Lanes};
pub use patterns::{Patterns, RandomPatterns, Vectors};
pub use self_test::{SelfTest, circular, data_path};
