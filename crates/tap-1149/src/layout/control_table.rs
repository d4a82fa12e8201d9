//! The control table of the requested sessions, reduced as in Mukherjee's section 9.4.
//!
//! A column that never changes needs no hardware. One that changes only between sessions gets a
//! cell of the control register. The other columns come from an internal test controller, whose
//! state is in further cells of that register: the number of the current table, and the phase.
//! The tables of the sessions share their states, first phase with first phase.

use std::collections::BTreeMap;

use bistro_ir::Bits;
use bistro_logic::cover::Function;
use bistro_logic::encode::least_width;
use bistro_logic::fsm::Levels;

use super::register::RegisterId;

/// Where the level of a column comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Column {
    Constant(bool),
    /// From the cell at this place in the control register.
    Steady(usize),
    /// From the output at this place among the changing columns of the internal test controller.
    Changing(usize),
}

/// A table with no gaps: a row for each phase, and in it a level for each column.
type Rows = Vec<Vec<bool>>;

pub(crate) struct ControlTable {
    pub(crate) columns: Vec<Column>,
    /// For each register that a session names, the column that is 0 while the register holds.
    pub(crate) hold_columns: BTreeMap<RegisterId, usize>,
    /// The number of steady columns.
    pub(crate) steady: usize,
    /// The number of cells that hold the phase.
    pub(crate) phase_bits: usize,
    /// The whole table of each session.
    pub(crate) sessions: Vec<Rows>,
    /// The different tables of the changing columns, sorted.
    changing_tables: Vec<Rows>,
}

impl ControlTable {
    /// Reduces the tables of all sessions. Their columns are `lines` control lines, and then the
    /// hold columns of `registers`.
    pub(super) fn new(given: &[Vec<Levels>], lines: usize, registers: &[RegisterId]) -> Self {
        let width = lines + registers.len();
        let in_any_session = |column| given.iter().find_map(|rows| first_level(rows, column));
        let defaults: Vec<bool> =
            (0..width).map(|column| in_any_session(column).unwrap_or(true)).collect();
        let sessions: Vec<Rows> = given.iter().map(|rows| fill_gaps(rows, &defaults)).collect();

        let mut columns = Vec::new();
        let mut steady = 0;
        let mut changing = 0;
        for (column, &default) in defaults.iter().enumerate() {
            let changes = |rows: &Rows| rows.iter().any(|row| row[column] != rows[0][column]);
            if sessions.iter().any(changes) {
                columns.push(Column::Changing(changing));
                changing += 1;
            } else if sessions.iter().any(|rows| rows[0][column] != default) {
                columns.push(Column::Steady(steady));
                steady += 1;
            } else {
                columns.push(Column::Constant(default));
            }
        }

        let mut changing_tables = Vec::new();
        if changing > 0 {
            changing_tables.extend(sessions.iter().map(|rows| changing_part(rows, &columns)));
            changing_tables.sort();
            changing_tables.dedup();
        }
        let most_phases = changing_tables.iter().map(Vec::len).max().unwrap_or(1);
        Self {
            columns,
            hold_columns: registers.iter().copied().zip(lines..).collect(),
            steady,
            phase_bits: least_width(most_phases),
            sessions,
            changing_tables,
        }
    }

    /// The number of cells in the control register.
    pub(crate) fn length(&self) -> usize {
        self.steady + least_width(self.changing_tables.len()) + self.phase_bits
    }

    /// The contents of the control register at the start of a session.
    pub(crate) fn seed(&self, session: usize) -> Levels {
        let rows = &self.sessions[session];
        let levels = rows[0].iter().zip(&self.columns);
        let steady = levels.filter(|(_, column)| matches!(column, Column::Steady(_)));
        let table = self.changing_tables.binary_search(&changing_part(rows, &self.columns));
        steady
            .map(|(&high, _)| Some(high))
            .chain(self.state(table.unwrap_or_default(), 0))
            .collect()
    }

    /// The logic of the internal test controller, if any column changes. Its inputs are the state,
    /// and its outputs are the next phase and then the changing columns.
    pub(crate) fn function(&self) -> Option<Function> {
        let mut truth_table = Vec::new();
        for (table, rows) in self.changing_tables.iter().enumerate() {
            for (phase, row) in rows.iter().enumerate() {
                let next_phase =
                    Bits::from_number(((phase + 1) % rows.len()) as u128, self.phase_bits);
                let outputs = next_phase.iter().chain(row).copied().map(Some).collect();
                truth_table.push((self.state(table, phase), outputs));
            }
        }
        (!truth_table.is_empty()).then(|| crate::truth_table::function(&truth_table))
    }

    /// The state of the internal test controller in one phase of one table.
    fn state(&self, table: usize, phase: usize) -> Levels {
        let table = Bits::from_number(table as u128, least_width(self.changing_tables.len()));
        let phase = Bits::from_number(phase as u128, self.phase_bits);
        table.iter().chain(phase.iter()).copied().map(Some).collect()
    }
}

/// The first level that some rows give a column.
fn first_level(rows: &[Levels], column: usize) -> Option<bool> {
    rows.iter().find_map(|row| row[column])
}

/// A gap takes the first level of its column in its own session, or else the column's default.
/// That keeps as many columns as possible from changing.
fn fill_gaps(rows: &[Levels], defaults: &[bool]) -> Rows {
    let fillers: Vec<bool> = (0..defaults.len())
        .map(|column| first_level(rows, column).unwrap_or(defaults[column]))
        .collect();
    let filled = |row: &Levels| {
        row.iter().zip(&fillers).map(|(level, &filler)| level.unwrap_or(filler)).collect()
    };
    rows.iter().map(filled).collect()
}

/// A session's table with only its changing columns.
fn changing_part(rows: &Rows, columns: &[Column]) -> Rows {
    let part = |row: &Vec<bool>| {
        let levels = row.iter().zip(columns);
        let changing = levels.filter(|(_, column)| matches!(column, Column::Changing(_)));
        changing.map(|(&high, _)| high).collect()
    };
    rows.iter().map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(texts: &[&str]) -> Vec<Levels> {
        let level = |digit| (digit != '-').then_some(digit == '1');
        texts.iter().map(|text| text.chars().map(level).collect()).collect()
    }

    #[test]
    fn only_a_column_that_changes_within_a_session_needs_the_controller() {
        let table = ControlTable::new(&[rows(&["10-", "-00"]), rows(&["-10", "1-1"])], 3, &[]);
        let expected = "[Constant(true), Steady(0), Changing(0)]";
        assert_eq!(format!("{:?}", table.columns), expected);
        // One steady cell, one cell to tell the two tables apart, and one for the phase.
        assert_eq!(table.length(), 3);
        assert_eq!(table.seed(1), [Some(true), Some(true), Some(false)]);
    }
}
