//! Arithmetic over GF(2), the field whose addition is XOR and whose multiplication is AND. LFSRs
//! and MISRs are linear in this field, so their states can be computed instead of simulated.

pub mod lfsr;
mod linear;
mod polynomial;

pub use linear::LinearSystem;
pub use polynomial::Polynomial;
