//! Processes and their waits.
//!
//! In VHDL no time passes between two waits. So the hardware samples the signals when it wakes, and
//! changes its own together when it comes to the next wait.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::names::unknown;
use super::{Lowering, Meaning};
use crate::graph::{Edge, Kind, NodeId, SignalId, Wire, Word};
use crate::vhdl::ast::{Action, Expression, Process, Wait};

fn rtl() -> Error {
    Error::new("this reads a clock or an edge outside a `wait`, so it is RTL and not behaviour")
        .remedy("write `wait until rising_edge(clk)`, or synthesise it to a netlist and use `bistro read`")
}

impl<'a> Lowering<'a> {
    /// Runs processes in this order at each `start`.
    pub(in crate::vhdl) fn function(
        &mut self,
        processes: &[&'a Process],
        start: SignalId,
        samples: bool,
    ) -> Result<()> {
        for pin in self.pins.iter().filter(|_| !samples) {
            if let Err(present) = &pin.other {
                (self.words[pin.cell], self.cells[pin.cell].changes) = (present.clone(), false);
            }
        }
        let (outer, start) = (self.scope.len(), self.present(start)[0]);
        let mut scopes = Vec::new();
        for process in processes {
            self.declare_all(&process.declarations)?;
            scopes.push(self.scope.split_off(outer));
        }
        self.poll(false, |_| Ok(start))?;
        self.repeat(|this| {
            for (process, scope) in processes.iter().zip(scopes) {
                this.scope.extend(scope);
                this.statements(&process.body)?;
                this.scope.truncate(outer);
                this.commit();
            }
            this.poll(true, |_| Ok(start))
        })
    }

    /// Runs a process for ever. What precedes its first wait is lowered twice, once for reset and once
    /// for the later rounds, so that the constants of either stay constants.
    pub(in crate::vhdl) fn process(&mut self, process: &'a Process) -> Result<()> {
        self.declare_all(&process.declarations)?;
        let first =
            process.body.iter().position(|statement| matches!(statement.action, Action::Wait(_)));
        let (before, rest) = process.body.split_at(first.unwrap_or(process.body.len()));
        let lead = |this: &mut Self, shows: bool| {
            this.statements(before)?;
            match (rest.first(), &process.sensitivity) {
                (Some(crate::vhdl::ast::Statement { line, action: Action::Wait(wait) }), _) => {
                    this.at(*line, |this| this.wait(wait, shows))
                }
                (_, Some(names)) if names.is_empty() => {
                    let read = process.reads.iter().filter(|name| {
                        !process.writes.contains(*name)
                            && this.pins.iter().any(|pin| pin.name == **name)
                    });
                    this.wait_for_change(&Vec::from_iter(read.cloned()), shows)
                }
                (_, Some(names)) => this.wait_for_change(names, shows),
                _ => Ok(()),
            }
        };
        if first.is_some() || process.sensitivity.is_some() {
            lead(self, false)?;
        }
        self.repeat(|this| {
            this.statements(rest.get(1..).unwrap_or_default()).and_then(|()| lead(this, true))
        })
    }

    /// What a concurrent assignment makes of the signals, if it is only wiring.
    pub(in crate::vhdl) fn wires(&mut self, process: &'a Process) -> Result<Option<Vec<Wire>>> {
        self.polls = true;
        self.statements(&process.body)?;
        if self.graph.blocks.len() > 1 || !self.graph.blocks[self.graph.entry].operations.is_empty()
        {
            return Ok(None);
        }
        let signal = |node: NodeId, index| {
            if let Kind::Signal(signal) = self.graph.nodes[node].kind {
                Bit::of(signal, index)
            } else {
                unreachable!("there are only signals")
            }
        };
        Ok(Some(
            self.pins
                .iter()
                .filter_map(|pin| {
                    Some((pin.signal, self.words[*pin.other.as_ref().ok()?].substituted(signal)))
                })
                .collect(),
        ))
    }

    fn commit(&mut self) {
        for pin in &self.pins {
            pin.other.iter().for_each(|&next| self.words[pin.cell] = self.words[next].clone());
        }
    }

    pub(super) fn clock_level(&mut self) -> Result<Bit<NodeId>> {
        *self.clocked.as_mut().ok_or_else(rtl)? = true;
        Ok(Bit::Constant(true))
    }

    /// The level of a signal whose edge is asked for. The wait itself looks for the change.
    pub(super) fn edge(&mut self, signal: &'a Expression) -> Result<Bit<NodeId>> {
        self.clocked.ok_or_else(rtl)?;
        self.condition(signal)
    }

    fn sensed(&mut self, condition: &'a Expression, polls: bool) -> Result<(Bit<NodeId>, bool)> {
        (self.polls, self.clocked) = (polls, Some(false));
        let holds = self.condition(condition)?;
        self.polls = false;
        Ok((holds, self.clocked.take() == Some(true)))
    }

    /// `shows` is false for the wait after reset, when there is no result yet.
    pub(super) fn wait(&mut self, Wait { on, until }: &'a Wait, shows: bool) -> Result<()> {
        if self.returns.is_some() {
            return Err(Error::new("a function cannot wait").remedy("wait in the process"));
        }
        let (Some(condition), Some(_)) = (until, self.block) else {
            return self.wait_for_change(on, shows);
        };
        self.commit();
        let (held, clocked) = self.sensed(condition, false)?;
        let now = |this: &mut Self| this.sensed(condition, true).map(|found| found.0);
        if !clocked && !on.is_empty() {
            return Err(Error::new(
                "`wait on` with `until` is in Bistro's subset only for the clock",
            )
            .remedy("leave out one of the two"));
        } else if !clocked && held != Bit::Constant(false) {
            // It held at the last wake, so it must fail before it can come true.
            let holds = now(self)?;
            let still = self.gate(Operation::And, held, holds)?;
            let free = self.fork(still);
            self.stay(shows, |this| now(this).map(|holds| holds ^ true))?;
            self.join(free);
        }
        self.poll(shows, |this| match now(this)? {
            Bit::Constant(false) if clocked => {
                Err(Error::new("this waits for something other than the clock's rising edge")
                    .remedy("use rising_edge"))
            }
            holds => Ok(holds),
        })
    }

    fn wait_for_change(&mut self, names: &[String], shows: bool) -> Result<()> {
        let mut pairs = Vec::new();
        for name in names {
            let own = Vec::from_iter(self.pins.iter().filter(|pin| pin.name == *name));
            match self.meaning(name) {
                Some(Meaning::Clock) => return Err(rtl()),
                _ if own.is_empty() => return Err(unknown(name)),
                _ if own[0].other.is_ok() => {
                    return Err(Error::new(format!("the process wakes itself through `{name}`"))
                        .remedy("use a variable and a loop"));
                }
                _ => pairs.extend(own.iter().filter_map(|pin| {
                    Some((self.words[pin.cell].clone(), pin.other.clone().err()?))
                })),
            }
        }
        self.commit();
        self.poll(shows, |this| {
            pairs.into_iter().try_fold(Bit::Constant(false), |any, (then, now)| {
                let is_same = this.compute(Operation::Equal, then, now)?[0];
                this.gate(Operation::Or, any, is_same ^ true)
            })
        })
    }

    /// A block that repeats until `ends` holds. Returns the block that leaves it, with that bit.
    fn stay(
        &mut self,
        shows: bool,
        ends: impl FnOnce(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<Option<(crate::graph::BlockId, Bit<NodeId>)>> {
        let Some(entry) = self.suspend() else { return Ok(None) };
        // What repeats a held input must be stored before that input changes.
        let is_passing = |cell: &usize| {
            self.cells[*cell].changes
                && self.words[*cell]
                    .sources()
                    .iter()
                    .any(|&node| matches!(self.graph.nodes[node].kind, Kind::Signal(_)))
        };
        let stored = Vec::from_iter((0..self.cells.len()).filter(is_passing));
        let head = self.open(&stored);
        self.jump(&entry, head, &stored);
        let (ends, blocks) = (ends(self)?, self.graph.blocks.len());
        if head.as_u32() as usize + 1 != blocks {
            return Err(Error::new("the condition of a wait calls a function that branches")
                .remedy("write the condition as one expression"));
        }
        self.show(head, usize::from(!shows));
        let after = self.open(&[]);
        let block = &mut self.graph.blocks[head];
        (block.waits, block.condition, block.exits) =
            (true, Some(ends), [head, after].map(|to| Edge { to, arguments: Vec::new() }).into());
        block.exits[0].arguments = stored.iter().map(|&cell| self.words[cell].clone()).collect();
        Ok(Some((head, ends)))
    }

    /// Stays until `wakes` holds, and then samples the other signals.
    fn poll(
        &mut self,
        shows: bool,
        wakes: impl FnOnce(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<()> {
        let (Some((head, wakes)), Some(after)) = (self.stay(shows, wakes)?, self.block) else {
            return Ok(());
        };
        for pin in self.pins.iter().filter(|pin| self.cells[pin.cell].changes) {
            let Err(present) = &pin.other else { continue };
            let known = |&bit: &Bit<NodeId>| {
                if bit == wakes || bit == wakes ^ true { Bit::Constant(bit == wakes) } else { bit }
            };
            self.graph.blocks[head].exits[1]
                .arguments
                .push(Word::from_iter(present.iter().map(known)));
            let sample = self.graph.add_parameter(after, &self.cells[pin.cell].name, present.len());
            self.words[pin.cell] = sample;
        }
        self.spend(10 * self.pins.len())
    }
}
