//! Parses Verilog modules by recursive descent.
//!
//! The parser can stop at a token for two reasons. A token that never appears in a netlist, such as
//! `case` or `+`, shows that the module is RTL. A token that does appear in netlists, but not at
//! this place, is a syntax error.
//!
//! Each file adds rules to [`Parser`], and uses only the files before it in this list:
//!
//! - `parser` holds the state, takes tokens and words the refusals.
//! - `expression` parses expressions and ranges.
//! - `always` parses `always` and `initial` blocks.
//! - `declaration` parses the header's ports, and the declarations of ports and nets.
//! - `instance` parses the instances of gates and modules.
//! - `module` parses whole modules.

mod always;
mod declaration;
mod expression;
mod instance;
mod module;
mod parser;

pub(super) use parser::Parser;
