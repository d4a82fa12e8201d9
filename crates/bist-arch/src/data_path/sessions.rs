//! Puts the tests of the modules into sessions. The tests of one session run at the same time.
//!
//! Two tests conflict if they need one resource in different modes. The conflict graph is coloured
//! greedily, starting with the longest tests and those with the most conflicts. A test that
//! conflicts with a session may still join it, if other I-paths on the same hardware avoid the
//! conflict.

use std::cmp::Reverse;

use bistro_ir::data_path::{DataPath, Operation, Sink, Unit};
use bistro_logic::Polynomial;

use super::element::Elements;
use super::embed::{Embedder, Embedding};
use super::graph::Graph;
use super::modules::{Module, needs_control_points};
use super::setting::{Mode, Resource, Setting, are_compatible};

/// The most cycles for the test of a functional unit.
const UNIT_CYCLES: usize = 8192;
/// The most cycles for a multiplexer that is tested together with a unit which often hides errors.
const HIDDEN_MUX_CYCLES: usize = 2048;
/// The most cycles for any other multiplexer. A few random patterns detect its faults.
const MUX_CYCLES: usize = 256;
/// The most cycles for the test of the functional controllers.
const CONTROLLER_CYCLES: usize = 4096;

/// Tests that run at the same time. The session with no tests is that of the functional
/// controllers.
#[derive(Default)]
pub(super) struct TestSession {
    /// The modes that all the tests need.
    pub(super) setting: Setting,
    pub(super) tests: Vec<Embedding>,
}

/// Shares out the tests among few sessions, or gives each its own if `one_at_a_time` is set.
pub(super) fn schedule(
    graph: &Graph,
    elements: &Elements,
    mut tests: Vec<Embedding>,
    one_at_a_time: bool,
) -> Vec<TestSession> {
    let settings: Vec<Setting> = tests.iter().map(|test| test.setting.clone()).collect();
    tests.sort_by_cached_key(|test| {
        let conflicts = settings.iter().filter(|other| !are_compatible(&test.setting, other));
        Reverse((most_cycles(graph.path, test), conflicts.count()))
    });

    let mut sessions: Vec<TestSession> = Vec::new();
    for test in tests {
        let joinable = if one_at_a_time { &mut [] } else { &mut sessions[..] };
        let fit = joinable.iter_mut().find_map(|session| {
            let fitted = session.fit(graph, elements, &test)?;
            Some((session, fitted))
        });
        if let Some((session, fitted)) = fit {
            session.add(graph.path, fitted);
        } else {
            let mut session = TestSession::default();
            session.add(graph.path, test);
            sessions.push(session);
        }
    }
    sessions
}

/// The cycles after which the faults that a test has not detected are given up.
fn most_cycles(path: &DataPath, test: &Embedding) -> usize {
    if let Module::Unit { .. } = test.module {
        return UNIT_CYCLES;
    }
    let is_hidden = test.setting.iter().any(|(&resource, modes)| match (resource, modes[0]) {
        (Resource::Unit(unit), Mode::Operate(_)) => hides_errors(&path[unit]),
        _ => false,
    });
    if is_hidden { HIDDEN_MUX_CYCLES } else { MUX_CYCLES }
}

/// Whether an error on an operand often fails to reach a unit's result.
fn hides_errors(unit: &Unit) -> bool {
    needs_control_points(unit) || unit.operations.contains(&Operation::Mul)
}

impl TestSession {
    /// Whether this is the session of the functional controllers.
    pub(super) fn tests_controllers(&self) -> bool {
        self.tests.is_empty()
    }

    /// The number of rows of the session's control table.
    pub(super) fn rows(&self) -> usize {
        self.setting.values().map(Vec::len).max().unwrap_or(1)
    }

    /// The mode of a resource in one row of the control table, if the session uses the resource.
    pub(super) fn mode(&self, resource: Resource, row: usize) -> Option<Mode> {
        self.setting.get(&resource).map(|modes| modes[row % modes.len()])
    }

    /// The cycles after which the faults that the session has not detected are given up.
    pub(super) fn most_cycles(&self, path: &DataPath) -> usize {
        self.tests.iter().map(|test| most_cycles(path, test)).max().unwrap_or(CONTROLLER_CYCLES)
    }

    /// The test as it can join this session: unchanged, or along other I-paths on the same
    /// hardware.
    fn fit(&self, graph: &Graph, elements: &Elements, test: &Embedding) -> Option<Embedding> {
        if are_compatible(&test.setting, &self.setting) {
            return Some(test.clone());
        }
        let embedder =
            Embedder { graph, present: elements, may_add: false, session: &self.setting };
        embedder.embed(&test.module).filter(|rerouted| rerouted.is_as_thorough_as(test))
    }

    fn add(&mut self, path: &DataPath, test: Embedding) {
        self.setting.extend(test.setting.clone());

        // Two LFSRs of one width run through the same sequence, so a unit would see only a few of
        // the pairs of operands. Joined into one long LFSR, the registers give nearly every pair.
        if let Some([first, second]) = test.operand_prpgs() {
            let feedbacks = [Resource::Feedback(first), Resource::Feedback(second)];
            let are_free = feedbacks.iter().all(|feedback| !self.setting.contains_key(feedback));
            let stages = path[Sink::Register(first)].width() + path[Sink::Register(second)].width();
            if are_free && Polynomial::primitive(stages, 1).is_some() {
                self.setting.insert(Resource::Feedback(first), vec![Mode::Before(second)]);
                self.setting.insert(Resource::Feedback(second), vec![Mode::After(first)]);
            }
        }
        self.tests.push(test);
    }
}
