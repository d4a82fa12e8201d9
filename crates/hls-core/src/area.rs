//! Measures the real area of a binding by building its gates.
//!
//! Avra's costs know nothing of widths, constants or the controller, so two bindings of equal cost
//! can differ a lot in area. This measure chooses among a binder's final results.

use bistro_logic::data_path::Web;
use bistro_logic::fsm::Encoding;

use crate::assemble::{Holding, assemble};
use crate::assembly::Assembly;
use crate::bind::BoundProcess;
use crate::components::Component;
use crate::cost::scan_equations;
use crate::gates::{self, ControllerStyle};
use crate::graph::Behaviour;
use crate::options::Binder;

/// The gate equivalents by which one bit of a CBILBO, with its second rank, exceeds one of a BILBO.
const CBILBO_EXTRA_PER_BIT: f64 = 9.5;
/// The cell units of Avra's table 5-1 in one gate equivalent.
const CELL_UNITS_PER_GATE: f64 = 4.0;

/// The gate equivalents of a design of one process, with the test logic that `binder` is meant for.
pub(crate) fn area_with_test_logic(
    behaviour: &Behaviour,
    library: &[Component],
    bound: &BoundProcess,
    binder: Binder,
) -> f64 {
    let assembly = assemble(behaviour, std::slice::from_ref(bound), library, Holding::WhereNeeded);
    let test_logic = test_logic_area(&assembly, binder);

    // Binary state codes take no search, and serve well enough for a comparison.
    let is_orthogonal = binder == Binder::Orthogonal;
    let style = ControllerStyle { encoding: Encoding::Binary, seed: 1, is_orthogonal };
    test_logic + bistro_timing::area(&gates::build(assembly, style))
}

/// Estimates the part of the test logic's area that depends on the binding.
fn test_logic_area(Assembly { design, path, .. }: &Assembly, binder: Binder) -> f64 {
    match binder {
        Binder::Ralloc => path
            .register_ids()
            .filter(|&id| path.is_self_adjacent(id))
            .map(|id| CBILBO_EXTRA_PER_BIT * path[id].input.width() as f64)
            .sum(),
        Binder::Orthogonal => scan_equations(path, &Web::of(path, &design.netlist))
            .iter()
            .zip(&path.registers)
            .map(|(equation, register)| equation.cost(register.input.width()))
            .map(|cell_units| cell_units as f64 / CELL_UNITS_PER_GATE)
            .sum(),
        Binder::Plain | Binder::NonScan => 0.0,
    }
}
