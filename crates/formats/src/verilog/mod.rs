//! Reads and writes structural Verilog.
//!
//! The reader takes one module at a time through three steps:
//!
//! 1. `lexer` splits the text into tokens, and obeys the compiler directives.
//! 2. `parse` builds the module's syntax tree.
//! 3. `elaborate` turns the tree into one-bit gates and connections.
//!
//! Then [`hierarchy`] flattens the modules. The reader knows only the subset of Verilog that
//! netlists use, and never guesses at the rest. Legal Verilog beyond that subset is reported as
//! [`Refusal::Rtl`], so that Yosys can synthesise it. `preprocess` prepares the text for that.

mod ast;
mod directives;
mod elaborate;
mod keywords;
mod lexer;
mod number;
mod outline;
mod parse;
mod preprocess;
mod simulation_only;
mod write;

use bistro_ir::Design;

pub(crate) use preprocess::{Language, Preprocessor};
pub(crate) use write::{Interface, Names, bounds, identifier, write_stub};
pub use write::{write_testbench, write_verilog};

use crate::hierarchy::{self, Dialect, Module, Refusal};
use crate::limits;
use crate::options::Context;

/// Reads all the modules in `text`, and returns the flat design of the top one.
pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design, Refusal> {
    let mut parser = parse::Parser::new(text, &context.options.defines);
    // A short name can stand for a huge bus, so the whole file shares one budget of bits.
    let mut bit_budget = text.len() + limits::SPARE_BITS.most;
    let mut modules = Vec::new();
    while let Some(ast::Definition { name, line, contents, outline }) = parser.next_definition()? {
        let body =
            contents.and_then(|contents| elaborate::elaborate(contents, line, &mut bit_budget));
        modules.push(Module { name, line, body, outline });
    }
    hierarchy::flatten(&mut modules, Dialect::Verilog, context)
}
