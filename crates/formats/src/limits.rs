//! The limits on the size of an input.
//!
//! A few bytes of input can ask for gigabytes, as `wire [2000000000:0] w;` does. So each reader
//! checks these limits before it spends the memory. Every limit lies well above real use, and
//! `docs/formats.md` lists them for the user.

use bistro_ir::Error;

/// The largest allowed count of something in an input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    /// The largest count that is accepted.
    pub(crate) most: usize,
    /// What is counted, as a plural that completes "more than 128 ...".
    what: &'static str,
}

impl Limit {
    /// Refuses a count above the limit.
    pub(crate) fn check(self, count: usize) -> Result<(), Error> {
        if count <= self.most { Ok(()) } else { Err(self.exceeded()) }
    }

    /// Refuses a count above the limit, and names the line that asked for so much.
    pub(crate) fn check_at(self, count: usize, line: usize) -> Result<(), Error> {
        self.check(count).map_err(|error| error.at_line(line))
    }

    /// The error for an input that is past the limit.
    pub(crate) fn exceeded(self) -> Error {
        Error::limit(format!("more than {} {} is beyond Bistro's limit", self.most, self.what))
            .remedy("check that the file is what you meant, or work on one block at a time")
    }
}

const fn limit(most: usize, what: &'static str) -> Limit {
    Limit { most, what }
}

// Any file.

/// The size of a file. This keeps every line number and every index within 32 bits.
pub(crate) const FILE_BYTES: Limit = limit(2_000_000_000, "bytes in a file");
/// The bytes to which a gzipped file may expand, however small it is.
pub(crate) const GZIP_ALLOWANCE: usize = 64 << 20;
/// How many times a gzipped file may expand beyond the allowance. Netlists expand 5 to 30 times.
pub(crate) const GZIP_RATIO: usize = 200;
/// The depth of brackets or groups. This keeps a recursive parser from overflowing the stack.
pub(crate) const NESTING: Limit = limit(128, "levels of nesting");
/// How often RTL includes a file. Twenty files that each include the next twice make a million.
pub(crate) const INCLUSIONS: Limit = limit(100_000, "included files");

// Netlists.

/// The cells of a design once it is flat.
pub(crate) const CELLS: Limit = limit(20_000_000, "cells in a design");
/// The nets and pins of a design once it is flat.
pub(crate) const CONNECTIONS: Limit = limit(150_000_000, "nets and pins in a design");
/// The length of all flat names, each of which repeats the path of its instance.
pub(crate) const NAME_BYTES: Limit = limit(2_000_000_000, "bytes of names in a design");
/// The bits of all the ports of one module.
pub(crate) const PORT_BITS: Limit = limit(2_000_000, "port bits in a module");
/// The width of anything that Verilog gives a range or a size.
pub(crate) const WIDTH: Limit = limit(1 << 20, "bits in a bus, a constant or an instance array");
/// The depth of modules within modules, which are flattened by recursion.
pub(crate) const LEVELS: Limit = limit(128, "levels of hierarchy");
/// The inputs of a `LUT` in `.bench`. Each further input doubles the rows of its truth table.
pub(crate) const LUT_INPUTS: Limit = limit(16, "inputs to a LUT");
/// A Verilog file may declare and connect one bit for each of its bytes, and this many more.
pub(crate) const SPARE_BITS: Limit = limit(8_000_000, "bits in the buses that a file connects");

// Cell libraries and timing constraints.

/// The uses of `include_file` in a library. Files that each include the next twice would never end.
pub(crate) const INCLUDED_FILES: Limit = limit(20_000, "included files in a library");
/// The pins of one library cell. The IR numbers them in 16 bits.
pub(crate) const CELL_PINS: Limit = limit(20_000, "pins on a library cell");
/// The timing arcs of one library cell.
pub(crate) const CELL_ARCS: Limit = limit(200_000, "timing arcs in a library cell");
/// The operands and operators of one Boolean function in a library.
pub(crate) const FUNCTION_TERMS: Limit = limit(10_000, "terms in a library cell's function");
/// The length of all the values that an SDC file computes. Each `set a $a$a` doubles a value.
pub(crate) const SDC_BYTES: Limit = limit(500_000_000, "bytes in the values of an SDC file");

// Tables and test plan files.

/// The inputs of a table, and likewise its outputs.
pub(crate) const TABLE_LINES: Limit = limit(1024, "inputs or outputs in a KISS2 or PLA table");
/// The rows of a table. A KISS2 row that holds in any state counts once for each state.
pub(crate) const TABLE_ROWS: Limit = limit(65_536, "rows in a KISS2 or PLA table");
/// The states of a KISS2 machine.
pub(crate) const STATES: Limit = limit(2048, "states in a machine");
/// The size of a test plan file.
pub(crate) const PLAN_BYTES: Limit = limit(50_000_000, "bytes in a test plan file");
/// The length of one list in a test plan file.
pub(crate) const PLAN_ITEMS: Limit = limit(4096, "items in one list of a test plan file");
