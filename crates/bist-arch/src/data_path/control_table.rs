//! The control table, which steers the data path during its self-test.
//!
//! Each column is a control signal. It is a port until `bistro ctrl` puts a test controller behind
//! it. Each session has one or more rows, which it applies in turn, one in each cycle.

use std::collections::BTreeSet;

use bistro_ir::data_path::{DataPath, LineId, Sink, StoreId, UnitId};

use super::element::{Element, Elements};
use super::graph::Graph;
use super::modules::{is_random_resistant, needs_control_points, operands_of};
use super::sessions::TestSession;
use super::setting::{Mode, Resource};

/// A column of the control table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    /// Replaces the control line that selects the input with this number of a multiplexer.
    Select(Sink, usize),
    /// Replaces the control line that selects the operation with this number of a unit.
    Operation(UnitId, usize),
    /// Steers test hardware. It is 1 while the resource is in this mode, and 0 in any other mode.
    TestMode(Resource, Mode),
    /// Switches on the control points of a unit.
    ControlPoints(UnitId),
    /// Leaves the data path to the functional controllers, in the session that tests those.
    Controllers,
}

/// The columns that this hardware and these sessions need, in order.
pub(super) fn columns(
    path: &DataPath,
    elements: &Elements,
    sessions: &[TestSession],
) -> Vec<Column> {
    let mut columns = BTreeSet::from([Column::Controllers]);

    // Input 0 of a multiplexer, and operation 0 of a unit, are selected while no line is 1.
    for sink in path.sinks() {
        columns.extend((1..path[sink].inputs.len()).map(|input| Column::Select(sink, input)));
    }
    for unit in path.unit_ids() {
        let operations = 1..path[unit].operations.len();
        columns.extend(operations.map(|operation| Column::Operation(unit, operation)));
        if needs_control_points(&path[unit]) {
            columns.insert(Column::ControlPoints(unit));
        }
    }

    columns.extend(elements.iter().filter_map(|&element| Column::of_element(element)));
    for (&resource, modes) in sessions.iter().flat_map(|session| &session.setting) {
        if let Resource::Feedback(_) = resource {
            columns.insert(Column::TestMode(resource, modes[0]));
        }
    }
    columns.into_iter().collect()
}

impl Column {
    /// The column that switches on a piece of test hardware, unless that hardware is always on.
    pub(super) fn of_element(element: Element) -> Option<Self> {
        let (resource, mode) = match element {
            Element::TestMux(sink, prpg) => (Resource::Mux(sink), Mode::FromPrpg(prpg)),
            Element::Thru(unit, side) => (Resource::Unit(unit), Mode::Thru(side)),
            Element::PrpgMode(register) => (Resource::Register(register), Mode::Prpg),
            Element::MisrMode(register) => (Resource::Register(register), Mode::Misr),
            Element::PortPrpg(_) | Element::Observer(_) | Element::SecondRank(_) => return None,
        };
        Some(Self::TestMode(resource, mode))
    }

    /// The control line of the data path that the column replaces during the test, if any.
    pub(super) fn replaces(self, path: &DataPath) -> Option<LineId> {
        match self {
            Self::Select(sink, input) => Some(path[sink].selects[input - 1]),
            Self::Operation(unit, operation) => Some(path[unit].selects[operation - 1]),
            Self::TestMode(..) | Self::ControlPoints(_) | Self::Controllers => None,
        }
    }

    /// The name of the column's port, without its prefix.
    pub(super) fn name(self, path: &DataPath) -> String {
        let name_of = |register: StoreId| &path[register].name;
        match self {
            Self::TestMode(Resource::Mux(sink), Mode::FromPrpg(prpg)) => {
                format!("{}_from{prpg}", path.sink_name(sink))
            }
            Self::TestMode(Resource::Unit(unit), Mode::Thru(side)) => {
                format!("{}_thru", path.sink_name(Sink::Operand(unit, side)))
            }
            Self::TestMode(Resource::Feedback(register), Mode::Before(other)) => {
                format!("{}_before_{}", name_of(register), name_of(other))
            }
            Self::TestMode(Resource::Feedback(register), Mode::After(other)) => {
                format!("{}_after_{}", name_of(register), name_of(other))
            }
            Self::TestMode(Resource::Register(register), mode) => {
                let role = if mode == Mode::Prpg { "generate" } else { "analyse" };
                format!("{}_{role}", name_of(register)).to_lowercase()
            }
            Self::ControlPoints(unit) => format!("{}_points", path[unit].name),
            _ => self.replaces(path).map_or("controllers".into(), |line| path[line].name.clone()),
        }
    }

    /// The column's level in one row of a session. Returns `None` if the level does not matter.
    pub(super) fn level(self, graph: &Graph, session: &TestSession, row: usize) -> Option<bool> {
        let mode_of = |resource| session.mode(resource, row);
        match self {
            Self::Select(sink, input) => match mode_of(Resource::Mux(sink))? {
                Mode::Input(selected) => Some(selected == input),
                _ => None,
            },
            Self::Operation(unit, operation) => match mode_of(Resource::Unit(unit))? {
                Mode::Operate(selected) => Some(selected == operation),
                Mode::Thru(side) => Some(graph.masking(unit, side)?.operation == operation),
                _ => None,
            },
            // The feedback matters whenever the register is an LFSR, joined to another or not.
            Self::TestMode(feedback @ Resource::Feedback(register), mode) => {
                let is_lfsr = mode_of(Resource::Register(register))? != Mode::Load;
                is_lfsr.then(|| mode_of(feedback) == Some(mode))
            }
            Self::TestMode(resource, mode) => Some(mode_of(resource)? == mode),
            Self::ControlPoints(id) => {
                let unit = &graph.path[id];
                match mode_of(Resource::Unit(id)) {
                    Some(Mode::Operate(operation)) => {
                        Some(is_random_resistant(unit, unit.operations[operation]))
                    }
                    Some(_) => Some(false),
                    // The control points would disturb a test that uses the operands of an idle
                    // unit.
                    None => (operands_of(id).into_iter())
                        .any(|sink| mode_of(Resource::Mux(sink)).is_some())
                        .then_some(false),
                }
            }
            Self::Controllers => Some(session.tests_controllers()),
        }
    }
}
