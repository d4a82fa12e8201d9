//! The control table: its columns, and the level of each under a session's setting.

use std::collections::BTreeSet;

use bistro_ir::data_path::{DataPath, LineId, Sink, StoreId, UnitId};

use super::modules::resists;
use super::sessions::Group;
use super::ways::{Choice, Part, Parts, Resource, Ways};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Switch {
    /// The line of an input of a multiplexer, or of an operation of a unit.
    Select(Sink, usize),
    Function(UnitId, usize),
    /// A part's own line, which is 1 under this choice and 0 under any other.
    Mode(Resource, Choice),
    /// A unit's control points.
    Points(UnitId),
    /// Leaves the data path to the functional controllers.
    Controllers,
}

pub(super) fn switches(path: &DataPath, parts: &Parts, groups: &[Group]) -> Vec<Switch> {
    let mut all = BTreeSet::from_iter(path.sinks().flat_map(|sink| {
        (1..path[sink].inputs.len()).map(move |input| Switch::Select(sink, input))
    }));
    for (id, unit) in path.unit_ids().zip(&path.units) {
        all.extend((1..unit.operations.len()).map(|operation| Switch::Function(id, operation)));
        all.extend(
            unit.operations
                .iter()
                .any(|&operation| resists(operation, unit.operands[0].width()))
                .then_some(Switch::Points(id)),
        );
    }
    all.extend(parts.iter().filter_map(|&part| match part {
        Part::Injector(sink, generator) => {
            Some(Switch::Mode(Resource::Mux(sink), Choice::Injected(generator)))
        }
        Part::Thru(unit, side) => Some(Switch::Mode(Resource::Unit(unit), Choice::Thru(side))),
        Part::Generating(register) => {
            Some(Switch::Mode(Resource::Register(register), Choice::Generate))
        }
        Part::Analysing(register) => {
            Some(Switch::Mode(Resource::Register(register), Choice::Analyse))
        }
        Part::Generator(_) | Part::Tap(_) | Part::Shadow(_) => None,
    }));
    let entries = groups
        .iter()
        .flat_map(|group| &group.setting)
        .filter(|entry| matches!(entry.0, Resource::Entry(_)));
    all.extend(
        entries
            .map(|(&resource, choices)| Switch::Mode(resource, choices[0]))
            .chain([Switch::Controllers]),
    );
    all.into_iter().collect()
}

impl Switch {
    /// The data path's line that it stands in for.
    pub(super) fn replaces(self, path: &DataPath) -> Option<LineId> {
        match self {
            Self::Select(sink, input) => Some(path[sink].selects[input - 1]),
            Self::Function(unit, operation) => Some(path[unit].selects[operation - 1]),
            _ => None,
        }
    }

    pub(super) fn name(self, path: &DataPath) -> String {
        let register = |id: StoreId| &path[id].name;
        match self {
            Self::Mode(Resource::Mux(sink), Choice::Injected(generator)) => {
                format!("{}_from{generator}", path.sink_name(sink))
            }
            Self::Mode(Resource::Unit(unit), Choice::Thru(side)) => {
                format!("{}_thru", path.sink_name(Sink::Operand(unit, side)))
            }
            Self::Mode(Resource::Entry(own), Choice::Before(other)) => {
                format!("{}_before_{}", register(own), register(other))
            }
            Self::Mode(Resource::Entry(own), Choice::After(other)) => {
                format!("{}_after_{}", register(own), register(other))
            }
            Self::Mode(Resource::Register(own), choice) => {
                format!("{}_{choice:?}", register(own)).to_lowercase()
            }
            Self::Points(unit) => format!("{}_points", path[unit].name),
            _ => self.replaces(path).map_or("controllers".into(), |line| path[line].name.clone()),
        }
    }

    pub(super) fn level(self, ways: &Ways, group: &Group, phase: usize) -> Option<bool> {
        let choice =
            |resource| group.setting.get(&resource).map(|choices| choices[phase % choices.len()]);
        let operation = |unit| match choice(Resource::Unit(unit))? {
            Choice::Operate(operation) => Some(operation),
            Choice::Thru(side) => ways.masking(unit, side).map(|masking| masking.0),
            _ => None,
        };
        match self {
            Self::Select(sink, input) => choice(Resource::Mux(sink))
                .filter(|own| matches!(own, Choice::Input(_)))
                .map(|own| own == Choice::Input(input)),
            Self::Function(unit, own) => operation(unit).map(|operation| operation == own),
            Self::Mode(Resource::Entry(register), own) => choice(Resource::Register(register))
                .filter(|&mode| mode != Choice::Load)
                .map(|_| choice(Resource::Entry(register)) == Some(own)),
            Self::Mode(resource, own) => choice(resource).map(|choice| choice == own),
            Self::Points(unit) => {
                let own = &ways.path[unit];
                let is_watched =
                    (0..2).any(|side| choice(Resource::Mux(Sink::Operand(unit, side))).is_some());
                let shapes = |choice| matches!(choice, Choice::Operate(operation) if resists(own.operations[operation], own.operands[0].width()));
                choice(Resource::Unit(unit)).map(shapes).or(is_watched.then_some(false))
            }
            Self::Controllers => Some(group.tests.is_empty()),
        }
    }
}
