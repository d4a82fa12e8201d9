//! Lowers a sequence of statements. Assignments, `if` and `case` are handled here.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::state::Lowering;
use super::waits::Round;
use crate::graph::NodeId;
use crate::vhdl::ast::{Action, Arm, Class, Expression, Form, Statement};
use crate::vhdl::number::Number;
use crate::vhdl::value::Value;

impl<'a> Lowering<'a> {
    /// Lowers statements in order, as far as any path reaches them.
    pub(super) fn statements(&mut self, statements: &'a [Statement]) -> Result<()> {
        for statement in statements {
            if self.block.is_none() {
                break;
            }
            self.at_line(statement.line, |this| this.action(&statement.action))?;
        }
        Ok(())
    }

    fn action(&mut self, action: &'a Action) -> Result<()> {
        match action {
            Action::Assign { target, is_signal, value } => self.assign(target, *is_signal, value),
            Action::If(arms) => self.if_statement(arms),
            Action::Case { selector, arms } => self.case_statement(selector, arms),
            Action::Loop(statement) => self.loop_statement(statement),
            Action::Jump(jump) => self.jump_statement(jump),
            Action::Return(value) => self.return_statement(value),
            Action::Wait(wait) => self.wait_statement(wait, Round::Later),
            Action::Nothing => Ok(()),
        }
    }

    fn assign(
        &mut self,
        target: &'a Expression,
        is_signal: bool,
        value: &'a Expression,
    ) -> Result<()> {
        let bad_target = |cause: &str| {
            Error::invalid(cause)
                .remedy("assign to a variable with `:=`, and to a signal or an output with `<=`")
        };
        let Some((object, part)) = self.named_part(target)? else {
            return Err(bad_target("the target is not declared as a variable or a signal"));
        };
        let first_location = match object.class {
            Class::Variable if !is_signal => object.first_location,
            // The assignment goes to the signal's next value. A function may assign no signal.
            Class::Signal(_) if is_signal && object.is_driven && self.call.is_none() => {
                object.first_location + object.ty.words()
            }
            _ => return Err(bad_target("the target cannot be assigned like this")),
        };

        let value = self.value_as(value, &part.ty)?;
        for (offset, word) in part.words.zip(value.words) {
            let location = first_location + offset;
            self.graph.suggest_name(&word, &self.locations[location].name);
            self.contents[location].0[part.bits.clone()].copy_from_slice(&word);
        }
        Ok(())
    }

    fn if_statement(&mut self, arms: &'a [Arm<Option<Expression>>]) -> Result<()> {
        self.first_matching_arm(arms, |this, index| match &arms[index].guard {
            Some(condition) => this.condition(condition),
            None => Ok(Bit::Constant(true)),
        })
    }

    fn case_statement(
        &mut self,
        selector: &'a Expression,
        arms: &'a [Arm<Vec<Expression>>],
    ) -> Result<()> {
        let selector = self.value(selector, None)?;
        self.first_matching_arm(arms, |this, index| {
            // VHDL demands that the choices cover every value, so the last arm needs no test.
            if index + 1 == arms.len() {
                return Ok(Bit::Constant(true));
            }
            let mut any_matches = Bit::Constant(false);
            for choice in &arms[index].guard {
                let matches = this.at_line(choice.line, |this| this.matches(&selector, choice))?;
                any_matches = this.compute_bit(Operation::Or, any_matches, matches)?;
            }
            Ok(any_matches)
        })
    }

    /// Whether the selector of a `case` matches a choice: a value, a range or `others`.
    fn matches(&mut self, selector: &Value, choice: &'a Expression) -> Result<Bit<NodeId>> {
        if let Form::Others = *choice.form {
            return Ok(Bit::Constant(true));
        }
        if !self.is_range(choice) {
            let value = self.value(choice, Some(&selector.ty))?;
            return self.relation("=", selector, &value);
        }

        let range = self.range(choice)?;
        let number = selector.as_integer()?;
        let from_low = self.compare(">=", &number, &Number::constant(range.low()))?;
        let up_to_high = self.compare("<=", &number, &Number::constant(range.high()))?;
        self.compute_bit(Operation::And, from_low, up_to_high)
    }

    /// Lowers a chain of branches that runs the first arm whose test holds.
    ///
    /// `test` lowers the test of the arm with a given index. An arm that constants rule out is not
    /// lowered at all.
    fn first_matching_arm<Guard>(
        &mut self,
        arms: &'a [Arm<Guard>],
        mut test: impl FnMut(&mut Self, usize) -> Result<Bit<NodeId>>,
    ) -> Result<()> {
        let mut arm_ends = Vec::new();
        for (index, arm) in arms.iter().enumerate() {
            let holds = test(self, index)?;
            if holds == Bit::Constant(false) {
                continue;
            }
            let otherwise = self.fork(holds);
            self.statements(&arm.body)?;

            let Some(otherwise) = otherwise else { break };
            arm_ends.extend(self.suspend());
            self.join([otherwise]);
        }
        self.join(arm_ends);
        Ok(())
    }
}
