//! The real area of a binding, which knows of widths, constants and the controller, as Avra's costs do not.

use bistro_logic::data_path::Web;
use bistro_logic::fsm::Encoding;

use crate::Binder;
use crate::assemble::assemble;
use crate::bind::Bound;
use crate::components::Component;
use crate::cost::equations;
use crate::gates::{self, Style};
use crate::graph::Behaviour;

/// What a bit of a CBILBO adds to one of a BILBO.
const SECOND_FLIP_FLOP: f64 = 9.5;

/// The gate equivalents of a design of one process, with the test logic that the binder is for.
pub(crate) fn price(
    behaviour: &Behaviour,
    library: &[Component],
    bound: &Bound,
    binder: Binder,
) -> f64 {
    let assembly = assemble(behaviour, std::slice::from_ref(bound), library, false);
    let (path, web) = (&assembly.path, Web::of(&assembly.path, &assembly.design.netlist));
    let test: f64 = match binder {
        Binder::Ralloc => path
            .register_ids()
            .filter(|&id| path.is_self_adjacent(id))
            .map(|id| SECOND_FLIP_FLOP * path[id].input.width() as f64)
            .sum(),
        Binder::Orthogonal => equations(path, &web)
            .iter()
            .zip(&path.registers)
            .map(|(equation, register)| equation.cost(register.input.width()) as f64 / 4.0)
            .sum(),
        Binder::Plain | Binder::NonScan => 0.0,
    };
    test + bistro_timing::area(&gates::build(
        assembly,
        Style { encoding: Encoding::Binary, seed: 1, is_orthogonal: binder == Binder::Orthogonal },
    ))
}
