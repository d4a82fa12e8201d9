//! A local search with row weights, which finds a small cover of a table quickly.
//!
//! The search starts from a greedy cover. It then keeps one column fewer than the best cover so
//! far, and swaps one column in each step, trying to cover all rows again. A row grows heavier in
//! each step that leaves it uncovered, which drives the search out of local minima.

use std::cmp::Reverse;

use super::table::{Columns, Rows, transpose};
use crate::random::Random;

/// The steps of the search for each row of the table, so that a larger table gets a longer search.
const STEPS_PER_ROW: usize = 20;

/// Some columns that cover all the rows. The search ends early if it gets down to `lower_bound`.
pub(super) fn solve(rows: &Rows, lower_bound: usize) -> Vec<usize> {
    let mut search = Search::new(rows);
    while let Some(&row) = search.uncovered.last() {
        search.cover_row(row, None, 0);
    }

    let mut best = search.chosen.clone();
    let mut random = Random::new(1);
    for step in 1..=STEPS_PER_ROW * rows.len() {
        while search.uncovered.is_empty() {
            best.clone_from(&search.chosen);
            if best.len() == lower_bound {
                return best;
            }
            search.drop_cheapest_column(step);
        }

        let dropped = search.drop_cheapest_column(step);
        let row = search.uncovered[random.below(search.uncovered.len())];
        search.cover_row(row, dropped, step);
        search.raise_uncovered_weights();
    }
    best
}

/// The chosen columns that cover one row.
#[derive(Clone, Copy, Default)]
struct Coverage {
    count: usize,
    /// The sum of the columns' numbers. While `count` is 1, that is the number of the one column.
    sum: usize,
}

struct Search<'a> {
    rows: &'a Rows,
    columns: Columns,
    /// The weight of each row.
    weights: Vec<i64>,
    /// What covers each row.
    coverage: Vec<Coverage>,
    /// For each column, the weight of the rows that depend on it. For a chosen column those are the
    /// rows that it alone covers. For any other they are its rows that are uncovered.
    scores: Vec<i64>,
    /// For each column, the step in which it was last chosen or dropped.
    last_changed: Vec<usize>,
    /// The columns that are chosen.
    chosen: Vec<usize>,
    /// The rows that no chosen column covers.
    uncovered: Vec<usize>,
}

impl<'a> Search<'a> {
    /// Starts with no column chosen.
    fn new(rows: &'a Rows) -> Self {
        let columns = transpose(rows);
        Self {
            rows,
            weights: vec![1; rows.len()],
            coverage: vec![Coverage::default(); rows.len()],
            scores: columns.iter().map(|rows| rows.len() as i64).collect(),
            last_changed: vec![0; columns.len()],
            columns,
            chosen: Vec::new(),
            uncovered: (0..rows.len()).rev().collect(),
        }
    }

    /// Chooses the column of an uncovered row that has the highest score, and of those the one that
    /// has been left alone longest. The column that was just `dropped` is the last resort.
    fn cover_row(&mut self, row: usize, dropped: Option<usize>, step: usize) {
        let merit = |&column: &usize| {
            let age_then_number = Reverse((self.last_changed[column], column));
            (Some(column) != dropped, self.scores[column], age_then_number)
        };
        let Some(column) = self.rows[row].iter().copied().max_by_key(merit) else { return };

        for &row in &self.columns[column] {
            let coverage = &mut self.coverage[row];
            match coverage.count {
                // The row's other columns can no longer gain by covering it.
                0 => {
                    for &other in self.rows[row].iter().filter(|&&other| other != column) {
                        self.scores[other] -= self.weights[row];
                    }
                }
                // The row no longer depends on the one column that covered it.
                1 => self.scores[coverage.sum] -= self.weights[row],
                _ => {}
            }
            coverage.count += 1;
            coverage.sum += column;
        }
        self.uncovered.retain(|&row| self.coverage[row].count == 0);
        self.chosen.push(column);
        self.last_changed[column] = step;
    }

    /// Drops the chosen column that has the lowest score, and of those the oldest, and returns it.
    /// The column that the last step chose stays, unless it is redundant or is the only one.
    fn drop_cheapest_column(&mut self, step: usize) -> Option<usize> {
        let loss = |&position: &usize| {
            let column = self.chosen[position];
            let is_protected = self.last_changed[column] + 1 == step && self.scores[column] > 0;
            (is_protected, self.scores[column], self.last_changed[column])
        };
        let position = (0..self.chosen.len()).min_by_key(loss)?;
        let column = self.chosen.swap_remove(position);

        for &row in &self.columns[column] {
            let coverage = &mut self.coverage[row];
            coverage.count -= 1;
            coverage.sum -= column;
            match coverage.count {
                // The row's other columns can gain by covering it again.
                0 => {
                    for &other in self.rows[row].iter().filter(|&&other| other != column) {
                        self.scores[other] += self.weights[row];
                    }
                    self.uncovered.push(row);
                }
                // The row depends on the one column that still covers it.
                1 => self.scores[coverage.sum] += self.weights[row],
                _ => {}
            }
        }
        self.last_changed[column] = step;
        Some(column)
    }

    /// Makes each uncovered row heavier by one.
    fn raise_uncovered_weights(&mut self) {
        for &row in &self.uncovered {
            self.weights[row] += 1;
            for &column in &self.rows[row] {
                self.scores[column] += 1;
            }
        }
    }
}
