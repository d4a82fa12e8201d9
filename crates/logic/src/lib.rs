//! The logic algorithms that Bistro's stages share.
//!
//! The crate has six groups of modules. Each group is one folder of the source, and what it offers
//! is re-exported here, so a path never names the group.
//!
//! # The network view
//!
//! [`network`] lowers any design to a graph of a few primitives, which hides the difference between
//! generic gates and library cells. Simulators, proofs and rule checks all work on that graph.
//!
//! # Arithmetic over GF(2)
//!
//! - [`Polynomial`] finds primitive polynomials, and steps an LFSR or jumps it ahead.
//! - [`LinearSystem`] solves XOR equations, such as those that give an LFSR's seed.
//! - [`lfsr`] builds the gates of an LFSR, and of a counter that is made from an LFSR.
//!
//! # Logic synthesis
//!
//! - [`encode`] chooses binary codes for symbols, such as the states of a machine.
//! - [`cover`] minimises two-level logic, with [`covering`] to choose among the product terms.
//! - [`factor`] turns two-level logic into multi-level logic.
//! - [`formula`] turns Boolean expressions into generic gates.
//! - [`fsm`] takes a finite-state machine through all of these steps.
//!
//! # Proofs
//!
//! - [`sat`] is a SAT solver whose limit of effort gives the same answer on every machine.
//! - [`equivalence`] proves that a design in normal mode still equals its original.
//!
//! # Technology mapping
//!
//! - [`map_to_library`] turns generic cells into library cells, and [`unmap`] turns them back.
//! - [`StoragePins`] and [`FlipFlopNets`] tell which pin of a flip-flop or latch does what.
//! - [`ScanTwin`] finds the library's scan version of a flip-flop.
//!
//! # Data paths
//!
//! [`data_path`] writes the logic of multiplexers and functional units, and finds the routes that
//! carry test data between the ports and the registers.
//!
//! # Used by every group
//!
//! [`Literal`] is a node of a logic graph or its inverse, and [`Random`] gives seeded random
//! numbers.
//!
//! # Example
//!
//! Two ways to write an XOR become gates, and are proved to be the same function.
//!
//! ```
//! use bistro_logic::equivalence::{Options, compare};
//! use bistro_logic::fsm::Module;
//!
//! let mut with_xor = Module::new("parity");
//! let inputs = with_xor.inputs(["a", "b"]);
//! let parity = with_xor.formula.xor(inputs[0], inputs[1]);
//! with_xor.outputs(["y"], &[parity]);
//!
//! let mut with_mux = Module::new("parity");
//! let inputs = with_mux.inputs(["a", "b"]);
//! let parity = with_mux.formula.mux(inputs[0], inputs[1], !inputs[1]);
//! with_mux.outputs(["y"], &[parity]);
//!
//! let difference = compare(&with_xor.finish(), &with_mux.finish(), &Options::default())?;
//! assert_eq!(difference, None);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

pub mod data_path;
mod generic_pins;
mod gf2;
mod literal;
mod mapping;
pub mod network;
mod proof;
mod random;
mod synthesis;

pub use gf2::{LinearSystem, Polynomial, lfsr};
pub use literal::Literal;
pub use mapping::{
    FlipFlopNets, LoadPath, ScanTwin, StoragePins, count_generic_logic, map_to_library, unmap,
};
pub use proof::{equivalence, sat};
pub use random::Random;
pub use synthesis::{cover, covering, encode, factor, formula, fsm};
