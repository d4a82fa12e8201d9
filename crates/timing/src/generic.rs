//! The delays of generic cells, in nanoseconds. They are round figures of a 130 nm process.

use bistro_ir::{Gate, GateKind};

/// What each reader of a net adds to the delay of its driver.
pub(crate) const PER_READER: f32 = 0.01;
/// From the clock of a flip-flop or a latch to its output, and through an open latch.
pub(crate) const CLOCK_TO_OUTPUT: f32 = 0.25;
pub(crate) const SETUP: f32 = 0.1;
/// Through a multiplexer, also one that is part of a scan flip-flop.
pub(crate) const MULTIPLEXER: f32 = 0.12;

const INVERTER: f32 = 0.03;
const PER_INPUT: f32 = 0.02;
const EXCLUSIVE_OR: f32 = 0.1;

/// A gate's delay with no readers.
pub(crate) fn delay(gate: &Gate) -> f32 {
    let inputs = gate.inputs.len();
    match gate.kind {
        GateKind::Zero | GateKind::One | GateKind::Unknown | GateKind::Wire => 0.0,
        GateKind::Not => INVERTER,
        GateKind::Buf => 2.0 * INVERTER,
        GateKind::Nand | GateKind::Nor => PER_INPUT * inputs as f32,
        GateKind::And | GateKind::Or => PER_INPUT * inputs as f32 + INVERTER,
        GateKind::Xor | GateKind::Xnor => {
            EXCLUSIVE_OR * inputs.next_power_of_two().ilog2().max(1) as f32
        }
        GateKind::Mux | GateKind::Tristate => MULTIPLEXER,
    }
}
