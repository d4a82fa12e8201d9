//! A recursive descent parser for Bistro's subset of VHDL.
//!
//! `cursor` holds the [`Parser`] and its steps over single tokens. Each other module adds the rules
//! of one part of the grammar. A construct outside the subset is recognised where that is easy, so
//! that its error can name it and suggest another way.

mod cursor;
mod declarations;
mod expressions;
mod processes;
mod statements;
mod units;

use bistro_ir::Result;

use self::cursor::Parser;
use super::ast::File;
use super::lexer::{Token, tokens};

/// Parses a whole file.
pub(super) fn parse(text: &str) -> Result<File> {
    let mut parser = Parser::new(tokens(text)?);
    let mut file = File::default();
    while *parser.peek(0) != Token::End {
        parser.design_unit(&mut file)?;
    }
    Ok(file)
}
