//! Parses the `always` and `initial` blocks with which a netlist describes one flip-flop or latch.
//!
//! Such a block holds one assignment, or `if`s that each lead to one. Any richer block is RTL.

use bistro_ir::Edge;

use super::parser::{Parsed, Parser};
use crate::hierarchy::Refusal;
use crate::verilog::ast::{Assignment, Expression, Procedure, Statement};

impl<'a> Parser<'a> {
    /// Parses an `always` or `initial` block, starting at that keyword.
    ///
    /// This never reports a syntax error. The parser knows too little of procedural Verilog to tell
    /// what is wrong from what is only beyond it, so it leaves that to Yosys.
    pub(super) fn procedural_block(&mut self) -> Parsed<Statement<'a>> {
        let keyword = self.advance();
        let too_rich = || {
            let construct = format!("an `{}` block that is more than one stored bit", keyword.text);
            Refusal::rtl(keyword.line, construct)
        };
        let statement = match keyword.text {
            "always" => self.always_block(),
            _ => self.procedure().and_then(|procedure| match procedure {
                Procedure::Assign(assignment) => Ok(Statement::Initial(assignment)),
                Procedure::If { .. } => Err(too_rich()),
            }),
        };
        statement.map_err(|refusal| match refusal {
            Refusal::Rtl { .. } => refusal,
            Refusal::Error(_) => too_rich(),
        })
    }

    fn always_block(&mut self) -> Parsed<Statement<'a>> {
        let edges = self.sensitivity_list()?;
        Ok(Statement::Always { edges, body: self.procedure()? })
    }

    /// Parses `@*`, `@(*)` or `@(...)`, and returns the edges in it. A list of levels has none.
    fn sensitivity_list(&mut self) -> Parsed<Vec<(Edge, Expression<'a>)>> {
        self.expect("@")?;
        let mut edges = Vec::new();
        if self.eat("*") {
            return Ok(edges);
        }

        self.expect("(")?;
        let mut has_levels = false;
        let mut has_more = !self.eat("*");
        while has_more {
            if self.eat("posedge") {
                edges.push((Edge::Rising, self.primary()?));
            } else if self.eat("negedge") {
                edges.push((Edge::Falling, self.primary()?));
            } else {
                self.primary()?;
                has_levels = true;
            }
            has_more = self.eat("or") || self.eat(",");
        }
        self.expect(")")?;

        if has_levels && !edges.is_empty() {
            return Err(self.rtl("an `always` on both edges and levels"));
        }
        Ok(edges)
    }

    /// Parses one procedural statement. `begin` and `end` may surround it, but nothing more.
    fn procedure(&mut self) -> Parsed<Procedure<'a>> {
        self.nested(|parser| {
            if parser.eat("begin") {
                let only_statement = parser.procedure()?;
                parser.expect("end")?;
                Ok(only_statement)
            } else if parser.eat("if") {
                parser.if_statement()
            } else {
                parser.procedural_assignment().map(Procedure::Assign)
            }
        })
    }

    /// Parses what follows `if`.
    fn if_statement(&mut self) -> Parsed<Procedure<'a>> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        let then = Box::new(self.procedure()?);
        let otherwise = if self.eat("else") { Some(Box::new(self.procedure()?)) } else { None };
        Ok(Procedure::If { condition, then, otherwise })
    }

    /// Parses `target <= value;` or `target = value;`. For one stored bit, they mean the same.
    fn procedural_assignment(&mut self) -> Parsed<Assignment<'a>> {
        let target = self.primary()?;
        if !self.eat("<=") {
            self.expect("=")?;
        }
        self.skip_delay()?;
        let value = self.expression()?;
        self.expect(";")?;
        Ok(Assignment { target, value })
    }
}
