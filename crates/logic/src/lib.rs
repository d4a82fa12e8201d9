//! The logic that Bistro's stages share.
//!
//! - [`network`] reduces any design to a few primitives, and sees it under a mode.
//! - [`Polynomial`] and [`lfsr`] are arithmetic over GF(2), and its gates.
//! - [`cover`] minimises two-level logic, [`factor`] makes it multi-level, and [`formula`] turns
//!   expressions into gates. [`fsm`] does all three for a machine, with codes from [`encode`].
//! - [`data_path`] makes the gates of words, and finds the paths that carry test data between them.
//! - [`sat`] and [`equivalence`] prove things.
//! - [`map_to_library`] turns generic gates into library cells, and [`unmap`] turns them back.

mod aig;
pub mod cover;
pub mod covering;
pub mod data_path;
pub mod encode;
pub mod equivalence;
pub mod factor;
pub mod formula;
pub mod fsm;
pub mod lfsr;
mod linear;
mod literal;
mod map;
pub mod network;
mod polynomial;
mod random;
pub mod sat;
mod storage;
mod unmap;

pub use linear::LinearSystem;
pub use literal::Literal;
pub use map::{ScanTwin, map_to_library};
pub use polynomial::Polynomial;
pub use random::Random;
pub use storage::{FlipFlopNets, LoadPath, StoragePins};
pub use unmap::unmap;
