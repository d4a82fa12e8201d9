//! The delays of generic cells, in nanoseconds. They are round figures for a 130 nm process.

use bistro_ir::{Gate, GateKind};

/// The delay that each reader of a net adds to the net's driver.
pub(crate) const PER_READER: f32 = 0.01;
/// The delay from the clock of a flip-flop or a latch to its output, and through an open latch.
pub(crate) const CLOCK_TO_OUTPUT: f32 = 0.25;
/// The set-up time of a flip-flop or a latch.
pub(crate) const SETUP: f32 = 0.1;
/// The delay of a multiplexer, including the multiplexer inside a scan flip-flop.
pub(crate) const MULTIPLEXER: f32 = 0.12;

/// The delay of an inverter. A buffer counts as two, and an AND or an OR gate includes one.
const INVERTER: f32 = 0.03;
/// The delay of a NAND or a NOR gate for each of its inputs.
const PER_INPUT: f32 = 0.02;
/// The delay of a two-input XOR gate. A wider gate is a balanced tree of these.
const XOR_LEVEL: f32 = 0.1;

/// The delay of a gate whose output has no readers.
pub(crate) fn delay(gate: &Gate) -> f32 {
    let inputs = gate.inputs.len();
    match gate.kind {
        GateKind::Zero | GateKind::One | GateKind::Unknown | GateKind::Wire => 0.0,
        GateKind::Not => INVERTER,
        GateKind::Buf => 2.0 * INVERTER,
        GateKind::Nand | GateKind::Nor => PER_INPUT * inputs as f32,
        GateKind::And | GateKind::Or => PER_INPUT * inputs as f32 + INVERTER,
        GateKind::Xor | GateKind::Xnor => {
            let levels = inputs.next_power_of_two().ilog2().max(1);
            XOR_LEVEL * levels as f32
        }
        GateKind::Mux | GateKind::Tristate => MULTIPLEXER,
    }
}
