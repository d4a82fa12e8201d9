//! Unate covering: the fewest columns such that every row has one of them.
//!
//! The table is reduced, a local search with row weights finds a good answer, and branch and bound
//! then proves it or betters it, as far as the effort goes.

use crate::Random;

/// Some columns that cover a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The columns, ascending.
    pub columns: Vec<usize>,
    /// Whether no fewer would do.
    pub proved: bool,
}

type Rows = Vec<Vec<usize>>;

/// The steps of the local search for each row that the reductions leave.
const STEPS_PER_ROW: usize = 20;

/// Each row lists the columns that cover it, and must have one. Of two columns that cover the same
/// rows, the earlier is taken. `effort` is the table entries that branch and bound may look at.
pub fn fewest_columns(mut rows: Vec<Vec<usize>>, mut effort: usize) -> Choice {
    rows.iter_mut().for_each(|row| row.sort_unstable());
    let mut columns = reduce(&mut rows);
    let bound = independent_rows(&rows);
    let mut best = local_search(&rows, bound);
    let proved = best.len() == bound || branch(rows, Vec::new(), &mut best, &mut effort);
    columns.extend(best);
    columns.sort_unstable();
    Choice { columns, proved }
}

fn is_subset(small: &[usize], large: &[usize]) -> bool {
    small.len() <= large.len() && small.iter().all(|item| large.binary_search(item).is_ok())
}

fn transpose(rows: &Rows) -> Rows {
    let mut columns = vec![Vec::new(); rows.iter().flatten().max().map_or(0, |last| last + 1)];
    (0..)
        .zip(rows)
        .for_each(|(number, row)| row.iter().for_each(|&column| columns[column].push(number)));
    columns
}

/// Drops the rows that others imply and the columns that others outdo. Returns the essential columns.
fn reduce(rows: &mut Rows) -> Vec<usize> {
    let mut essential = Vec::new();
    loop {
        rows.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        let mut by_first = vec![Vec::new(); rows.iter().flatten().max().map_or(0, |last| last + 1)];
        let mut kept: Rows = Vec::new();
        for row in rows.drain(..) {
            if !row
                .iter()
                .flat_map(|&column| &by_first[column])
                .any(|&other: &usize| is_subset(&kept[other], &row))
            {
                by_first[row[0]].push(kept.len());
                kept.push(row);
            }
        }
        essential.extend(kept.extract_if(.., |row| row.len() == 1).flatten());
        *rows = kept;
        let columns = transpose(rows);
        let is_outdone = |column: usize| {
            let own = &columns[column];
            let rivals = own.first().into_iter().flat_map(|&row| &rows[row]);
            rivals.into_iter().any(|&rival| {
                (columns[rival].len(), column) > (own.len(), rival)
                    && is_subset(own, &columns[rival])
            })
        };
        let outdone = Vec::from_iter((0..columns.len()).map(is_outdone));
        if !outdone.contains(&true) {
            return essential;
        }
        rows.iter_mut().for_each(|row| row.retain(|&column| !outdone[column]));
    }
}

/// Rows that share no column each need one of their own.
fn independent_rows(rows: &Rows) -> usize {
    let mut taken = rustc_hash::FxHashSet::default();
    let mut is_new = |row: &&Vec<usize>| {
        let is_new = row.iter().all(|column| !taken.contains(column));
        taken.extend(row.iter().copied().filter(|_| is_new));
        is_new
    };
    rows.iter().filter(&mut is_new).count()
}

/// Returns whether the search was complete.
fn branch(
    mut rows: Rows,
    mut chosen: Vec<usize>,
    best: &mut Vec<usize>,
    effort: &mut usize,
) -> bool {
    let Some(left) = effort.checked_sub(rows.iter().map(Vec::len).sum()) else { return false };
    *effort = left;
    chosen.extend(reduce(&mut rows));
    if chosen.len() + independent_rows(&rows) >= best.len() {
        return true;
    }
    let columns = transpose(&rows);
    let Some(&column) =
        rows.first().and_then(|row| row.iter().max_by_key(|&&column| columns[column].len()))
    else {
        *best = chosen;
        return true;
    };
    let others = rows.iter().filter(|row| !row.contains(&column)).cloned().collect();
    rows.iter_mut().for_each(|row| row.retain(|&other| other != column));
    branch(others, [&chosen[..], &[column]].concat(), best, effort)
        && branch(rows, chosen, best, effort)
}

struct Search<'a> {
    rows: &'a Rows,
    columns: Rows,
    weights: Vec<i64>,
    /// For each row, the chosen columns that cover it: their number and their sum.
    covers: Vec<(usize, usize)>,
    /// The weight that taking a column would cover, or that dropping it would uncover.
    stakes: Vec<i64>,
    /// When each column was last taken or dropped.
    ages: Vec<usize>,
    chosen: Vec<usize>,
    open: Vec<usize>,
}

/// Keeps one column fewer than the best so far, and swaps columns. Rows that stay open grow heavier.
fn local_search(rows: &Rows, bound: usize) -> Vec<usize> {
    let columns = transpose(rows);
    let mut search = Search {
        rows,
        weights: vec![1; rows.len()],
        covers: vec![(0, 0); rows.len()],
        stakes: columns.iter().map(|rows| rows.len() as i64).collect(),
        ages: vec![0; columns.len()],
        columns,
        chosen: Vec::new(),
        open: (0..rows.len()).rev().collect(),
    };
    while let Some(&row) = search.open.last() {
        search.cover(row, None, 0);
    }
    let (mut best, mut random) = (search.chosen.clone(), Random::new(1));
    for step in 1..=STEPS_PER_ROW * rows.len() {
        while search.open.is_empty() {
            best.clone_from(&search.chosen);
            if best.len() == bound {
                return best;
            }
            search.drop_cheapest(step);
        }
        let dropped = search.drop_cheapest(step);
        search.cover(search.open[random.below(search.open.len())], dropped, step);
        for &row in &search.open {
            search.weights[row] += 1;
            rows[row].iter().for_each(|&column| search.stakes[column] += 1);
        }
    }
    best
}

impl Search<'_> {
    fn cover(&mut self, row: usize, dropped: Option<usize>, step: usize) {
        let merit = |&&column: &&usize| {
            (
                Some(column) != dropped,
                self.stakes[column],
                std::cmp::Reverse((self.ages[column], column)),
            )
        };
        let Some(&column) = self.rows[row].iter().max_by_key(merit) else { return };
        for &row in &self.columns[column] {
            match self.covers[row] {
                (0, _) => self.rows[row]
                    .iter()
                    .filter(|&&other| other != column)
                    .for_each(|&other| self.stakes[other] -= self.weights[row]),
                (1, only) => self.stakes[only] -= self.weights[row],
                _ => {}
            }
            self.covers[row] = (self.covers[row].0 + 1, self.covers[row].1 + column);
        }
        self.open.retain(|&row| self.covers[row].0 == 0);
        self.chosen.push(column);
        self.ages[column] = step;
    }

    /// The column that was taken last stays, unless it is the only one.
    fn drop_cheapest(&mut self, step: usize) -> Option<usize> {
        let loss = |&place: &usize| {
            let column = self.chosen[place];
            (
                self.ages[column] + 1 == step && self.stakes[column] > 0,
                self.stakes[column],
                self.ages[column],
            )
        };
        let column = self.chosen.swap_remove((0..self.chosen.len()).min_by_key(loss)?);
        for &row in &self.columns[column] {
            self.covers[row] = (self.covers[row].0 - 1, self.covers[row].1 - column);
            match self.covers[row] {
                (0, _) => {
                    self.rows[row]
                        .iter()
                        .filter(|&&other| other != column)
                        .for_each(|&other| self.stakes[other] += self.weights[row]);
                    self.open.push(row);
                }
                (1, only) => self.stakes[only] += self.weights[row],
                _ => {}
            }
        }
        self.ages[column] = step;
        Some(column)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_tables_get_as_few_columns_as_enumeration_finds() {
        let mut random = Random::new(1);
        for _ in 0..300 {
            let (count, each) = (1 + random.below(40), 2 + random.below(3));
            let masks = Vec::from_iter((0..count).map(|_| random.mask(12, each)));
            let rows =
                masks.iter().map(|mask| (0..12).filter(|column| mask >> column & 1 == 1).collect());
            let Choice { columns, proved } = fewest_columns(rows.collect(), usize::MAX);
            let covers = |chosen: &u128| masks.iter().all(|mask| mask & chosen != 0);
            assert!(proved && covers(&columns.iter().map(|column| 1 << column).sum()));
            assert_eq!(
                Some(columns.len() as u32),
                (0..1 << 12).filter(covers).map(u128::count_ones).min()
            );
        }
    }
}
