//! Assignments and branches.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::Lowering;
use crate::graph::NodeId;
use crate::vhdl::ast::{Action, Class, Expression, Form, Statement};
use crate::vhdl::types::{Number, Value};

impl<'a> Lowering<'a> {
    pub(in crate::vhdl) fn statements(&mut self, statements: &'a [Statement]) -> Result<()> {
        statements.iter().try_for_each(|statement| match self.block {
            None => Ok(()),
            Some(_) => self.at(statement.line, |this| this.statement(&statement.action)),
        })
    }

    fn statement(&mut self, action: &'a Action) -> Result<()> {
        match action {
            Action::Assign { target, is_signal, value } => self.assign(target, *is_signal, value),
            Action::If(arms) => self.branch(arms, |this, _, condition| {
                condition
                    .as_ref()
                    .map_or(Ok(Bit::Constant(true)), |condition| this.condition(condition))
            }),
            Action::Case(selector, arms) => {
                let selector = self.value(selector, None)?;
                // VHDL has every value chosen, so the last arm needs no test.
                self.branch(arms, |this, place, choices| match place + 1 == arms.len() {
                    true => Ok(Bit::Constant(true)),
                    false => choices.iter().try_fold(Bit::Constant(false), |any, choice| {
                        let matches =
                            this.at(choice.line, |this| this.matches(&selector, choice))?;
                        this.gate(Operation::Or, any, matches)
                    }),
                })
            }
            Action::Loop(repetition) => self.repetition(repetition),
            Action::Leave { label, is_exit, when } => {
                self.leave(label.as_deref(), *is_exit, when.as_ref())
            }
            Action::Return(value) => self.give_back(value),
            Action::Wait(wait) => self.wait(wait, true),
            Action::Nothing => Ok(()),
        }
    }

    fn assign(
        &mut self,
        target: &'a Expression,
        is_signal: bool,
        value: &'a Expression,
    ) -> Result<()> {
        let wrong = |cause: &str| {
            Error::new(cause)
                .remedy("assign to a variable with `:=`, and to a signal or an output with `<=`")
        };
        let (object, part) = self
            .place(target)?
            .ok_or_else(|| wrong("the target is not declared as a variable or a signal"))?;
        let first = match (object.class, is_signal) {
            (Class::Variable, false) => object.first,
            (Class::Signal(_), true) if object.is_driven && self.returns.is_none() => {
                object.first + object.ty.words()
            }
            _ => return Err(wrong("the target cannot be assigned like this")),
        };
        for (place, word) in
            part.words.zip(self.value(value, Some(&part.ty))?.converted(&part.ty)?.words)
        {
            self.graph.name(&word, &self.cells[first + place].name);
            self.words[first + place].0[part.bits.clone()].copy_from_slice(&word);
        }
        Ok(())
    }

    fn matches(&mut self, selector: &Value, choice: &'a Expression) -> Result<Bit<NodeId>> {
        if matches!(*choice.form, Form::Others) {
            return Ok(Bit::Constant(true));
        } else if !self.is_range(choice) {
            let value = self.value(choice, Some(&selector.ty))?;
            return self.relation("=", selector, &value);
        }
        let ([low, high], number) =
            (self.bounds(choice)?.ends().map(Number::of), selector.as_integer()?);
        let (above, below) =
            (self.compare(">=", &number, &low)?, self.compare("<=", &number, &high)?);
        self.gate(Operation::And, above, below)
    }

    /// Runs the first arm whose test holds.
    fn branch<T>(
        &mut self,
        arms: &'a [(T, Vec<Statement>)],
        mut test: impl FnMut(&mut Self, usize, &'a T) -> Result<Bit<NodeId>>,
    ) -> Result<()> {
        let mut ends = Vec::new();
        for (place, (guard, body)) in arms.iter().enumerate() {
            let holds = test(self, place, guard)?;
            if holds != Bit::Constant(false) {
                let rest = self.fork(holds);
                self.statements(body)?;
                let Some(rest) = rest else { break };
                ends.extend(self.suspend());
                self.join([rest]);
            }
        }
        self.join(ends);
        Ok(())
    }
}
