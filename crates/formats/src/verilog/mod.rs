//! Structural Verilog.
//!
//! The reader lexes, parses and elaborates one module at a time, and leaves the rest to
//! [`hierarchy`]. It never guesses at legal Verilog beyond its subset: that is [`Refusal::Rtl`].

mod ast;
mod directives;
mod elaborate;
mod keywords;
mod lexer;
mod number;
mod outline;
mod parse;
mod write;

use bistro_ir::Design;

pub(crate) use write::{Interface, Names, bounds, identifier, write_stub};
pub use write::{write_testbench, write_verilog};

use crate::hierarchy::{self, Dialect, Module, Refusal};
use crate::limits;
use crate::read::Context;

pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design, Refusal> {
    let mut parser = parse::Parser::new(text, &context.options.defines);
    let mut budget = text.len() + limits::SPARE_BITS.most;
    let mut modules = Vec::new();
    while let Some(ast::Definition { name, line, contents, outline }) = parser.definition()? {
        let body = contents.and_then(|contents| elaborate::elaborate(contents, line, &mut budget));
        modules.push(Module { name, line, body, outline });
    }
    hierarchy::flatten(&mut modules, Dialect::Verilog, context)
}
