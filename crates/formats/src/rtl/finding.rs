//! Why a Verilog file was taken for RTL.

use bistro_ir::Error;

/// The construct that showed a Verilog file to be RTL, and where it is.
pub(crate) struct Finding<'a> {
    pub(crate) file: &'a str,
    pub(crate) line: usize,
    /// A phrase that completes "it has ...".
    pub(crate) construct: String,
}

impl Finding<'_> {
    /// Words the finding as an error, which `constructor` gives its kind.
    pub(crate) fn to_error(&self, constructor: fn(String) -> Error) -> Error {
        let cause = format!("this is RTL, not a netlist: it has {}", self.construct);
        constructor(cause).in_file(self.file).at_line(self.line)
    }
}
