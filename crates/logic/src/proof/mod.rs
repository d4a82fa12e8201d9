//! Proofs about logic: a SAT solver, and the equivalence check that is built on it.

mod aig;
pub mod equivalence;
pub mod sat;
