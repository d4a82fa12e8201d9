//! Parses the concurrent statements of an architecture. Each becomes a process.

use bistro_ir::Result;

use super::cursor::Parser;
use crate::vhdl::ast::{Action, Process, Statement, Wait};
use crate::vhdl::errors::{invalid, outside_subset};

impl Parser {
    /// Parses a process or a concurrent assignment. An assertion is skipped, and gives `None`.
    pub(super) fn concurrent_statement(&mut self) -> Result<Option<Process>> {
        self.label()?;
        let line = self.line();
        if self.is_at_structure() {
            let construct = "structure (an instance, a generate or a block)";
            let remedy = "write the behaviour as processes, with functions and loops";
            return Err(outside_subset(line, construct, remedy));
        }
        if self.take("assert") {
            self.skip_past_semicolon()?;
            return Ok(None);
        }

        self.process = Process { line, ..Process::default() };
        if self.take("process") {
            self.process_statement()?;
        } else {
            self.process.body = vec![Statement { line, action: self.assignment()? }];
            self.process.sensitivity = Some(Vec::new());
            self.process.is_assignment = true;
        }
        Ok(Some(std::mem::take(&mut self.process)))
    }

    fn is_at_structure(&self) -> bool {
        let is_component_name = self.is_ahead(1, "port") || self.is_ahead(1, "generic");
        is_component_name || self.is_at_any(&["entity", "component", "for", "if", "block"])
    }

    /// Parses a process into `self.process`, after the word `process`.
    fn process_statement(&mut self) -> Result<()> {
        if self.take("(") {
            let names = if self.take("all") {
                Vec::new()
            } else {
                self.list(",", Self::name_that_is_read)?
            };
            self.process.sensitivity = Some(names);
            self.expect(")")?;
        }
        self.take("is");
        self.process.declarations = self.declarations()?;
        self.expect("begin")?;
        self.process.body = self.statements()?;
        self.end_statement("process")?;

        let process = &mut self.process;
        let has_waits = process.waits > 0;
        if process.sensitivity.is_some() == has_waits {
            let cause = "a process needs either a sensitivity list or waits";
            return Err(invalid(process.line, cause, "give it one of the two"));
        }
        if process.waits == 1 {
            turn_wait_into_sensitivity_list(process);
        }
        Ok(())
    }
}

/// Replaces a process's only `wait` by a sensitivity list, if it is a `wait on` that comes first or
/// last in the body.
fn turn_wait_into_sensitivity_list(process: &mut Process) {
    let last = process.body.len().saturating_sub(1);
    for index in [0, last] {
        if let Some(statement) = process.body.get(index)
            && let Action::Wait(Wait { on, until: None }) = &statement.action
            && !on.is_empty()
        {
            process.sensitivity = Some(on.clone());
            process.body.remove(index);
        }
    }
}
