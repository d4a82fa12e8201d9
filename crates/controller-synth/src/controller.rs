//! A synthesised controller, and the figures of its size.

use bistro_ir::Design;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Fsm, Implementation};
use serde::Serialize;

/// A controller as gates, with the state table and the logic that they were made from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Controller {
    /// The controller's gates, as a design of their own.
    pub design: Design,
    /// The figures of its size.
    pub size: Size,
    /// The state table, and the code on the mode inputs that chooses each of its modes. It is
    /// `None` for the separate baseline of COMPOSER and OMEN, which is several machines.
    pub table: Option<(Fsm, Codes)>,
    /// The state codes and the minimised logic. It is `None` if there is no table, and for one-hot
    /// merging, which builds its gates directly.
    pub logic: Option<Implementation>,
    /// The machine that a drawing shows, if that has more states than the table.
    pub(crate) drawing: Option<Fsm>,
}

/// The size of a controller, by several measures.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// The number of states.
    pub states: usize,
    /// The rows of the state table. For one-hot merging, the arcs of the state graph, including
    /// those from the state Head and to the state Tail.
    pub edges: usize,
    /// The rows that are left after symbolic minimisation, before the states have codes.
    pub implicants: usize,
    /// The product terms of the two-level logic, after the states have codes.
    pub product_terms: usize,
    /// The literals of the factored, multi-level logic.
    pub literals: usize,
    /// For one-hot merging, the number of two-input gates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gates: Option<usize>,
    /// The number of flip-flops.
    pub flip_flops: usize,
    /// The area in gate equivalents, including the flip-flops and the reset logic.
    pub area: f64,
}

impl Size {
    /// The flip-flops and the area of a design. All other figures are 0.
    pub(crate) fn of_gates(design: &Design) -> Self {
        Self {
            flip_flops: design.flip_flops().count(),
            area: bistro_timing::area(design),
            ..Self::default()
        }
    }
}

impl Controller {
    /// Builds the gates of a machine that is encoded and minimised.
    pub(crate) fn new(fsm: &Fsm, logic: &Implementation) -> Self {
        let design = logic.to_design(fsm);
        let size = Size {
            states: fsm.states.len(),
            edges: fsm.transitions.len(),
            implicants: logic.implicants,
            product_terms: logic.cover.cubes.len(),
            literals: logic.factored.literals(),
            ..Size::of_gates(&design)
        };
        Self {
            design,
            size,
            table: Some((fsm.clone(), logic.modes.clone())),
            logic: Some(logic.clone()),
            drawing: None,
        }
    }
}
