//! Tells a handshake on a clock from RTL.
//!
//! Synthesis may put any number of clock cycles between two waits. A process that counts on running
//! at every clock edge would then miss edges, as a counter would miss counts. So a wait for an edge
//! is accepted only as a part of a handshake, in which the other side waits for the process:
//!
//! - It waits for the port `start` to be 1.
//! - Or it waits for one level of a signal whose other level the process waits for too, and the
//!   process drives a bit with which it can answer.

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{Error, Result};

use super::state::{AwaitedEdge, Driver, Level, Lowering, SeenWait};
use crate::graph::{Kind, NodeId};

/// The error for a process that needs its clock cycles to be kept.
pub(super) fn is_rtl(reason: &str) -> Error {
    Error::unsupported(format!("{reason}, so it is RTL and not behaviour")).remedy(
        "synthesise it to Verilog, as `ghdl --synth --out=verilog` does, and use `bistro read`; \
         or wait for a handshake, as in `wait until start = '1'`",
    )
}

/// Whether a name in lower case suggests a clock, as `ck` and `bus_clk2` do.
fn suggests_clock(name: &str) -> bool {
    let mut words = name.split('_').map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    words.next_back().is_some_and(|last| ["ck", "clk", "clock"].contains(&last))
}

impl Lowering<'_> {
    /// Records the wait on `line`, which ends when `holds` is 1.
    pub(super) fn record_wait(&mut self, line: usize, holds: Bit<NodeId>, is_clocked: bool) {
        let levels = self.necessary_levels(holds);
        let edge_signal = self.edge_asked_for.take().and_then(|bit| self.as_level(bit)?.source());
        let other_clock = (levels.iter().filter_map(|level| level.source()))
            .find(|&signal| suggests_clock(&self.signals[signal].name.to_lowercase()));
        let edge = match edge_signal.or(other_clock) {
            Some(signal) => Some(AwaitedEdge::Signal(signal)),
            None => is_clocked.then_some(AwaitedEdge::Clock),
        };
        self.seen_waits.push(SeenWait { line, levels, edge });
    }

    /// The levels of signals that `holds` is an AND of, among other things.
    fn necessary_levels(&self, holds: Bit<NodeId>) -> Vec<Level> {
        let mut levels = Vec::new();
        let mut visited = Vec::new();
        let mut pending = vec![holds];
        while let Some(bit) = pending.pop() {
            levels.extend(self.as_level(bit));
            if let Bit::Of { source, index, inverted: false } = bit
                && let Kind::Operation(Operation::And, operands) = &self.graph.nodes[source].kind
                && !visited.contains(&bit)
            {
                visited.push(bit);
                pending.extend(operands.iter().map(|operand| operand[usize::from(index)]));
            }
        }
        levels
    }

    /// The level that makes `bit` 1, if it is wired straight from a signal.
    fn as_level(&self, bit: Bit<NodeId>) -> Option<Level> {
        let Kind::Signal(signal) = self.graph.nodes[bit.source()?].kind else { return None };
        Some(bit.substituted(|_, index| Bit::of(signal, index)))
    }

    /// Fails if the process that has been lowered waits for an edge outside a handshake. Returns
    /// the line of its first wait for an edge, if it has one.
    pub(in crate::vhdl) fn check_edge_waits(&self) -> Result<Option<usize>> {
        let mut first_line = None;
        for wait in &self.seen_waits {
            let Some(edge) = wait.edge else { continue };
            let is_eligible = |level: &&Level| match edge {
                AwaitedEdge::Clock => true,
                AwaitedEdge::Signal(signal) => level.source() == Some(signal),
            };
            if !wait.levels.iter().filter(is_eligible).any(|&level| self.is_handshake(level)) {
                let reason = "this process must run at a clock edge that no handshake holds back";
                return Err(is_rtl(reason).at_line(wait.line));
            }
            first_line.get_or_insert(wait.line);
        }
        Ok(first_line)
    }

    fn is_handshake(&self, level: Level) -> bool {
        if let Bit::Of { source, inverted: false, .. } = level
            && self.signals[source].name.eq_ignore_ascii_case("start")
        {
            return true;
        }
        let can_answer = (self.signal_words.iter()).any(|word| {
            matches!(word.driver, Driver::ThisProcess { .. }) && word.initial.len() == 1
        });
        can_answer && self.seen_waits.iter().any(|wait| wait.levels.contains(&(level ^ true)))
    }
}
