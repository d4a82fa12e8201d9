//! The area of a design: the library's, or gate equivalents for generic cells.

use bistro_ir::{Cell, CellKind, Design, GateKind};

/// The sum of the cells' areas. A generic cell counts a quarter of its transistors in static CMOS,
/// so that a two-input NAND is 1.
pub fn area(design: &Design) -> f64 {
    design.netlist.cells().map(|(_, cell)| cell_area(design, cell)).sum()
}

/// The area of one cell.
pub fn cell_area(design: &Design, cell: &Cell) -> f64 {
    let transistors = match &cell.kind {
        CellKind::Instance(instance) => return design.library[instance.cell].area.into(),
        CellKind::Latch(_) => 14,
        CellKind::FlipFlop(ff) => {
            let controls = [ff.reset, ff.set].iter().flatten().count();
            24 + 4 * controls + if ff.scan.is_some() { 8 } else { 0 }
        }
        CellKind::Gate(gate) => match gate.kind {
            GateKind::Zero | GateKind::One | GateKind::Unknown | GateKind::Wire => 0,
            GateKind::Not => 2,
            GateKind::Buf => 4,
            GateKind::Nand | GateKind::Nor => 2 * gate.inputs.len(),
            GateKind::And | GateKind::Or => 2 * gate.inputs.len() + 2,
            GateKind::Xor | GateKind::Xnor => (10 * (gate.inputs.len() - 1)).max(2),
            GateKind::Tristate => 8,
            GateKind::Mux => 12,
        },
    };
    transistors as f64 / 4.0
}

/// All that has been added, as a percentage of the area that the first stage recorded, or else of `before`.
pub fn area_overhead(design: &Design, before: f64) -> f64 {
    let original = design
        .history
        .first()
        .and_then(|record| record.stats.get("area")?.as_f64())
        .unwrap_or(before);
    if original > 0.0 { (1e4 * (area(design) / original - 1.0)).round() / 1e2 } else { 0.0 }
}
