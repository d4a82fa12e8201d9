//! Lowers whole processes: as a function that runs at each `start`, as a process that runs for
//! ever, or as mere wires.

use bistro_ir::Result;
use bistro_ir::data_path::Bit;

use super::state::{Driver, Lowering};
use super::waits::Round;
use crate::graph::{Kind, NodeId, SignalId, Wire};
use crate::options::Inputs;
use crate::vhdl::ast::{Action, Process, Statement};

impl<'a> Lowering<'a> {
    /// Lowers a loop that waits for `start`, and then runs each of the processes once, in order.
    pub(in crate::vhdl) fn run_at_each_start(
        &mut self,
        processes: &[&'a Process],
        start: SignalId,
        inputs: Inputs,
    ) -> Result<()> {
        if inputs == Inputs::Held {
            self.read_inputs_directly();
        }
        let start = self.add_live_word(start)[0];

        // Variables keep their values between runs, so they are declared outside the loop. The
        // names of each process are put aside until its turn.
        let shared_names = self.scope.len();
        let mut private_names = Vec::new();
        for process in processes {
            self.declare_all(&process.declarations)?;
            private_names.push(self.scope.split_off(shared_names));
        }

        self.wait_and_sample(Round::First, |_| Ok(start))?;
        self.repeat(|this| {
            for (process, names) in processes.iter().zip(private_names) {
                this.scope.extend(names);
                this.statements(&process.body)?;
                this.scope.truncate(shared_names);
                this.commit_signals();
            }
            this.wait_and_sample(Round::Later, |_| Ok(start))
        })
    }

    /// Makes every read of an input a read of the port itself, so that no wait samples it.
    fn read_inputs_directly(&mut self) {
        for word in &self.signal_words {
            if let Driver::Outside { live } = &word.driver {
                self.contents[word.location] = live.clone();
                self.locations[word.location].is_mutable = false;
            }
        }
    }

    /// Lowers a process that starts again whenever it comes to its end.
    ///
    /// The statements up to and including its first wait are lowered twice: once after reset, and
    /// once at the end of the loop. So what is a constant in either place stays a constant there.
    pub(in crate::vhdl) fn run_forever(&mut self, process: &'a Process) -> Result<()> {
        self.declare_all(&process.declarations)?;
        let is_wait = |statement: &Statement| matches!(statement.action, Action::Wait(_));
        let first_wait = process.body.iter().position(is_wait);
        if first_wait.is_none() && process.sensitivity.is_none() {
            // Every wait is inside a branch or a loop, so the body cannot be split at one.
            return self.repeat(|this| this.statements(&process.body));
        }

        let after_wait = first_wait.map_or(&[][..], |index| &process.body[index + 1..]);
        self.run_into_first_wait(process, first_wait, Round::First)?;
        self.repeat(|this| {
            this.statements(after_wait)?;
            this.run_into_first_wait(process, first_wait, Round::Later)
        })
    }

    /// Lowers a process's body up to and including the wait at the index `first_wait`. If that is
    /// `None`, the wait is the one that the sensitivity list implies at the end.
    fn run_into_first_wait(
        &mut self,
        process: &'a Process,
        first_wait: Option<usize>,
        round: Round,
    ) -> Result<()> {
        let (before, rest) = process.body.split_at(first_wait.unwrap_or(process.body.len()));
        self.statements(before)?;
        match rest.first() {
            Some(Statement { line, action: Action::Wait(wait) }) => {
                self.at_line(*line, |this| this.wait_statement(wait, round))
            }
            _ => self.wait_for_change(&self.sensitivity_list(process), round),
        }
    }

    /// The signals that wake a process. For `process (all)`, they are the others' signals it reads.
    fn sensitivity_list(&self, process: &Process) -> Vec<String> {
        if let Some(names) = &process.sensitivity
            && !names.is_empty()
        {
            return names.clone();
        }
        let is_signal = |name: &&String| self.signal_words.iter().any(|word| word.name == **name);
        process.reads.difference(&process.writes).filter(is_signal).cloned().collect()
    }

    /// The wires that a concurrent assignment makes, or `None` if it has an operation or a branch.
    pub(in crate::vhdl) fn assignment_as_wires(
        &mut self,
        assignment: &'a Process,
    ) -> Result<Option<Vec<Wire>>> {
        self.reads_live_signals = true;
        self.statements(&assignment.body)?;
        let graph = &self.graph;
        if graph.blocks.len() > 1 || !graph.blocks[graph.entry].operations.is_empty() {
            return Ok(None);
        }

        let signal_bit = |node: NodeId, index| match graph.nodes[node].kind {
            Kind::Signal(signal) => Bit::of(signal, index),
            _ => unreachable!("a graph with no operation and no branch has only signals"),
        };
        let mut wires = Vec::new();
        for word in &self.signal_words {
            if let Driver::ThisProcess { next } = word.driver {
                let wiring = self.contents[next].substituted(signal_bit);
                wires.push(Wire { signal: word.signal, wiring });
            }
        }
        Ok(Some(wires))
    }
}
