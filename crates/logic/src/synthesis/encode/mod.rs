//! Chooses binary codes for symbols, such as the states of a machine or the instructions of a TAP.
//!
//! The codes decide how large the logic that reads them is. The caller lists what would make that
//! logic small, as weighted encoding constraints in [`Wishes`]. [`Wishes::solve`] then finds
//! [`Codes`] that meet much of the weight, by simulated annealing.
//!
//! A *face* is the set of codes that agree in some given bits, so that one product term decodes it.
//!
//! ```
//! use bistro_logic::Random;
//! use bistro_logic::encode::Wishes;
//!
//! // One product term should tell symbols 0 and 3 from symbols 1 and 2.
//! let mut wishes = Wishes::new(4);
//! wishes.faces.push((vec![0, 3], 1.0));
//!
//! let codes = wishes.solve(2, &mut Random::new(1));
//! let shared_bits = codes.face(&[0, 3]).flatten().count();
//! assert_eq!(shared_bits, 1);
//! ```

mod anneal;
mod codes;
mod constraints;

pub use codes::{Codes, least_width};
pub use constraints::Wishes;
