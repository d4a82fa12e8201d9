//! Parses the `always` and `initial` blocks that describe one stored bit.

use bistro_ir::Edge;

use super::{Parsed, Parser};
use crate::hierarchy::Refusal;
use crate::verilog::ast::{Procedure, Statement};

impl<'a> Parser<'a> {
    /// Whatever else such a block holds is for a synthesis tool to judge.
    pub(super) fn process(&mut self) -> Parsed<Statement<'a>> {
        let keyword = self.advance();
        let too_rich = || {
            let construct = format!("an `{}` block that is more than one stored bit", keyword.text);
            Refusal::rtl(keyword.line, construct)
        };
        let statement = match keyword.text {
            "always" => self.always(),
            _ => self.procedure().and_then(|procedure| match procedure {
                Procedure::Assign { target, value } => Ok(Statement::Initial { target, value }),
                Procedure::If { .. } => Err(too_rich()),
            }),
        };
        statement.map_err(|why| if let Refusal::Rtl { .. } = why { why } else { too_rich() })
    }

    fn always(&mut self) -> Parsed<Statement<'a>> {
        self.expect("@")?;
        let (mut edges, mut has_levels) = (Vec::new(), false);
        if !self.eat("*") {
            self.expect("(")?;
            let mut more = !self.eat("*");
            while more {
                if self.eat("posedge") {
                    edges.push((Edge::Rising, self.primary()?));
                } else if self.eat("negedge") {
                    edges.push((Edge::Falling, self.primary()?));
                } else {
                    self.primary()?;
                    has_levels = true;
                }
                more = self.eat("or") || self.eat(",");
            }
            self.expect(")")?;
        }
        if has_levels && !edges.is_empty() {
            return Err(self.rtl("an `always` on both edges and levels"));
        }
        Ok(Statement::Always { edges, body: self.procedure()? })
    }

    fn procedure(&mut self) -> Parsed<Procedure<'a>> {
        self.nested(|parser| {
            if parser.eat("begin") {
                let only = parser.procedure()?;
                parser.expect("end")?;
                return Ok(only);
            }
            if parser.eat("if") {
                parser.expect("(")?;
                let condition = parser.expression()?;
                parser.expect(")")?;
                let then = Box::new(parser.procedure()?);
                let otherwise = parser.eat("else").then(|| parser.procedure().map(Box::new));
                return Ok(Procedure::If { condition, then, otherwise: otherwise.transpose()? });
            }
            let target = parser.primary()?;
            if !parser.eat("<=") {
                parser.expect("=")?;
            }
            parser.skip_delay()?;
            let value = parser.expression()?;
            parser.expect(";")?;
            Ok(Procedure::Assign { target, value })
        })
    }
}
