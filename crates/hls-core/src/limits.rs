//! The limits on the size of a behavioural description. They turn a run that would exhaust the
//! memory or the stack into an error.

use bistro_ir::{Error, Result};

/// The most that a description may have of something.
pub(crate) struct Limit {
    pub(crate) most: usize,
    /// What is counted, as the error message words it.
    counted: &'static str,
}

pub(crate) const BYTES: Limit = Limit::new(10_000_000, "bytes of behaviour");
pub(crate) const NESTING: Limit = Limit::new(100, "levels of nesting");
pub(crate) const WIDTH: Limit = Limit::new(bistro_ir::data_path::MAX_WIDTH, "bits in a word");
pub(crate) const ELEMENTS: Limit = Limit::new(4096, "elements in an array");
pub(crate) const PROCESSES: Limit = Limit::new(256, "processes");
pub(crate) const OPERATIONS: Limit = Limit::new(5000, "operations in a process");
pub(crate) const STATES: Limit = Limit::new(4096, "states in a controller");

/// Optimisation may still remove operations, but is slow on a huge graph. So a process is refused
/// before that, once it has this many times the operations that it may end up with.
pub(crate) const OPERATIONS_SHRINKAGE: usize = 3;

/// The work of turning VHDL into a graph, with loops unrolled and functions inlined. One step is
/// about one statement, one expression or one copied variable.
pub(crate) const ELABORATION: Limit = Limit::new(3_000_000, "steps of elaboration");

/// The steps of elaboration that a block's parameter counts as, since every pass must visit it.
pub(crate) const STEPS_PER_PARAMETER: usize = 10;

impl Limit {
    const fn new(most: usize, counted: &'static str) -> Self {
        Self { most, counted }
    }

    /// Fails if `count` is past the limit.
    pub(crate) fn check(&self, count: usize) -> Result<()> {
        let Self { most, counted } = *self;
        if count <= most {
            return Ok(());
        }
        Err(Error::limit(format!("more than {most} {counted} is beyond Bistro's limit"))
            .remedy("unroll less, or synthesise one part at a time"))
    }
}
