//! Checks the paths that a single-control test claims, from the IR alone and with no code of `bist-arch`.

use std::collections::BTreeSet;

use bistro_ir::Design;
use bistro_ir::data_path::{DataPath, Sink, Source};
use bistro_ir::plan::{Method, ModulePaths, RegisterTest, SessionPlan};

struct Checker<'a> {
    design: &'a Design,
    path: &'a DataPath,
    test: &'a RegisterTest,
    plan: &'a SessionPlan,
}

/// Also requires that the check fails for a broken table and for a shared word.
pub(crate) fn are_disjoint_and_selected(file: &[u8]) {
    let design = &Design::from_bytes(file).unwrap();
    let (Some(path), Method::Registers(test)) =
        (&design.data_path, &design.plan.sessions[0].method)
    else {
        panic!("there is no such test")
    };
    let holds = |plan: &SessionPlan, module: &ModulePaths| {
        Checker { design, path, test, plan }.holds(module)
    };
    let all = Vec::from_iter(
        test.plans.iter().flat_map(|plan| plan.modules.iter().map(move |module| (plan, module))),
    );
    all.iter().for_each(|(plan, module)| assert!(holds(plan, module), "{module:?}"));

    // A unit needs a path for each operand that is not a constant, and a multiplexer a test for each input.
    for (id, unit) in path.unit_ids().zip(&path.units) {
        let sinks = [0, 1].map(|side| Sink::Operand(id, side)).into_iter();
        let ends = BTreeSet::from_iter(
            sinks
                .filter(|&sink| path[sink].inputs.iter().any(|input| input.number().is_none()))
                .map(|sink| path.sink_name(sink)),
        );
        let tests = all.iter().filter(|own| {
            own.1.name == unit.name
                && own
                    .1
                    .control
                    .iter()
                    .map(|words| words.last().unwrap().clone())
                    .collect::<BTreeSet<_>>()
                    == ends
        });
        assert!(tests.count() >= unit.operations.len(), "{}", unit.name);
    }
    for sink in path.sinks().filter(|&sink| path[sink].inputs.len() > 1) {
        let name = path.sink_name(sink);
        let reached = BTreeSet::from_iter(
            all.iter()
                .filter(|own| own.1.name == name)
                .flat_map(|own| &own.1.control)
                .map(|words| words.last().unwrap().as_str()),
        );
        for source in path
            .feeds(sink)
            .flat_map(|feed| feed.1.sources())
            .map(|source| path.name(source, &design.netlist))
        {
            assert!(
                reached.contains(source) || name == format!("{source}_d"),
                "{source} at {name}"
            );
        }
    }

    let (plan, module) = *all.iter().find(|own| own.1.control.len() == 2).unwrap();
    let (mut idle, mut shared) = (plan.clone(), module.clone());
    idle.rows.iter_mut().for_each(|row| row.fill(Some(false)));
    shared.control[1] = shared.control[0].clone();
    assert!(!holds(&idle, module) && !holds(plan, &shared));
}

impl Checker<'_> {
    fn holds(&self, module: &ModulePaths) -> bool {
        let paths = || module.control.iter().chain([&module.observation]);
        let words = Vec::from_iter(paths().flatten());
        let is_source = |word: &String| {
            word.starts_with("generator")
                || self
                    .design
                    .netlist
                    .ports()
                    .any(|port| port.1.name == *word && port.1.nets.len() == 1)
        };
        BTreeSet::from_iter(&words).len() == words.len()
            && module.control.iter().all(|words| is_source(&words[0]))
            && module.observation[0] == module.name
            && self.plan.rows.iter().all(|row| {
                paths()
                    .flat_map(|words| words.windows(2))
                    .all(|pair| self.passes(row, &pair[0], &pair[1]))
            })
    }

    /// Whether a word goes on to another under this row of the control table.
    fn passes(&self, row: &[Option<bool>], from: &str, to: &str) -> bool {
        let (path, netlist) = (self.path, &self.design.netlist);
        let levels = || self.test.lines.iter().zip(row.iter().copied());
        let pin = |name: String| {
            levels()
                .find(|own| netlist[own.0.line.pin.port].name == format!("dft_{name}"))
                .map(|own| own.1)
        };
        let is_off = |name| pin(name).is_none_or(|level| level == Some(false));
        let Some(sink) = path.sinks().find(|&sink| path.sink_name(sink) == to) else {
            let is_input =
                from.starts_with("generator") && netlist.ports().any(|port| port.1.name == to);
            return is_input
                || from == format!("{to}_d")
                || from.starts_with(to) && pin(format!("{from}_thru")) == Some(Some(true));
        };
        if let Some(generator) = from.strip_prefix("generator") {
            return pin(format!("{to}_from{generator}")) == Some(Some(true));
        }
        let is_selected = |input| {
            path[sink].choose(input).all(|(line, level)| {
                levels().any(|own| own.0.replaces == Some(line) && own.1 == Some(level))
            })
        };
        let is_wired = |sources: Vec<Source>| {
            sources.into_iter().any(|source| path.name(source, netlist) == from)
        };
        (0..2).all(|generator| is_off(format!("{to}_from{generator}")))
            && path.feeds(sink).any(|(input, word)| is_wired(word.sources()) && is_selected(input))
    }
}
