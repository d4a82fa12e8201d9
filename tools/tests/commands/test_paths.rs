//! Checks the I-paths that the single-control self-test of a data path claims to use.
//!
//! A module is a functional unit or a multiplexer. Its test lists a path of words from a PRPG to
//! each of its inputs, and a path from its output to a MISR. The check works from the IR alone and
//! uses no code of `bist-arch`, so that it cannot share a mistake with the search for the paths.

use std::collections::BTreeSet;

use bistro_ir::Design;
use bistro_ir::data_path::{DataPath, Sink};
use bistro_ir::plan::{Method, ModulePaths, RegisterTest, SessionPlan};

/// The number of PRPGs that can drive a word. The paths call them `generator0` and `generator1`.
const PRPGS: usize = 2;

/// Requires that, in the design in this IR file, every module has a test, the paths of a test share
/// no word, and the control table selects those paths.
pub(crate) fn are_disjoint_and_selected(file: &[u8]) {
    let design = &Design::from_bytes(file).unwrap();
    let data_path = design.data_path.as_ref().expect("the design has no data path");
    let Method::Registers(test) = &design.plan.sessions[0].method else {
        panic!("the first session is not a test with test registers")
    };
    let checker = Checker { design, data_path, test };

    for (plan, module) in checker.module_tests() {
        assert!(checker.paths_hold(plan, module), "{module:?}");
    }
    checker.assert_every_unit_is_tested();
    checker.assert_every_multiplexer_input_is_tested();
    checker.assert_broken_tests_are_refused();
}

/// A data path and its self-test.
struct Checker<'a> {
    design: &'a Design,
    data_path: &'a DataPath,
    test: &'a RegisterTest,
}

impl Checker<'_> {
    /// Every test of a module, with the run that it belongs to.
    fn module_tests(&self) -> impl Iterator<Item = (&SessionPlan, &ModulePaths)> {
        let plans = self.test.plans.iter();
        plans.flat_map(|plan| plan.modules.iter().map(move |module| (plan, module)))
    }

    /// For each test of the module with this name, the words at which its control paths end.
    fn driven_inputs(&self, name: &str) -> Vec<BTreeSet<String>> {
        self.module_tests()
            .filter(|(_, module)| module.name == name)
            .map(|(_, module)| {
                module.control.iter().map(|words| words.last().unwrap().clone()).collect()
            })
            .collect()
    }

    /// A unit needs a test for each operation, with a path to each operand that is not a constant.
    fn assert_every_unit_is_tested(&self) {
        let data_path = self.data_path;
        for (id, unit) in data_path.unit_ids().zip(&data_path.units) {
            let operands: BTreeSet<String> = [Sink::Operand(id, 0), Sink::Operand(id, 1)]
                .into_iter()
                .filter(|&sink| data_path[sink].inputs.iter().any(|input| input.number().is_none()))
                .map(|sink| data_path.sink_name(sink))
                .collect();
            let tests = self.driven_inputs(&unit.name);
            let complete_tests = tests.iter().filter(|&driven| *driven == operands).count();
            assert!(complete_tests >= unit.operations.len(), "{}", unit.name);
        }
    }

    /// A multiplexer needs a path to each source, except a register that feeds its own multiplexer.
    fn assert_every_multiplexer_input_is_tested(&self) {
        let data_path = self.data_path;
        for sink in data_path.sinks().filter(|&sink| data_path[sink].inputs.len() > 1) {
            let name = data_path.sink_name(sink);
            let driven: BTreeSet<String> =
                self.driven_inputs(&name).into_iter().flatten().collect();
            for source in data_path.feeds(sink).flat_map(|(_, word)| word.sources()) {
                let source = data_path.name(source, &self.design.netlist);
                let feeds_itself = name == format!("{source}_d");
                assert!(driven.contains(source) || feeds_itself, "{source} at {name}");
            }
        }
    }

    /// The check itself must fail for a control table of zeros, and for two paths that share words.
    fn assert_broken_tests_are_refused(&self) {
        let (plan, module) =
            self.module_tests().find(|(_, module)| module.control.len() == 2).unwrap();

        let mut idle = plan.clone();
        for row in &mut idle.rows {
            row.fill(Some(false));
        }
        assert!(!self.paths_hold(&idle, module));

        let mut shared = module.clone();
        shared.control[1] = shared.control[0].clone();
        assert!(!self.paths_hold(plan, &shared));
    }

    /// Whether a module's paths share no word, start where they should, and are selected by every
    /// row of the run's control table.
    fn paths_hold(&self, plan: &SessionPlan, module: &ModulePaths) -> bool {
        let paths = || module.control.iter().chain([&module.observation]);
        let words: Vec<&String> = paths().flatten().collect();
        let distinct_words: BTreeSet<&String> = paths().flatten().collect();
        let selects_paths = |row: &[Option<bool>]| {
            let mut steps = paths().flat_map(|path| path.windows(2));
            steps.all(|step| self.passes(row, &step[0], &step[1]))
        };

        distinct_words.len() == words.len()
            && module.control.iter().all(|path| self.is_pattern_source(&path[0]))
            && module.observation[0] == module.name
            && plan.rows.iter().all(|row| selects_paths(row))
    }

    /// Whether a control path may start at this word: a PRPG, or a port of one bit.
    fn is_pattern_source(&self, word: &str) -> bool {
        let mut ports = self.design.netlist.ports();
        word.starts_with("generator")
            || ports.any(|(_, port)| port.name == word && port.nets.len() == 1)
    }

    /// Whether the word `from` reaches the word `to` under this row of the control table.
    fn passes(&self, row: &[Option<bool>], from: &str, to: &str) -> bool {
        let data_path = self.data_path;
        let netlist = &self.design.netlist;
        let columns = || self.test.lines.iter().zip(row.iter().copied());

        // The level of a test pin is `None` if there is no such pin, and `Some(None)` if the row
        // leaves the level open.
        let pin_level = |name: String| {
            columns()
                .find(|(column, _)| netlist[column.line.pin.port].name == format!("dft_{name}"))
                .map(|(_, level)| level)
        };
        let is_on = |name| pin_level(name) == Some(Some(true));
        let is_off_or_absent = |name| pin_level(name).is_none_or(|level| level == Some(false));

        // A word that is not a multiplexer's output is a port, a register or a unit's output.
        let Some(sink) = data_path.sinks().find(|&sink| data_path.sink_name(sink) == to) else {
            let prpg_drives_port =
                from.starts_with("generator") && netlist.ports().any(|(_, port)| port.name == to);
            let register_loads = from == format!("{to}_d");
            let unit_passes_operand = from.starts_with(to) && is_on(format!("{from}_thru"));
            return prpg_drives_port || register_loads || unit_passes_operand;
        };

        // A PRPG takes over a multiplexer's output through a test pin of its own.
        if let Some(prpg) = from.strip_prefix("generator") {
            return is_on(format!("{to}_from{prpg}"));
        }

        // Any other word needs every PRPG switched off, and a selected input that is wired to it.
        let is_selected = |input| {
            data_path[sink].choose(input).all(|(line, needed)| {
                columns()
                    .any(|(column, level)| column.replaces == Some(line) && level == Some(needed))
            })
        };
        (0..PRPGS).all(|prpg| is_off_or_absent(format!("{to}_from{prpg}")))
            && data_path.feeds(sink).any(|(input, word)| {
                let mut sources = word.sources().into_iter();
                sources.any(|source| data_path.name(source, netlist) == from) && is_selected(input)
            })
    }
}
