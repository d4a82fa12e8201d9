//! What a merge returns: the machine, its baselines, and their figures.

use std::collections::BTreeMap;

use bistro_ir::{Bits, Design};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm, Implementation, StateId};
use cranelift_entity::EntityRef;
use serde::Serialize;

use crate::merger::Merger;

/// One way to build a controller.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Controller {
    /// Its gates.
    pub design: Design,
    /// Its figures.
    pub size: Size,
    /// Its table and the codes of its modes, if it is one machine.
    pub table: Option<(Fsm, Codes)>,
    /// Its codes and its logic, if that was minimised from the table.
    pub logic: Option<Implementation>,
    /// What a drawing shows, if that is more than the table.
    pub(crate) drawing: Option<Fsm>,
}

/// A merged controller beside its baselines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The result.
    pub controller: Controller,
    /// The machines apart, behind a multiplexer.
    pub separate: Controller,
    /// First state merged with first state, second with second, and so on.
    pub first_with_first: Controller,
    /// The figures of all three.
    pub stats: Stats,
}

/// The cost of a controller.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// Its states.
    pub states: usize,
    /// The rows of its table. For one-hot merging, the arcs, with those of Head and Tail.
    pub edges: usize,
    /// The products of its symbolic cover.
    pub implicants: usize,
    /// The products of its encoded cover.
    pub product_terms: usize,
    /// The literals of its factored logic.
    pub literals: usize,
    /// For one-hot merging, its two-input gates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gates: Option<usize>,
    /// Its flip-flops.
    pub flip_flops: usize,
    /// Gate equivalents, with the flip-flops and the reset.
    pub area: f64,
}

/// The figures of a merge.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The merged machine's.
    #[serde(flatten)]
    pub size: Size,
    /// Whether it is proved that no merger is cheaper by the search's own cost.
    pub optimal: bool,
    #[serde(flatten)]
    pub(crate) method: Method,
    /// Those of the machines apart.
    pub separate: Size,
    /// Those of the first-with-first merger.
    pub first_with_first: Size,
    /// How to run each original.
    pub machines: Vec<Original>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Method {
    Composer(ComposerStats),
    Omen(OmenStats),
    OneHot(OneHotStats),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ComposerStats {
    pub(crate) lower_bound: usize,
    pub(crate) upper_bound: usize,
    /// The upper bound before any plan was merged again.
    pub(crate) pairwise: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OmenStats {
    pub(crate) cost: usize,
    pub(crate) least_cost: usize,
    pub(crate) candidates: usize,
    pub(crate) matrix: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OneHotStats {
    pub(crate) arcs: usize,
    /// None if there are too many to list.
    pub(crate) prime_compatibles: Option<usize>,
    pub(crate) bounds: crate::one_hot::Bounds,
}

/// One of the machines that were merged.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Original {
    /// Its name.
    pub name: String,
    /// The levels of the mode inputs that choose it, from `mode0` on.
    pub mode: Bits,
    /// The merged state that it starts from.
    pub start: String,
    /// That state's code, from `state0` on.
    pub start_code: Bits,
    /// The merged state of each of its states.
    pub states: BTreeMap<String, String>,
}

impl Size {
    /// What the gates tell.
    pub(crate) fn of(design: &Design) -> Self {
        Self {
            flip_flops: design.flip_flops().count(),
            area: bistro_timing::area(design),
            ..Self::default()
        }
    }
}

impl Controller {
    pub(crate) fn new(fsm: &Fsm, logic: &Implementation) -> Self {
        let design = logic.to_design(fsm);
        let size = Size {
            states: fsm.states.len(),
            edges: fsm.transitions.len(),
            implicants: logic.implicants,
            product_terms: logic.cover.cubes.len(),
            literals: logic.factored.literals(),
            ..Size::of(&design)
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

/// A merger that has been synthesised.
pub(crate) struct Candidate {
    pub(crate) merger: Merger,
    pub(crate) fsm: Fsm,
    pub(crate) implementation: Implementation,
}

impl From<&Candidate> for Controller {
    fn from(candidate: &Candidate) -> Self {
        Self::new(&candidate.fsm, &candidate.implementation)
    }
}

impl Candidate {
    pub(crate) fn new(merger: Merger, fsm: Fsm, encoding: Encoding, seed: u64) -> Self {
        Self { implementation: fsm.implement(encoding, seed), merger, fsm }
    }

    pub(crate) fn report(
        &self,
        machines: &[Fsm],
        optimal: bool,
        method: Method,
        baselines: [Controller; 2],
    ) -> Merged {
        let Implementation { modes, states, .. } = &self.implementation;
        let originals = originals(machines, &self.merger, &self.fsm, modes, states);
        Merged::new(self.into(), originals, optimal, method, baselines)
    }
}

pub(crate) fn originals(
    machines: &[Fsm],
    merger: &Merger,
    merged: &Fsm,
    modes: &Codes,
    states: &Codes,
) -> Vec<Original> {
    let original = |(mode, fsm): (usize, &Fsm)| {
        let (start, hosts) = (
            merged.modes[mode].start,
            merger.0[mode].iter().map(|&host| merged.states[StateId::new(host)].clone()),
        );
        Original {
            name: fsm.name.clone(),
            mode: modes[mode].clone(),
            start: merged.states[start].clone(),
            start_code: states[start.index()].clone(),
            states: fsm.states.values().cloned().zip(hosts).collect(),
        }
    };
    machines.iter().enumerate().map(original).collect()
}

impl Merged {
    pub(crate) fn new(
        controller: Controller,
        machines: Vec<Original>,
        optimal: bool,
        method: Method,
        [separate, first_with_first]: [Controller; 2],
    ) -> Self {
        let stats = Stats {
            size: controller.size.clone(),
            optimal,
            method,
            separate: separate.size.clone(),
            first_with_first: first_with_first.size.clone(),
            machines,
        };
        Self { controller, separate, first_with_first, stats }
    }
}
