//! Shrinks the control table before it becomes state machines (Mukherjee's section 9.4).
//!
//! The table has a column for each control line, and a row for each phase of each session.
//!
//! - *Reduction* removes columns. A column may be constant, or *steady* within each session, and
//!   only the other columns need a state machine. Columns that never disagree become one.
//! - *Compaction* removes rows. Sessions whose rows never disagree share one test plan.
//!
//! Mukherjee drives a steady line from a cell of the boundary scan register. There may be no such
//! register yet, so Bistro decodes steady lines from a register that tells the session.

use bistro_ir::plan::SessionPlan;
use bistro_logic::formula::Value;
use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, combined, compatible, numbered};
use cranelift_entity::EntityRef;

/// The control table after reduction and compaction.
pub(super) struct ControlTable {
    /// What became of each control line.
    columns: Vec<Column>,
    /// The steady columns. Each of its plans has one row.
    pub(super) steady: Compacted,
    /// The columns that change within some session.
    pub(super) changing: Compacted,
}

/// Where a control line gets its level from.
#[derive(Clone, Copy)]
enum Column {
    Constant(bool),
    /// The column with this index in [`ControlTable::steady`].
    Steady(usize),
    /// The column with this index in [`ControlTable::changing`].
    Changing(usize),
}

/// Some columns of the control table, with the sessions that can share their rows made into one
/// plan.
pub(super) struct Compacted {
    /// The rows of each plan.
    pub(super) plans: Vec<Vec<Levels>>,
    /// The index of each session's plan.
    pub(super) plan_of_session: Vec<usize>,
}

impl ControlTable {
    pub(super) fn new(sessions: &[SessionPlan]) -> Self {
        // A steady column has a level for each session, and a changing one for each row.
        let mut steady = Vec::<Levels>::new();
        let mut changing = Vec::<Levels>::new();
        let mut columns = Vec::new();
        for line in 0..sessions[0].rows[0].len() {
            let rows = sessions.iter().flat_map(|session| &session.rows);
            let by_row: Levels = rows.map(|row| row[line]).collect();
            let by_session = sessions.iter().map(|session| steady_level(session, line));

            columns.push(if !by_row.contains(&Some(true)) {
                Column::Constant(false)
            } else if !by_row.contains(&Some(false)) {
                Column::Constant(true)
            } else if let Some(by_session) = by_session.collect() {
                Column::Steady(merge_or_add(&mut steady, by_session, merged_levels))
            } else {
                Column::Changing(merge_or_add(&mut changing, by_row, merged_levels))
            });
        }

        let row_of = |columns: &[Levels], row: usize| -> Levels {
            columns.iter().map(|column| column[row]).collect()
        };
        let steady_rows = (0..sessions.len()).map(|session| vec![row_of(&steady, session)]);
        let mut all_changing_rows = (0..).map(|row| row_of(&changing, row));
        let changing_rows = sessions
            .iter()
            .map(|session| all_changing_rows.by_ref().take(session.rows.len()).collect());
        Self {
            columns,
            steady: Compacted::new(steady_rows),
            changing: Compacted::new(changing_rows),
        }
    }

    /// The test plans of the changing columns, as state machines.
    pub(super) fn machines(&self) -> Vec<Fsm> {
        self.changing.machines(&numbered('o', self.changing.columns()))
    }

    /// The logic of the steady columns, as a machine with one state and a mode for each of their
    /// rows.
    pub(super) fn decoder(&self) -> Fsm {
        let mut fsm = Fsm::new("decoder", Vec::new(), numbered('o', self.steady.columns()));
        let only = fsm.states.push("only".into());
        for (mode, rows) in self.steady.plans.iter().enumerate() {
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

    /// The value of each control line, given the values of the steady and the changing columns.
    pub(super) fn line_values(&self, steady: &[Value], changing: &[Value]) -> Vec<Value> {
        let value = |column: &Column| match *column {
            Column::Constant(high) => Value::FALSE ^ high,
            Column::Steady(index) => steady[index],
            Column::Changing(index) => changing[index],
        };
        self.columns.iter().map(value).collect()
    }
}

impl Compacted {
    /// Compacts the rows of each session.
    pub(super) fn new(sessions: impl Iterator<Item = Vec<Levels>>) -> Self {
        let mut plans = Vec::new();
        let plan_of_session =
            sessions.map(|rows| merge_or_add(&mut plans, rows, merged_rows)).collect();
        Self { plans, plan_of_session }
    }

    /// The number of columns.
    pub(super) fn columns(&self) -> usize {
        self.plans[0][0].len()
    }

    /// Each plan as a machine that cycles through its rows. `outputs` names the columns.
    pub(super) fn machines(&self, outputs: &[String]) -> Vec<Fsm> {
        let mut machines = Vec::new();
        for (number, rows) in self.plans.iter().enumerate() {
            let mut fsm = Fsm::new(format!("plan{number}"), Vec::new(), outputs.to_vec());
            fsm.modes.push(Mode { name: fsm.name.clone(), start: StateId::new(0) });
            for (phase, row) in rows.iter().enumerate() {
                let from = fsm.states.push(format!("phase{phase}"));
                fsm.transitions.push(Transition {
                    mode: None,
                    when: Vec::new(),
                    from,
                    to: Some(StateId::new((phase + 1) % rows.len())),
                    outputs: row.clone(),
                });
            }
            machines.push(fsm);
        }
        machines
    }
}

/// The one level that a line has throughout a session, which may be a don't-care. It is `None` if
/// the line changes within the session.
fn steady_level(session: &SessionPlan, line: usize) -> Option<Option<bool>> {
    let mut levels = session.rows.iter().filter_map(|row| row[line]);
    let first = levels.next();
    levels.all(|level| Some(level) == first).then_some(first)
}

/// Merges `new` into the first of `known` that `merge` accepts, or else appends it. Returns its
/// index.
fn merge_or_add<T>(
    known: &mut Vec<Vec<T>>,
    new: Vec<T>,
    merge: impl Fn(&[T], &[T]) -> Option<Vec<T>>,
) -> usize {
    for (index, old) in known.iter_mut().enumerate() {
        if let Some(merged) = merge(old, &new) {
            *old = merged;
            return index;
        }
    }
    known.push(new);
    known.len() - 1
}

/// Every level that either of two lists specifies, unless they disagree.
fn merged_levels(a: &[Option<bool>], b: &[Option<bool>]) -> Option<Levels> {
    compatible(a, b).then(|| combined(a, b))
}

/// The rows that serve two sessions, unless the sessions differ in length or disagree.
fn merged_rows(a: &[Levels], b: &[Levels]) -> Option<Vec<Levels>> {
    if a.len() != b.len() {
        return None;
    }
    a.iter().zip(b).map(|(a, b)| merged_levels(a, b)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn session(rows: &[&str]) -> SessionPlan {
        let level = |symbol| (symbol != '-').then_some(symbol == '1');
        let mut session = SessionPlan::default();
        session.rows = rows.iter().map(|row| row.chars().map(level).collect()).collect();
        session
    }

    #[test]
    fn only_columns_that_change_within_a_session_need_a_machine() {
        // The columns are constant, steady, changing, and compatible with the changing one.
        let table = ControlTable::new(&[session(&["1000", "--11"]), session(&["-100", "111-"])]);
        assert!(matches!(
            table.columns[..],
            [Column::Constant(true), Column::Steady(0), Column::Changing(0), Column::Changing(0)]
        ));
        assert_eq!(table.steady.plan_of_session, [0, 1]);
        assert_eq!(table.changing.plan_of_session, [0, 0]);
    }
}
