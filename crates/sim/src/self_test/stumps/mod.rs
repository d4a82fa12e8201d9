//! Finds the patterns, the signature and the coverage of a STUMPS self-test, without clocking it.
//!
//! Each lane handles one pattern. It runs its own copy of the PRPG from where that pattern starts
//! ([`model`]), and its own copy of the MISR from 0. The MISR is linear, so the signature is the
//! XOR of the lanes' results, each advanced to the end of the test ([`signature`]).
//!
//! The space compactor is part of the simulated circuit ([`compactor`]), so errors that cancel in
//! it do not count as detected ([`grade`]). Aliasing in the MISR is not modelled.

mod broken_chains;
mod compactor;
mod grade;
mod lfsrs;
mod model;
mod signature;

pub use model::SelfTest;
