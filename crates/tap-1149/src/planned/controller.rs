//! The control table of a plan, reduced and compacted as in section 9.4.
//!
//! A column that never changes within a session has a cell of the control register. The others come from
//! an internal test controller, whose session register and phase are further cells. Its plans are merged
//! first phase with first.

use std::collections::BTreeMap;

use bistro_formats::tpf::PlanFile;
use bistro_ir::{Bits, Result};
use bistro_logic::cover::Function;
use bistro_logic::encode::least_width;
use bistro_logic::fsm::Levels;

use super::roles::Activity;
use crate::layout::{Kind, Layout, RegisterId};

/// Where a column comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Column {
    Constant(bool),
    Steady(usize),
    Changing(usize),
}

/// Rows by phase, then by column.
type Rows = Vec<Vec<bool>>;

pub(crate) struct Controller {
    pub(crate) columns: Vec<Column>,
    /// The number of steady columns.
    pub(crate) steady: usize,
    pub(crate) phase_bits: usize,
    /// The whole table, by session.
    pub(super) sessions: Vec<Rows>,
    /// The different tables of the changing columns.
    plans: Vec<Rows>,
}

/// The table, and the column that makes each register hold. A scan test's lines are 1 unless it says otherwise.
pub(super) fn tabulate(
    layout: &Layout,
    file: &PlanFile,
    activities: &[Activity],
    is_self_test: bool,
) -> Result<(Controller, BTreeMap<RegisterId, usize>)> {
    let starts = Vec::from_iter(
        file.lines
            .iter()
            .scan(0, |start, line| Some(std::mem::replace(start, *start + line.length))),
    );
    let lines: usize = file.lines.iter().map(|line| line.length).sum();
    let holding = std::collections::BTreeSet::from_iter(activities.iter().flat_map(Activity::keys));
    let hold_lines = BTreeMap::from_iter(holding.into_iter().copied().zip(lines..));
    let mut sessions = Vec::new();
    for (session, activity) in file.sessions.iter().zip(activities) {
        let mut rows = vec![
            vec![(!is_self_test).then_some(true); lines + hold_lines.len()];
            session.phases.len().max(1)
        ];
        for (number, (phase, row)) in session.phases.iter().zip(&mut rows).enumerate() {
            for (name, value) in &phase.lines {
                let place =
                    file.lines.iter().position(|line| line.name == *name).ok_or_else(|| {
                        name.error(format!("`{name}` is no control line"), "define it")
                    })?;
                let (width, is_free) =
                    (file.lines[place].length, file.lines[place].length == 1 && *value == 2);
                if !is_free && u128::from(*value) >> width > 0 {
                    return Err(name.error(
                        format!("`{name}` cannot be {value}"),
                        "give a value that fits its width",
                    ));
                }
                (0..width).for_each(|bit| {
                    row[starts[place] + bit] = (!is_free).then_some(value >> bit & 1 == 1)
                });
            }
            for (id, &column) in &hold_lines {
                let is_unscanned = matches!(layout.registers[*id].kind, Kind::Unscanned);
                row[column] = activity
                    .get(id)
                    .map(|part| part.is_active[number])
                    .or(is_unscanned.then_some(true));
            }
        }
        sessions.push(rows);
    }
    Ok((Controller::new(&sessions, lines + hold_lines.len()), hold_lines))
}

impl Controller {
    /// A gap takes the first level of its column in its session, or else in any.
    fn new(given: &[Vec<Levels>], width: usize) -> Self {
        let first = |rows: &[Levels], column: usize| rows.iter().find_map(|row| row[column]);
        let any = Vec::from_iter(
            (0..width)
                .map(|column| given.iter().find_map(|rows| first(rows, column)).unwrap_or(true)),
        );
        let filled = |rows: &Vec<Levels>| {
            rows.iter()
                .map(|row| {
                    (0..width)
                        .map(|column| row[column].or(first(rows, column)).unwrap_or(any[column]))
                        .collect()
                })
                .collect()
        };
        let (sessions, mut counts): (Vec<Rows>, _) =
            (given.iter().map(filled).collect(), [0..usize::MAX, 0..usize::MAX]);
        let column = |column: usize| {
            let changes =
                sessions.iter().any(|rows| rows.iter().any(|row| row[column] != rows[0][column]));
            match (changes, sessions.iter().all(|rows| rows[0][column] == any[column])) {
                (true, _) => Column::Changing(counts[1].next().unwrap_or_default()),
                (false, false) => Column::Steady(counts[0].next().unwrap_or_default()),
                (false, true) => Column::Constant(any[column]),
            }
        };
        let columns = (0..width).map(column).collect();
        let mut controller =
            Self { columns, steady: counts[0].start, phase_bits: 0, sessions, plans: Vec::new() };
        let mut plans = Vec::from_iter(
            (0..given.len())
                .filter(|_| counts[1].start > 0)
                .map(|session| controller.changing(session)),
        );
        plans.sort();
        plans.dedup();
        (controller.phase_bits, controller.plans) =
            (least_width(plans.iter().map(Vec::len).max().unwrap_or(1)), plans);
        controller
    }

    fn changing(&self, session: usize) -> Rows {
        let own = |row: &Vec<bool>| {
            row.iter()
                .zip(&self.columns)
                .filter(|own| matches!(own.1, Column::Changing(_)))
                .map(|own| *own.0)
                .collect()
        };
        self.sessions[session].iter().map(own).collect()
    }

    /// The cells of the control register.
    pub(super) fn length(&self) -> usize {
        self.steady + least_width(self.plans.len()) + self.phase_bits
    }

    fn state(&self, plan: usize, phase: usize) -> Levels {
        let parts = [(plan, least_width(self.plans.len())), (phase, self.phase_bits)];
        parts
            .iter()
            .flat_map(|&(number, width)| Bits::from_number(number as u128, width).to_vec())
            .map(Some)
            .collect()
    }

    /// What the control register starts a session from.
    pub(super) fn seed(&self, session: usize) -> Levels {
        let steady = self.sessions[session][0]
            .iter()
            .zip(&self.columns)
            .filter(|own| matches!(own.1, Column::Steady(_)));
        steady
            .map(|own| Some(*own.0))
            .chain(
                self.state(
                    self.plans.binary_search(&self.changing(session)).unwrap_or_default(),
                    0,
                ),
            )
            .collect()
    }

    /// From the session register and the phase, to the next phase and the changing columns.
    pub(crate) fn function(&self) -> Option<Function> {
        let rows = self.plans.iter().enumerate().flat_map(|(plan, rows)| {
            rows.iter().enumerate().map(move |(phase, row)| {
                let next = Bits::from_number(((phase + 1) % rows.len()) as u128, self.phase_bits);
                (self.state(plan, phase), next.iter().chain(row).copied().map(Some).collect())
            })
        });
        (!self.plans.is_empty()).then(|| crate::bus::function(&Vec::from_iter(rows)))
    }
}
