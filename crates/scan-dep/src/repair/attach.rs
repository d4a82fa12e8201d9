//! Finds where to attach a repair so that one gate serves many pins: as far up their tree of
//! buffers as it can go. This saves area, and keeps the user's clock and reset trees in use during
//! a test.

use std::collections::BTreeMap;

use bistro_ir::{Connectivity, NetId, Terminal};
use bistro_logic::network::Signal;

use crate::rules::Survey;

/// A demand that some pins on one net see another signal in test mode.
pub(super) struct Attachment<S> {
    pub(super) net: NetId,
    /// Names the signal that the pins must see. Only demands for the same signal are merged.
    pub(super) signal: S,
    /// Whether the pins must see the inverse of that signal.
    pub(super) inverted: bool,
    pub(super) readers: Vec<Terminal>,
}

/// Merges equal demands on one net, and moves them towards the root of the tree.
///
/// A demand moves to the input of a buffer, an inverter or an open clock gate when every reader of
/// that cell's output makes the same demand. So no other logic sees the repair. A demand passes a
/// clock gate only if the gate's latch is open while the demanded signal is 0, as a test clock is
/// between its pulses.
pub(super) fn merge<S: Copy + Ord>(
    survey: &Survey,
    demands: Vec<Attachment<S>>,
) -> Vec<Attachment<S>> {
    if demands.is_empty() {
        return demands;
    }
    let connectivity = Connectivity::new(survey.design);

    let mut merged: BTreeMap<(NetId, S, bool), Vec<Terminal>> = BTreeMap::new();
    let mut pending = demands;
    while let Some(Attachment { net, signal, inverted, readers }) = pending.pop() {
        let demanding = merged.entry((net, signal, inverted)).or_default();
        demanding.extend(readers);
        if demanding.len() == connectivity.readers(net).len()
            && let Some(input) = buffer_input(survey, net)
            && !closes_clock_gate(survey, net, inverted ^ input.inverts)
        {
            merged.remove(&(net, signal, inverted));
            let inverted = inverted ^ input.inverts;
            pending.push(Attachment { net: input.net, signal, inverted, readers: vec![input.pin] });
        }
    }

    merged
        .into_iter()
        .map(|((net, signal, inverted), readers)| Attachment { net, signal, inverted, readers })
        .collect()
}

/// Whether a clock gate drives `net`, and has its latch closed while its clock pin is at `level`.
fn closes_clock_gate(survey: &Survey, net: NetId, level: bool) -> bool {
    let clock_pin = survey.clock_gate_of(net).and_then(|gate| survey.clock_pin(gate.cell));
    clock_pin.is_some_and(|pin| pin.control.active_high != level)
}

/// The input of a cell that acts as a buffer or an inverter.
struct BufferInput {
    pin: Terminal,
    /// The net on that pin.
    net: NetId,
    /// Whether the cell acts as an inverter.
    inverts: bool,
}

/// The input that the driver of `net` repeats in test mode, if the driver only repeats one input
/// and a repair may go in front of it.
fn buffer_input(survey: &Survey, net: NetId) -> Option<BufferInput> {
    let network = survey.network;
    let cell = &survey.design.netlist[survey.driver(net)?];
    let has_other_outputs = cell.outputs(&survey.design.library).count() > 1;
    if cell.dont_touch || has_other_outputs || survey.is_on_latch(net) {
        return None;
    }

    // Walk back through the nodes inside the cell, as far as the next net.
    let mut reader = Signal::from(net);
    for signal in survey.capture.repeated(reader).skip(1) {
        if let Some(net) = network.net(signal.node()) {
            let fanins = network.fanins(reader.node());
            let position = fanins.iter().position(|fanin| fanin.node() == signal.node())?;
            let pin = network.terminal(reader.node(), position)?;
            return Some(BufferInput { pin, net, inverts: signal.is_inverted() });
        }
        reader = signal;
    }
    None
}
