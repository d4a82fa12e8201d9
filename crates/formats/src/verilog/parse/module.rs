//! Parses a whole module: its header, then its items up to `endmodule`.

use super::parser::{Parsed, Parser};
use crate::hierarchy::Refusal;
use crate::verilog::ast::{Assignment, Contents, Definition, Primitive, Statement};
use crate::verilog::keywords::{is_net_type, port_direction};
use crate::verilog::lexer::Token;
use crate::verilog::outline::Outliner;

impl<'a> Parser<'a> {
    /// Parses the next module, or returns `None` at the end of the file.
    ///
    /// A refusal within a module is kept in [`Definition::contents`], and parsing goes on after the
    /// module's end. This function fails only if the rest of the file cannot be split into modules.
    pub(in crate::verilog) fn next_definition(&mut self) -> Parsed<Option<Definition<'a>>> {
        let definition = self.definition();
        // A failure of the lexer looks like an early end of the file, so it is the real cause.
        match &self.lexer.failure {
            Some(failure) => Err(failure.clone()),
            None => definition,
        }
    }

    fn definition(&mut self) -> Parsed<Option<Definition<'a>>> {
        while self.eat(";") {}
        let end_keyword = match self.token.word() {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            _ if self.is_at_end() => return Ok(None),
            _ => return Err(self.unexpected("`module`")),
        };
        let Token { line, black_box, dont_touch, .. } = self.advance();
        let name = self.expect_name("the name of the module")?;

        self.outliner = Outliner::default();
        self.depth = 0;
        let contents = match end_keyword {
            "endmodule" => self.contents(),
            _ => Err(Refusal::rtl(line, "a user-defined primitive")),
        };

        // If the rules gave up, skip the rest of the module. The outliner still sees its tokens.
        while !self.is_at(end_keyword) {
            if self.is_at_end() || self.is_at("module") {
                return Err(contents.err().unwrap_or_else(|| self.unexpected("`endmodule`")));
            }
            self.advance();
        }
        let mut outline = std::mem::take(&mut self.outliner).finish(black_box);
        outline.dont_touch = dont_touch;
        self.advance();

        // SystemVerilog allows `endmodule : name`.
        if self.eat(":") {
            self.expect_name("the name of the module")?;
        }
        Ok(Some(Definition { name, line, contents, outline }))
    }

    /// Parses from after the module's name up to its `endmodule`, which is not taken.
    fn contents(&mut self) -> Parsed<Contents<'a>> {
        let mut contents = Contents::default();
        if self.eat("#") {
            for pair in self.parenthesised()?.windows(2) {
                note_parameter(pair[0], pair[1], &mut contents);
            }
        }
        if self.eat("(") && !self.eat(")") {
            self.header_ports(&mut contents)?;
            self.expect(")")?;
        }
        self.expect(";")?;

        while !self.is_at("endmodule") {
            self.item(&mut contents)?;
        }
        Ok(contents)
    }

    /// Parses one declaration, assignment, block or list of instances.
    fn item(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        if self.token.is_name() {
            return self.module_instances(contents);
        }
        match self.token.word() {
            ";" => self.expect(";"),
            "assign" => self.continuous_assignments(contents),
            "always" | "initial" => {
                let line = self.token.line;
                contents.statements.push((line, self.procedural_block()?));
                Ok(())
            }
            "parameter" | "localparam" | "specparam" => {
                self.skip_past(";", |token, next| note_parameter(token, next, contents))
            }
            "specify" => self.skip_past("endspecify", |_, _| {}),
            word if is_net_type(word) || port_direction(word).is_some() => {
                self.declarations(contents)
            }
            word => match Primitive::named(word) {
                Some(primitive) => self.gate_instances(primitive, contents),
                None => Err(self.unexpected("an item or `endmodule`")),
            },
        }
    }

    /// Parses `assign a = b, c = d;`.
    fn continuous_assignments(&mut self, contents: &mut Contents<'a>) -> Parsed<()> {
        self.advance();
        self.skip_delay()?;
        self.list(|parser| {
            let line = parser.token.line;
            let target = parser.primary()?;
            parser.expect("=")?;
            let value = parser.expression()?;
            contents.statements.push((line, Statement::Assign(Assignment { target, value })));
            Ok(())
        })
    }

    /// Skips tokens up to and including `end`. `visit` gets each skipped token and the next one.
    fn skip_past(&mut self, end: &str, mut visit: impl FnMut(Token<'a>, Token<'a>)) -> Parsed<()> {
        while !self.is_at(end) && !self.is_at("endmodule") && !self.is_at_end() {
            let token = self.advance();
            visit(token, self.token);
        }
        self.expect(end)
    }
}

/// Records the name of a parameter, if two adjacent tokens of a declaration are `name =`.
fn note_parameter<'a>(token: Token<'a>, next: Token, contents: &mut Contents<'a>) {
    if token.is_name() && next.word() == "=" {
        contents.parameters.insert(token.text);
    }
}
