//! Describes a session in the terms of the IR's test plan.

use bistro_ir::plan::{ModulePaths, SessionPlan, ShiftRegister};

use super::control_table::Column;
use super::embed::Embedding;
use super::graph::Graph;
use super::hardware::describe_lfsr;
use super::node::Node;
use super::sessions::TestSession;
use super::setting::{Mode, Resource};

/// The plan of a session, still without its seed and its length. `added_registers` are the PRPGs
/// and MISRs that work in every session.
pub(super) fn session_plan(
    graph: &Graph,
    session: &TestSession,
    columns: &[Column],
    added_registers: &[ShiftRegister],
) -> SessionPlan {
    let levels = |row| columns.iter().map(|column| column.level(graph, session, row)).collect();
    let mut plan = SessionPlan::default();
    plan.rows = (0..session.rows()).map(levels).collect();
    plan.registers = added_registers.to_vec();
    plan.registers.extend(user_lfsrs(graph, session));
    plan.modules = session.tests.iter().map(|test| module_paths(graph, test)).collect();
    plan
}

/// The user's registers that act as a PRPG or a MISR in a session. A joined pair counts as one.
fn user_lfsrs(graph: &Graph, session: &TestSession) -> Vec<ShiftRegister> {
    let path = graph.path;
    let mut lfsrs = Vec::new();
    for (&resource, modes) in &session.setting {
        let Resource::Register(register) = resource else { continue };
        if !matches!(modes[0], Mode::Prpg | Mode::Misr) {
            continue;
        }
        let mut stages = path[register].nets.clone();
        match session.mode(Resource::Feedback(register), 0) {
            Some(Mode::Before(second)) => stages.extend(&path[second].nets),
            // The second half of a pair is listed with its first half.
            Some(_) => continue,
            None => {}
        }
        lfsrs.push(describe_lfsr(stages, modes[0] == Mode::Misr));
    }
    lfsrs
}

/// The names of a module and of the words along its I-paths.
fn module_paths(graph: &Graph, test: &Embedding) -> ModulePaths {
    let names = |nodes: &Vec<Node>| nodes.iter().filter_map(|&node| graph.name(node)).collect();
    let mut paths = ModulePaths::default();
    paths.name = graph.name(test.module.output()).unwrap_or_default();
    paths.control = test.control_paths.iter().map(names).collect();
    paths.observation = names(&test.observation_path);
    paths
}
