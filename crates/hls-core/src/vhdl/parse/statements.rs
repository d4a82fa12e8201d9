//! Sequential statements. Conditional and selected assignments become `if` and `case`.

use bistro_ir::Result;

use super::Parser;
use crate::vhdl::ast::{Action, Expression, Form, Loop, Scheme, Statement, Wait};
use crate::vhdl::lexer::Token;
use crate::vhdl::outside;

impl Parser {
    pub(super) fn statements(&mut self) -> Result<Vec<Statement>> {
        self.nested(|parser| {
            let mut all = Vec::new();
            while !["end", "else", "elsif", "when"].iter().any(|word| parser.is(0, word)) {
                let label = parser.label()?;
                all.push(Statement { line: parser.line(), action: parser.action(label)? });
            }
            Ok(all)
        })
    }

    fn optional(&mut self, word: &str) -> Result<Option<Expression>> {
        self.take(word).then(|| self.expression()).transpose()
    }

    fn action(&mut self, label: Option<String>) -> Result<Action> {
        let line = self.line();
        let action = match self.take_any(&[
            "if", "case", "while", "for", "loop", "exit", "next", "return", "wait", "null",
            "assert", "report",
        ]) {
            None => return self.assignment(),
            Some("if") => return self.branches(),
            Some("case") => return self.cases(),
            Some(word @ ("while" | "for" | "loop")) => return self.repetition(word, label),
            Some(word @ ("exit" | "next")) => {
                let label =
                    matches!(self.peek(0), Token::Name(_)).then(|| self.name()).transpose()?;
                Action::Leave { label, is_exit: word == "exit", when: self.optional("when")? }
            }
            Some("return") => Action::Return(self.expression()?),
            Some("wait") => {
                self.process.waits += 1;
                let on = if self.take("on") { self.list(",", Self::sensed)? } else { Vec::new() };
                let until = self.optional("until")?;
                if self.is(0, "for") {
                    return Err(outside(
                        line,
                        "a wait for a time",
                        "wait for a signal, or for an edge of the clock",
                    ));
                }
                Action::Wait(Wait { on, until })
            }
            Some(_) => return self.skip().map(|_| Action::Nothing),
        };
        self.expect(";").map(|()| action)
    }

    fn branches(&mut self) -> Result<Action> {
        let mut arms = self.list("elsif", |parser| {
            let condition = parser.expression()?;
            parser.expect("then")?;
            Ok((Some(condition), parser.statements()?))
        })?;
        if self.take("else") {
            arms.push((None, self.statements()?));
        }
        self.end("if", &[]).map(|()| Action::If(arms))
    }

    fn cases(&mut self) -> Result<Action> {
        let selector = self.expression()?;
        self.expect("is when")?;
        let arms = self.list("when", |parser| {
            let choices = parser.list("|", Self::range)?;
            parser.expect("=>")?;
            Ok((choices, parser.statements()?))
        })?;
        self.end("case", &[]).map(|()| Action::Case(selector, arms))
    }

    fn repetition(&mut self, word: &str, label: Option<String>) -> Result<Action> {
        let scheme = match word {
            "while" => Scheme::While(self.expression()?),
            "for" => Scheme::For(self.name()?, self.expect("in").and_then(|()| self.range())?),
            _ => Scheme::Always,
        };
        if word != "loop" {
            self.expect("loop")?;
        }
        let (waits, body) = (self.process.waits, self.statements()?);
        self.end("loop", &[])
            .map(|()| Action::Loop(Loop { label, scheme, body, waits: self.process.waits > waits }))
    }

    pub(super) fn assignment(&mut self) -> Result<Action> {
        let (line, selector) = (self.line(), self.optional("with")?);
        selector.iter().try_for_each(|_| self.expect("select"))?;
        let reads = std::mem::take(&mut self.process.reads);
        let target = self.nested(Self::reference)?;
        self.process.reads = reads;
        if self.is(0, ";") {
            return Err(outside(
                line,
                "a procedure call",
                "use a function, or write the statements here",
            ));
        }
        let is_signal =
            self.take_any(&["<=", ":="]).ok_or_else(|| self.unexpected("`:=` or `<=`"))? == "<=";
        let mut base = &target;
        while let Form::Apply(prefix, _) = &*base.form {
            base = prefix;
        }
        if let (Form::Name(name), true) = (&*base.form, is_signal) {
            self.process.writes.insert(name.clone());
        }
        let assign = |parser: &mut Self| {
            let value = parser.expression()?;
            if parser.is(0, "after") {
                return Err(outside(
                    parser.line(),
                    "`after`",
                    "remove the delay; the schedule decides when values change",
                ));
            }
            Ok(vec![Statement {
                line,
                action: Action::Assign { target: target.clone(), is_signal, value },
            }])
        };
        let action = match selector {
            Some(selector) => Action::Case(
                selector,
                self.list(",", |parser| {
                    let body = assign(parser)?;
                    parser.expect("when")?;
                    Ok((parser.list("|", Self::range)?, body))
                })?,
            ),
            None => Action::If(self.list("else", |parser| {
                let body = assign(parser)?;
                Ok((parser.optional("when")?, body))
            })?),
        };
        self.expect(";").map(|()| action)
    }
}
