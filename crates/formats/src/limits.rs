//! The most that an input may ask for. Each limit lies well above real use, and is checked before
//! the memory is spent.

use bistro_ir::Error;

/// The most of something.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) most: usize,
    what: &'static str,
}

const fn limit(most: usize, what: &'static str) -> Limit {
    Limit { most, what }
}

/// Keeps every line number and every index within 32 bits.
pub(crate) const FILE_BYTES: Limit = limit(2_000_000_000, "bytes in a file");
/// A gzipped file may grow to this size whatever its own.
pub(crate) const GZIP_ALLOWANCE: usize = 64 << 20;
/// Beyond the allowance, a gzipped file may grow this many times. Netlists grow 5 to 30 times.
pub(crate) const GZIP_RATIO: usize = 200;

pub(crate) const CELLS: Limit = limit(20_000_000, "cells in a design");
pub(crate) const CONNECTIONS: Limit = limit(150_000_000, "nets and pins in a design");
pub(crate) const NAME_BYTES: Limit = limit(2_000_000_000, "bytes of names in a design");
pub(crate) const PORT_BITS: Limit = limit(2_000_000, "port bits in a module");
pub(crate) const WIDTH: Limit = limit(1 << 20, "bits in a bus, a constant or an instance array");
pub(crate) const LEVELS: Limit = limit(128, "levels of hierarchy");
pub(crate) const NESTING: Limit = limit(128, "levels of nesting");
pub(crate) const LUT_INPUTS: Limit = limit(16, "inputs to a LUT");

pub(crate) const CELL_PINS: Limit = limit(20_000, "pins on a library cell");
pub(crate) const CELL_ARCS: Limit = limit(200_000, "timing arcs in a library cell");
pub(crate) const FUNCTION_TERMS: Limit = limit(10_000, "terms in a library cell's function");
pub(crate) const SDC_BYTES: Limit = limit(500_000_000, "bytes in the values of an SDC file");

pub(crate) const TABLE_LINES: Limit = limit(1024, "inputs or outputs in a KISS2 or PLA table");
pub(crate) const TABLE_ROWS: Limit = limit(65_536, "rows in a KISS2 or PLA table");
pub(crate) const PLAN_BYTES: Limit = limit(50_000_000, "bytes in a test plan file");
pub(crate) const PLAN_ITEMS: Limit = limit(4096, "items in one list of a test plan file");
pub(crate) const STATES: Limit = limit(2048, "states in a machine");

/// A Verilog file's expressions may have one bit for each of its bytes, and this many more.
pub(crate) const SPARE_BITS: Limit = limit(8_000_000, "bits in the buses that a file connects");

impl Limit {
    /// Refuses a count above the limit.
    pub(crate) fn check(self, count: usize) -> Result<(), Error> {
        if count <= self.most { Ok(()) } else { Err(self.exceeded()) }
    }

    pub(crate) fn exceeded(self) -> Error {
        Error::new(format!("more than {} {} is beyond Bistro's limit", self.most, self.what))
            .remedy("check that the file is what you meant, or work on one block at a time")
    }
}
