//! Traces signals back through buffers and inverters to the nets at which they start.
//!
//! Every flip-flop on a clock tree is traced through the same buffers. So the result is remembered
//! for each net on the way, which keeps the time linear however deep the tree is.

use std::cell::RefCell;

use bistro_logic::network::{Mode, Signal};
use rustc_hash::FxHashMap;

use crate::pins::NetLiteral;

/// The sources that have been found in one mode, under one rule for where a trace stops.
#[derive(Default)]
pub(super) struct Sources {
    known: RefCell<FxHashMap<Signal, NetLiteral>>,
}

impl Sources {
    /// The last net on the way back from `signal`, or the first net for which `stops_at` holds. A
    /// signal that starts inside a cell, before any net, has none.
    pub(super) fn trace(
        &self,
        mode: &Mode,
        signal: Signal,
        stops_at: impl Fn(Signal) -> bool,
    ) -> Option<NetLiteral> {
        let mut known = self.known.borrow_mut();
        let mut way = Vec::new();
        let mut source = None;
        for signal in mode.repeated(signal) {
            let Some(net) = mode.network().net(signal.node()) else { continue };
            if let Some(&earlier) = known.get(&signal) {
                source = Some(earlier);
                break;
            }
            // Each net is first taken for its own source, which ends a walk round a loop.
            let literal = NetLiteral { net, inverted: signal.is_inverted() };
            known.insert(signal, literal);
            way.push(signal);
            source = Some(literal);
            if stops_at(signal) {
                break;
            }
        }

        let source = source?;
        known.extend(way.into_iter().map(|signal| (signal, source)));
        Some(source)
    }
}
