//! The statistics of a synthesised data path.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::DataPath;
use bistro_logic::data_path::{Move, Router};
use cranelift_entity::EntityRef;
use serde::Serialize;

use crate::assembly::Assembly;
use crate::bind::{BoundProcess, Variables};
use crate::components::Component;
use crate::cost::{Counts, scan_equations};
use crate::options::Binder;

/// The figures of the data path that synthesis made.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The control steps of the longest basic block, such as a loop's body.
    pub steps: usize,
    /// The states of all controllers together.
    pub states: usize,
    /// The operations that were scheduled.
    pub operations: usize,
    /// The number of functional units of each component, by the component's name.
    pub units: BTreeMap<String, usize>,
    /// The registers of the data path.
    pub registers: usize,
    /// The registers that feed themselves through a functional unit or through wires. Holding a
    /// value does not count.
    pub self_adjacent: usize,
    /// The inputs of all multiplexers, apart from the inputs by which registers hold their values.
    pub mux_inputs: usize,
    /// One for each multiplexer input, register, operand of a functional unit, and output port.
    pub interconnections: usize,
    /// One for each multiplexer input, and one to load each register.
    pub control_signals: usize,
    /// Avra's cost without self-test: 14 for each register, plus the multiplexer inputs, the
    /// interconnections and the control signals.
    pub cost1: usize,
    /// Avra's cost with self-test. A register counts 20 as a BILBO, or 35 as a CBILBO if it is
    /// self-adjacent. The rest is as in `cost1`.
    pub cost2: usize,
    /// The registers that can be given any value from the input ports.
    pub controllable_registers: usize,
    /// The registers whose every value can be told at the output ports.
    pub observable_registers: usize,
    /// The registers that are both controllable and observable.
    pub testable_registers: usize,
    /// The multiplexer inputs that were added for the test, and that normal mode never selects.
    pub test_connections: usize,
    /// The number of registers of each of the types 1 to 8 of Avra's table 5-1.
    pub equation_types: [usize; 8],
    /// With the `non-scan` binder, why variables are untestable before they share registers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variables: Option<Variables>,
    /// With the `non-scan` binder, the test paths of each register.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) test_paths: Vec<TestPaths>,
}

/// How a test at the ports reaches one register. A path is a list of what happens in each cycle.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct TestPaths {
    register: String,
    /// The C-path, if there is one.
    control: Option<Vec<String>>,
    /// The O-path, if there is one. It is empty if the register is observed directly.
    observe: Option<Vec<String>>,
}

impl Stats {
    /// Measures a data path. `processes` is empty if the user scheduled and bound it.
    pub(crate) fn new(
        assembly: &Assembly,
        processes: &[BoundProcess],
        library: &[Component],
        binder: Binder,
    ) -> Self {
        let path = &assembly.path;
        let counts = Counts::new(path);
        let mut stats = Self {
            states: path.controllers.iter().map(|controller| controller.states.len()).sum(),
            registers: counts.registers,
            self_adjacent: counts.self_adjacent,
            mux_inputs: counts.mux_inputs,
            interconnections: counts.interconnections(),
            control_signals: counts.control_signals(),
            cost1: counts.cost1(),
            cost2: counts.cost2(),
            ..Self::default()
        };

        let router = Router::new(path, &assembly.design.netlist);
        for equation in scan_equations(path, router.web()) {
            stats.equation_types[usize::from(equation.number) - 1] += 1;
        }
        let test_paths = find_test_paths(path, &router);
        for TestPaths { control, observe, .. } in &test_paths {
            stats.controllable_registers += usize::from(control.is_some());
            stats.observable_registers += usize::from(observe.is_some());
            stats.testable_registers += usize::from(control.is_some() && observe.is_some());
        }
        for process in processes {
            stats.add_schedule(process, library);
        }

        if binder == Binder::NonScan {
            stats.test_paths = test_paths;
            for process in processes {
                stats.variables.get_or_insert_default().add_process(&process.graph);
            }
        }
        stats
    }

    fn add_schedule(&mut self, process: &BoundProcess, library: &[Component]) {
        let schedule = &process.graph.schedule;
        self.steps = self.steps.max(schedule.longest_block());
        self.operations += schedule.tasks.len();

        let used_units: BTreeSet<_> = process.binding.tasks.iter().map(|task| task.unit).collect();
        for unit in used_units {
            let component = &library[schedule.units[unit.index()]];
            *self.units.entry(component.name.clone()).or_default() += 1;
        }
    }

    /// One line of text for each register, which says how a test loads it and how a test reads it.
    ///
    /// There are lines only if the binder was [`Binder::NonScan`].
    pub fn test_paths(&self) -> impl Iterator<Item = String> {
        self.test_paths.iter().map(|TestPaths { register, control, observe }| {
            let control = describe(control.as_deref());
            let observe = describe(observe.as_deref());
            format!("{register}: control by [{control}], observe by [{observe}]")
        })
    }
}

fn find_test_paths(path: &DataPath, router: &Router) -> Vec<TestPaths> {
    let texts = |moves: Vec<Move>| moves.into_iter().map(|step| step.text).collect();
    let paths_of = |register| TestPaths {
        control: router.load(register, (0, "pattern"), &[]).map(texts),
        observe: router.unload(register).map(texts),
        register: path[register].name.clone(),
    };
    path.register_ids().map(paths_of).collect()
}

fn describe(test_path: Option<&[String]>) -> String {
    match test_path {
        None => "no path".into(),
        Some([]) => "it is shown".into(),
        Some(cycles) => cycles.join("; "),
    }
}
