//! The area of a design. A library cell has the area that its library gives, and a generic cell is
//! measured in gate equivalents.

use bistro_ir::{Cell, CellKind, Design, FlipFlop, Gate, GateKind};

/// The transistors of a two-input NAND gate in static CMOS, which is one gate equivalent.
const NAND_TRANSISTORS: f64 = 4.0;
/// The transistors of a latch.
const LATCH_TRANSISTORS: usize = 14;
/// The transistors of a flip-flop with no set, reset or scan multiplexer.
const FLIP_FLOP_TRANSISTORS: usize = 24;
/// The transistors that an asynchronous set, or a reset, adds to a flip-flop.
const SET_OR_RESET_TRANSISTORS: usize = 4;
/// The transistors that a built-in scan multiplexer adds to a flip-flop.
const SCAN_TRANSISTORS: usize = 8;

/// The sum of the areas of the design's cells. See [`cell_area`] for the unit.
pub fn area(design: &Design) -> f64 {
    design.netlist.cells().map(|(_, cell)| cell_area(design, cell)).sum()
}

/// The area of one cell. A library cell's area is in the library's unit. A generic cell counts a
/// quarter of its transistors in static CMOS, so that a two-input NAND gate has an area of 1.
pub fn cell_area(design: &Design, cell: &Cell) -> f64 {
    let transistors = match &cell.kind {
        CellKind::Instance(instance) => return design.library[instance.cell].area.into(),
        CellKind::Latch(_) => LATCH_TRANSISTORS,
        CellKind::FlipFlop(flip_flop) => flip_flop_transistors(flip_flop),
        CellKind::Gate(gate) => gate_transistors(gate),
    };
    transistors as f64 / NAND_TRANSISTORS
}

/// The area that has been added to the design, as a percentage to two decimals.
///
/// The base is the area that the first stage recorded in the design's history. If that stage
/// recorded none, the base is `before`.
pub fn area_overhead(design: &Design, before: f64) -> f64 {
    let recorded = design.history.first().and_then(|record| record.stats.get("area")?.as_f64());
    let original = recorded.unwrap_or(before);
    if original > 0.0 { (1e4 * (area(design) / original - 1.0)).round() / 1e2 } else { 0.0 }
}

fn flip_flop_transistors(flip_flop: &FlipFlop) -> usize {
    let controls = [flip_flop.reset, flip_flop.set].iter().flatten().count();
    let scan = if flip_flop.scan.is_some() { SCAN_TRANSISTORS } else { 0 };
    FLIP_FLOP_TRANSISTORS + SET_OR_RESET_TRANSISTORS * controls + scan
}

fn gate_transistors(gate: &Gate) -> usize {
    let inputs = gate.inputs.len();
    match gate.kind {
        GateKind::Zero | GateKind::One | GateKind::Unknown | GateKind::Wire => 0,
        GateKind::Not => 2,
        GateKind::Buf => 4,
        GateKind::Nand | GateKind::Nor => 2 * inputs,
        // A NAND or a NOR gate, and an inverter.
        GateKind::And | GateKind::Or => 2 * inputs + 2,
        // A tree of two-input gates. With one input, the gate counts as an inverter.
        GateKind::Xor | GateKind::Xnor => (10 * (inputs - 1)).max(2),
        GateKind::Tristate => 8,
        GateKind::Mux => 12,
    }
}
