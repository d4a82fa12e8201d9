//! Parses sequential statements.
//!
//! A conditional assignment becomes an `if`, and a selected assignment becomes a `case`. A simple
//! assignment is a conditional one with a single arm and no condition.

use bistro_ir::Result;

use super::cursor::Parser;
use crate::vhdl::ast::{Action, Arm, Expression, Form, Jump, Loop, Scheme, Statement, Wait};
use crate::vhdl::errors::outside_subset;

/// The left side of an assignment.
struct Destination {
    line: usize,
    target: Expression,
    is_signal: bool,
}

impl Parser {
    /// Parses statements up to the word that ends their sequence.
    pub(super) fn statements(&mut self) -> Result<Vec<Statement>> {
        self.nested(|parser| {
            let mut statements = Vec::new();
            while !parser.is_at_any(&["end", "else", "elsif", "when"]) {
                let label = parser.label()?;
                let line = parser.line();
                statements.push(Statement { line, action: parser.action(label)? });
            }
            Ok(statements)
        })
    }

    /// Parses one statement, after its label.
    fn action(&mut self, label: Option<String>) -> Result<Action> {
        if self.take("if") {
            self.if_statement()
        } else if self.take("case") {
            self.case_statement()
        } else if self.is_at_any(&["while", "for", "loop"]) {
            self.loop_statement(label)
        } else if let Some(word) = self.take_any(&["exit", "next"]) {
            self.jump_statement(word == "exit")
        } else if self.is_at("wait") {
            self.wait_statement()
        } else if self.take("return") {
            let value = self.expression()?;
            self.expect(";")?;
            Ok(Action::Return(value))
        } else if self.take_any(&["null", "assert", "report"]).is_some() {
            self.skip_past_semicolon()?;
            Ok(Action::Nothing)
        } else {
            self.assignment()
        }
    }

    /// Parses an `if` statement, after its first word.
    fn if_statement(&mut self) -> Result<Action> {
        let mut arms = self.list("elsif", |parser| {
            let condition = parser.expression()?;
            parser.expect("then")?;
            Ok(Arm { guard: Some(condition), body: parser.statements()? })
        })?;
        if self.take("else") {
            arms.push(Arm { guard: None, body: self.statements()? });
        }
        self.end_statement("if")?;
        Ok(Action::If(arms))
    }

    /// Parses a `case` statement, after its first word.
    fn case_statement(&mut self) -> Result<Action> {
        let selector = self.expression()?;
        self.expect("is")?;
        self.expect("when")?;
        let arms = self.list("when", |parser| {
            let choices = parser.list("|", Self::choice)?;
            parser.expect("=>")?;
            Ok(Arm { guard: choices, body: parser.statements()? })
        })?;
        self.end_statement("case")?;
        Ok(Action::Case { selector, arms })
    }

    fn loop_statement(&mut self, label: Option<String>) -> Result<Action> {
        let scheme = if self.take("while") {
            Scheme::While(self.expression()?)
        } else if self.take("for") {
            let index = self.name()?;
            self.expect("in")?;
            Scheme::For { index, range: self.choice()? }
        } else {
            Scheme::Forever
        };
        self.expect("loop")?;

        let waits_before = self.process.waits;
        let body = self.statements()?;
        let has_wait = self.process.waits > waits_before;
        self.end_statement("loop")?;
        Ok(Action::Loop(Loop { label, scheme, body, has_wait }))
    }

    /// Parses an `exit` or a `next` statement, after its first word.
    fn jump_statement(&mut self, is_exit: bool) -> Result<Action> {
        let label = if self.is_at_name() { Some(self.name()?) } else { None };
        let when = self.expression_after("when")?;
        self.expect(";")?;
        Ok(Action::Jump(Jump { is_exit, label, when }))
    }

    fn wait_statement(&mut self) -> Result<Action> {
        let line = self.line();
        self.expect("wait")?;
        self.process.waits += 1;
        let on =
            if self.take("on") { self.list(",", Self::name_that_is_read)? } else { Vec::new() };
        let until = self.expression_after("until")?;
        if self.is_at("for") {
            let remedy = "wait for a signal, as in `wait until start = '1'`";
            return Err(outside_subset(line, "a wait for a time", remedy));
        }
        self.expect(";")?;
        Ok(Action::Wait(Wait { on, until }))
    }

    /// Parses a simple, conditional or selected assignment.
    pub(super) fn assignment(&mut self) -> Result<Action> {
        let line = self.line();
        let selector = self.expression_after("with")?;
        if selector.is_some() {
            self.expect("select")?;
        }
        let destination = self.destination(line)?;

        let action = match selector {
            Some(selector) => {
                let arms = self.list(",", |parser| {
                    let body = parser.assigned_value(&destination)?;
                    parser.expect("when")?;
                    Ok(Arm { guard: parser.list("|", Self::choice)?, body })
                })?;
                Action::Case { selector, arms }
            }
            None => Action::If(self.list("else", |parser| {
                let body = parser.assigned_value(&destination)?;
                Ok(Arm { guard: parser.expression_after("when")?, body })
            })?),
        };
        self.expect(";")?;
        Ok(action)
    }

    /// Parses `target <=` or `target :=`, and notes a signal as written by the present process.
    fn destination(&mut self, line: usize) -> Result<Destination> {
        // The target is not read, and its indices must be constants.
        let reads = std::mem::take(&mut self.process.reads);
        let target = self.nested(Self::name_with_suffixes)?;
        self.process.reads = reads;

        if self.is_at(";") {
            let remedy = "use a function, or write the statements here";
            return Err(outside_subset(line, "a procedure call", remedy));
        }
        let Some(arrow) = self.take_any(&["<=", ":="]) else {
            return Err(self.unexpected("`:=` or `<=`"));
        };
        let is_signal = arrow == "<=";

        let mut whole = &target;
        while let Form::Apply { prefix, .. } = &*whole.form {
            whole = prefix;
        }
        if is_signal && let Form::Name(name) = &*whole.form {
            self.process.writes.insert(name.clone());
        }
        Ok(Destination { line, target, is_signal })
    }

    /// Parses one value of an assignment, and returns the body of an arm that assigns it.
    fn assigned_value(&mut self, destination: &Destination) -> Result<Vec<Statement>> {
        let value = self.expression()?;
        if self.is_at("after") {
            let remedy = "remove the delay; the schedule decides when values change";
            return Err(outside_subset(self.line(), "`after`", remedy));
        }
        let target = destination.target.clone();
        let action = Action::Assign { target, is_signal: destination.is_signal, value };
        Ok(vec![Statement { line: destination.line, action }])
    }
}
