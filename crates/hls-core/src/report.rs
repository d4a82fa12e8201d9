//! The figures of a data path.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::Netlist;
use bistro_ir::data_path::DataPath;
use bistro_logic::data_path::{Move, Router};
use serde::Serialize;

use crate::assemble::Assembly;
use crate::bind::{Bound, Variables};
use crate::components::Component;
use crate::cost::{Counts, equations};

/// What synthesis made.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The steps of the longest block, such as a loop's body.
    pub steps: usize,
    /// The states of all controllers.
    pub states: usize,
    /// The operations that were scheduled.
    pub operations: usize,
    /// The number of units of each component.
    pub units: BTreeMap<String, usize>,
    /// The registers of the data path.
    pub registers: usize,
    /// Those that feed themselves, other than by holding.
    pub self_adjacent: usize,
    /// The inputs of all multiplexers, but for those by which registers hold.
    pub mux_inputs: usize,
    /// Those, and one for each register, operand and output.
    pub interconnections: usize,
    /// Those inputs, and one for each register.
    pub control_signals: usize,
    /// Avra's cost without self-test.
    pub cost1: usize,
    /// Her cost with BILBOs and CBILBOs.
    pub cost2: usize,
    /// The registers that can be given any value from the ports.
    pub controllable_registers: usize,
    /// Those whose every value can be told at the ports.
    pub observable_registers: usize,
    /// Those that are both.
    pub testable_registers: usize,
    /// The multiplexer inputs that only a test uses.
    pub test_connections: usize,
    /// The registers of each of the eight types of Avra's table 5-1.
    pub equation_types: [usize; 8],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variables: Option<Variables>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) test_paths: Vec<TestPath>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct TestPath {
    register: String,
    control: Option<Vec<String>>,
    observe: Option<Vec<String>>,
}

impl Stats {
    pub(crate) fn of(
        Assembly { path, design, .. }: &Assembly,
        bindings: &[Bound],
        library: &[Component],
        is_non_scan: bool,
    ) -> Self {
        let mut stats = Self::of_path(path, &design.netlist, is_non_scan);
        for Bound { graph, choices, .. } in bindings {
            (stats.steps, stats.operations) = (
                stats.steps.max(graph.schedule.longest_block()),
                stats.operations + graph.schedule.tasks.len(),
            );
            for unit in
                BTreeSet::from_iter(choices.units.iter().map(|unit| unit.0.as_u32() as usize))
            {
                *stats
                    .units
                    .entry(library[graph.schedule.units[unit]].name.clone())
                    .or_default() += 1;
            }
            is_non_scan.then(|| stats.variables.get_or_insert_default().add(graph));
        }
        stats
    }

    fn of_path(path: &DataPath, netlist: &Netlist, with_paths: bool) -> Self {
        let (counts, router) = (Counts::of(path), Router::new(path, netlist));
        let texts = |moves: Vec<Move>| moves.into_iter().map(|step| step.text).collect();
        let paths = Vec::from_iter(path.register_ids().map(|id| TestPath {
            register: path[id].name.clone(),
            control: router.load(id, (0, "pattern"), &[]).map(texts),
            observe: router.unload(id).map(texts),
        }));
        let (count, mut equation_types) =
            (|holds: fn(&&TestPath) -> bool| paths.iter().filter(holds).count(), [0; 8]);
        equations(path, router.web())
            .iter()
            .for_each(|equation| equation_types[usize::from(equation.number) - 1] += 1);
        Self {
            states: path.controllers.iter().map(|controller| controller.states.len()).sum(),
            registers: counts.registers,
            self_adjacent: counts.self_adjacent,
            mux_inputs: counts.mux_inputs,
            interconnections: counts.interconnections(),
            control_signals: counts.control_signals(),
            cost1: counts.cost1(),
            cost2: counts.cost2(),
            controllable_registers: count(|path| path.control.is_some()),
            observable_registers: count(|path| path.observe.is_some()),
            testable_registers: count(|path| path.control.is_some() && path.observe.is_some()),
            equation_types,
            test_paths: if with_paths { paths } else { Vec::new() },
            ..Self::default()
        }
    }

    /// One line for each register of a non-scan design: how to load it, and how to read it.
    pub fn test_paths(&self) -> impl Iterator<Item = String> {
        let text = |moves: &Option<Vec<String>>| match moves.as_deref() {
            None => "no path".into(),
            Some([]) => "it is shown".into(),
            Some(moves) => moves.join("; "),
        };
        self.test_paths.iter().map(move |path| {
            format!(
                "{}: control by [{}], observe by [{}]",
                path.register,
                text(&path.control),
                text(&path.observe)
            )
        })
    }
}
