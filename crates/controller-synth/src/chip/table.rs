//! The control table, its reduction and its compaction: Mukherjee's section 9.4.
//!
//! He drives a line that never changes within a session from a cell of the boundary scan register. There
//! may be none yet, so we decode such lines from the session register.

use bistro_ir::plan::SessionPlan;
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, combined, compatible, numbered};
use cranelift_entity::EntityRef;

/// Rows of the same columns for each session, with those sessions that can share theirs made one.
#[derive(Default)]
pub(super) struct Compacted {
    pub(super) plans: Vec<Vec<Levels>>,
    /// The place there of each session's.
    pub(super) of_session: Vec<usize>,
}

#[derive(Clone, Copy)]
enum Column {
    Constant(bool),
    /// Its place among those that do not change within a session, or among those that do.
    Steady(usize),
    Changing(usize),
}

pub(super) struct Table {
    columns: Vec<Column>,
    /// One row for each session.
    pub(super) steady: Compacted,
    pub(super) changing: Compacted,
}

/// The place of the first known list that this one can be combined with, or a new one.
fn absorb<T>(known: &mut Vec<T>, new: T, combine: impl Fn(&T, &T) -> Option<T>) -> usize {
    let (place, merged) = known
        .iter()
        .enumerate()
        .find_map(|(place, own)| Some((place, combine(own, &new)?)))
        .unwrap_or((known.len(), new));
    known.splice(place..known.len().min(place + 1), [merged]);
    place
}

fn combine(a: &Levels, b: &Levels) -> Option<Levels> {
    compatible(a, b).then(|| combined(a, b))
}

impl Compacted {
    pub(super) fn new(sessions: impl Iterator<Item = Vec<Levels>>) -> Self {
        let mut plans = Vec::new();
        let both = |a: &Vec<Levels>, b: &Vec<Levels>| {
            (a.len() == b.len()).then(|| a.iter().zip(b).map(|(a, b)| combine(a, b)).collect())?
        };
        Self { of_session: sessions.map(|rows| absorb(&mut plans, rows, both)).collect(), plans }
    }

    /// Each plan as a cycle of states.
    pub(super) fn machines(&self, outputs: &[String]) -> Vec<Fsm> {
        let machine = |(number, rows): (usize, &Vec<Levels>)| {
            let mut fsm = Fsm::new(format!("plan{number}"), Vec::new(), outputs.to_vec());
            fsm.modes.push(Mode { name: fsm.name.clone(), start: StateId::new(0) });
            for (phase, outputs) in rows.iter().enumerate() {
                let from = fsm.states.push(format!("phase{phase}"));
                fsm.transitions.push(Transition {
                    mode: None,
                    when: Vec::new(),
                    from,
                    to: Some(StateId::new((phase + 1) % rows.len())),
                    outputs: outputs.clone(),
                });
            }
            fsm
        };
        self.plans.iter().enumerate().map(machine).collect()
    }

    pub(super) fn width(&self) -> usize {
        self.plans[0][0].len()
    }

    /// Plans of one row, as a machine with one state and a mode for each.
    pub(super) fn decoder(&self) -> Fsm {
        let mut fsm = Fsm::new("decoder", Vec::new(), numbered('o', self.width()));
        let only = fsm.states.push("only".into());
        for (mode, rows) in self.plans.iter().enumerate() {
            fsm.modes.push(Mode { name: format!("row{mode}"), start: only });
            fsm.transitions.push(Transition {
                mode: Some(mode),
                when: Vec::new(),
                from: only,
                to: None,
                outputs: rows[0].clone(),
            });
        }
        fsm
    }
}

impl Table {
    /// Columns that never disagree become one.
    pub(super) fn new(sessions: &[SessionPlan]) -> Self {
        let (mut steady, mut changing) = (Vec::<Levels>::new(), Vec::<Levels>::new());
        let column = |column: usize| {
            let of = |session: &SessionPlan| {
                session
                    .rows
                    .iter()
                    .try_fold(vec![None], |all, row| combine(&all, &vec![row[column]]))
            };
            let all = Vec::from_iter(
                sessions.iter().flat_map(|session| &session.rows).map(|row| row[column]),
            );
            match (
                [false, true].into_iter().find(|&level| !all.contains(&Some(!level))),
                sessions.iter().map(of).collect::<Option<Vec<_>>>(),
            ) {
                (Some(level), _) => Column::Constant(level),
                (_, Some(levels)) => Column::Steady(absorb(&mut steady, levels.concat(), combine)),
                _ => Column::Changing(absorb(&mut changing, all, combine)),
            }
        };
        let (columns, mut rows) = ((0..sessions[0].rows[0].len()).map(column).collect(), 0..);
        let row = |columns: &[Levels], row: usize| {
            Levels::from_iter(columns.iter().map(|column| column[row]))
        };
        Self {
            columns,
            steady: Compacted::new((0..sessions.len()).map(|session| vec![row(&steady, session)])),
            changing: Compacted::new(sessions.iter().map(|session| {
                rows.by_ref().take(session.rows.len()).map(|own| row(&changing, own)).collect()
            })),
        }
    }

    /// The value of each line, given those of the reduced columns.
    pub(super) fn lines(&self, steady: &[Value], changing: &[Value]) -> Vec<Value> {
        let value = |column: &Column| match *column {
            Column::Constant(high) => Value::FALSE ^ high,
            Column::Steady(place) => steady[place],
            Column::Changing(place) => changing[place],
        };
        self.columns.iter().map(value).collect()
    }
}
