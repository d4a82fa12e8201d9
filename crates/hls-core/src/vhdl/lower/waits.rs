//! Lowers `wait` statements, each into a block that repeats until the process wakes.
//!
//! In VHDL no time passes between two waits, but the hardware may take many cycles. To behave
//! alike, it samples the other signals when it wakes, and changes all its own signals together when
//! it comes to the next wait.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::cycle_timing::is_rtl;
use super::names::undeclared;
use super::state::{ClockUse, Driver, Lowering, Meaning, Visibility};
use crate::graph::{BlockId, Edge, NodeId, Word};
use crate::limits;
use crate::vhdl::ast::{Expression, Wait};

/// The exit of a waiting block that is taken when the wait ends.
const WAKING_EXIT: usize = 1;

/// Whether the process has run before it comes to a wait.
#[derive(Clone, Copy)]
pub(super) enum Round {
    /// The wait follows reset, so there is no result to drive yet.
    First,
    Later,
}

/// The condition of a `wait`, lowered once.
struct WaitCondition {
    holds: Bit<NodeId>,
    /// Whether it asks for the clock, so that the hardware tests it at every rising edge.
    is_clocked: bool,
}

/// A block that repeats until a bit is 1.
struct WaitBlock {
    block: BlockId,
    ends: Bit<NodeId>,
}

/// The error for using the clock as register-transfer level code does.
fn not_behaviour() -> Error {
    is_rtl("this reads a clock or an edge outside a `wait`")
}

impl<'a> Lowering<'a> {
    /// The level of the clock. The hardware tests a condition at rising edges, so it is always 1.
    pub(super) fn clock_level(&mut self) -> Result<Bit<NodeId>> {
        if self.clock_use == ClockUse::Forbidden {
            return Err(not_behaviour());
        }
        self.clock_use = ClockUse::Seen;
        Ok(Bit::Constant(true))
    }

    /// The level of a signal whose edge is asked for. The wait itself looks for the change.
    pub(super) fn level_after_edge(&mut self, signal: &'a Expression) -> Result<Bit<NodeId>> {
        if self.clock_use == ClockUse::Forbidden {
            return Err(not_behaviour());
        }
        let level = self.condition(signal)?;
        if self.reads_live_signals && level.source().is_some() {
            self.edge_asked_for = Some(level);
        }
        Ok(level)
    }

    pub(super) fn wait_statement(&mut self, wait: &'a Wait, round: Round) -> Result<()> {
        if self.call.is_some() {
            return Err(Error::invalid("a function cannot wait").remedy("wait in the process"));
        }
        match &wait.until {
            Some(condition) if self.block.is_some() => self.wait_until(&wait.on, condition, round),
            _ => self.wait_for_change(&wait.on, round),
        }
    }

    /// Lowers `wait on SIGNALS until CONDITION`, where `on` may be empty.
    fn wait_until(&mut self, on: &[String], condition: &'a Expression, round: Round) -> Result<()> {
        self.commit_signals();
        let WaitCondition { holds: held, is_clocked } = self.wait_condition(condition)?;
        if !is_clocked && !on.is_empty() {
            let cause = "`wait on` with `until` is in Bistro's subset only for the clock";
            return Err(Error::unsupported(cause).remedy("leave out one of the two"));
        }

        // VHDL waits for the condition to become true. So if it held when the process last woke,
        // and still holds, the process must first wait for it to fail.
        if !is_clocked && held != Bit::Constant(false) {
            let holds = self.holds_now(condition)?;
            let still_holds = self.compute_bit(Operation::And, held, holds)?;
            let has_failed = self.fork(still_holds);
            self.add_wait_block(round, |this| Ok(this.holds_now(condition)? ^ true))?;
            self.join(has_failed);
        }

        self.wait_and_sample(round, |this| match this.holds_now(condition)? {
            Bit::Constant(false) if is_clocked => {
                let cause = "this waits for something other than the clock's rising edge";
                Err(is_rtl(cause))
            }
            holds => {
                this.record_wait(condition.line, holds, is_clocked);
                Ok(holds)
            }
        })
    }

    /// Lowers the condition of a wait, which may ask for the clock.
    fn wait_condition(&mut self, condition: &'a Expression) -> Result<WaitCondition> {
        self.clock_use = ClockUse::Allowed;
        let holds = self.condition(condition)?;
        let is_clocked = self.clock_use == ClockUse::Seen;
        self.clock_use = ClockUse::Forbidden;
        Ok(WaitCondition { holds, is_clocked })
    }

    /// Lowers the condition of a wait on the signals as they are in this clock cycle.
    fn holds_now(&mut self, condition: &'a Expression) -> Result<Bit<NodeId>> {
        self.reads_live_signals = true;
        let holds = self.wait_condition(condition)?.holds;
        self.reads_live_signals = false;
        Ok(holds)
    }

    /// Lowers `wait on SIGNALS`: the process wakes when one differs from its last sample.
    pub(super) fn wait_for_change(&mut self, names: &[String], round: Round) -> Result<()> {
        let mut watched = Vec::new();
        for name in names {
            watched.extend(self.sampled_and_live_words(name)?);
        }
        self.commit_signals();

        self.wait_and_sample(round, |this| {
            let mut any_changed = Bit::Constant(false);
            for (sampled, live) in watched {
                let is_same = this.compute(Operation::Equal, sampled, live)?[0];
                any_changed = this.compute_bit(Operation::Or, any_changed, is_same ^ true)?;
            }
            Ok(any_changed)
        })
    }

    /// For each word of a signal that something else drives, its last sample and its live value.
    fn sampled_and_live_words(&self, name: &str) -> Result<Vec<(Word, Word)>> {
        if let Some(Meaning::Clock) = self.meaning(name) {
            return Err(not_behaviour());
        }
        let mut words = Vec::new();
        for word in self.signal_words.iter().filter(|word| word.name == name) {
            let Driver::Outside { live } = &word.driver else {
                let cause = format!("the process wakes itself through `{name}`");
                return Err(Error::unsupported(cause).remedy("use a variable and a loop"));
            };
            words.push((self.contents[word.location].clone(), live.clone()));
        }
        if words.is_empty() { Err(undeclared(name)) } else { Ok(words) }
    }

    /// Waits until the bit that `wakes` computes is 1, and samples the other signals in that cycle.
    pub(super) fn wait_and_sample(
        &mut self,
        round: Round,
        wakes: impl FnOnce(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<()> {
        let Some(wait) = self.add_wait_block(round, wakes)? else { return Ok(()) };
        let Some(awake) = self.block else { return Ok(()) };

        // The bit that ends the wait is known to be 1 then, so it needs no register.
        let on_waking = |&bit: &Bit<NodeId>| match bit {
            _ if bit == wait.ends => Bit::Constant(true),
            _ if bit == wait.ends ^ true => Bit::Constant(false),
            _ => bit,
        };
        for word in &self.signal_words {
            let location = &self.locations[word.location];
            if let Driver::Outside { live } = &word.driver
                && location.is_mutable
            {
                let edge = &mut self.graph.blocks[wait.block].exits[WAKING_EXIT];
                edge.arguments.push(live.iter().map(on_waking).collect());
                self.contents[word.location] =
                    self.graph.add_parameter(awake, &location.name, live.len());
            }
        }
        self.spend(limits::STEPS_PER_PARAMETER * self.signal_words.len())
    }

    /// Adds a block that repeats until the bit that `ends` computes is 1, and goes on after it.
    ///
    /// Returns `None`, and does nothing, if no path is present.
    fn add_wait_block(
        &mut self,
        round: Round,
        ends: impl FnOnce(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<Option<WaitBlock>> {
        let Some(entry) = self.suspend() else { return Ok(None) };
        // A held input may change during the wait, so a variable that is wired from one is stored.
        let stored: Vec<_> = (0..self.locations.len())
            .filter(|&location| self.is_wired_from_input(location))
            .collect();
        let block = self.open_block(&stored);
        self.add_edge(&entry, block, &stored);

        let ends = ends(self)?;
        if self.graph.blocks.keys().next_back() != Some(block) {
            let cause = "the condition of a wait calls a function that branches";
            return Err(Error::unsupported(cause).remedy("write the condition as one expression"));
        }
        match round {
            Round::First => self.drive_outputs(block, &[Visibility::Always]),
            Round::Later => {
                self.drive_outputs(block, &[Visibility::Always, Visibility::WhileWaiting])
            }
        }

        let kept = stored.iter().map(|&location| self.contents[location].clone()).collect();
        let after = self.open_block(&[]);
        let waiting = &mut self.graph.blocks[block];
        waiting.is_wait = true;
        waiting.condition = Some(ends);
        waiting.exits =
            vec![Edge { to: block, arguments: kept }, Edge { to: after, arguments: Vec::new() }];
        Ok(Some(WaitBlock { block, ends }))
    }

    /// Whether a variable's or a signal's location holds bits that come straight from a port.
    fn is_wired_from_input(&self, location: usize) -> bool {
        let mut sources = self.contents[location].iter().filter_map(|bit| bit.source());
        self.locations[location].is_mutable && sources.any(|node| self.graph.is_signal(node))
    }
}
