//! The most that a description may ask for.

use bistro_ir::{Error, Result};

pub(crate) struct Limit(pub(crate) usize, &'static str);

pub(crate) const BYTES: Limit = Limit(10_000_000, "bytes of behaviour");
pub(crate) const NESTING: Limit = Limit(100, "levels of nesting");
pub(crate) const WIDTH: Limit = Limit(bistro_ir::data_path::MAX_WIDTH, "bits in a word");
pub(crate) const ELEMENTS: Limit = Limit(4096, "elements in an array");
pub(crate) const PROCESSES: Limit = Limit(256, "processes");
/// Statements, expressions and copied variables, with loops unrolled and functions inlined.
pub(crate) const ELABORATION: Limit = Limit(3_000_000, "steps of elaboration");
pub(crate) const OPERATIONS: Limit = Limit(5000, "operations in a process");
pub(crate) const STATES: Limit = Limit(4096, "states in a controller");

impl Limit {
    pub(crate) fn check(&self, count: usize) -> Result<()> {
        if count <= self.0 {
            return Ok(());
        }
        Err(Error::new(format!("more than {} {} is beyond Bistro's limit", self.0, self.1))
            .remedy("unroll less, or synthesise one part at a time"))
    }
}
