//! A covering table, the reductions that shrink it, and a lower bound on its solution.

use rustc_hash::FxHashSet;

/// For each row of a table, the columns that cover it, in ascending order.
pub(super) type Rows = Vec<Vec<usize>>;

/// For each column of a table, the rows that it covers, in ascending order.
pub(super) type Columns = Vec<Vec<usize>>;

/// The same table, listed by columns.
pub(super) fn transpose(rows: &Rows) -> Columns {
    let mut columns = vec![Vec::new(); column_count(rows)];
    for (number, row) in rows.iter().enumerate() {
        for &column in row {
            columns[column].push(number);
        }
    }
    columns
}

/// Shrinks a table without changing the size of its minimum solution, and leaves its rows sorted by
/// length. Returns the essential columns, which every solution needs. Their rows are removed.
pub(super) fn reduce(rows: &mut Rows) -> Vec<usize> {
    let mut essential = Vec::new();
    loop {
        drop_implied_rows(rows);
        // Every other row that has an essential column was implied by the row of that column alone.
        essential.extend(rows.extract_if(.., |row| row.len() == 1).flatten());

        let is_dominated = dominated_columns(rows);
        if !is_dominated.contains(&true) {
            return essential;
        }
        for row in rows.iter_mut() {
            row.retain(|&column| !is_dominated[column]);
        }
    }
}

/// Drops each row that has all the columns of another row, since covering the other row covers it.
fn drop_implied_rows(rows: &mut Rows) {
    rows.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));

    // A row can only be implied by a kept row whose first column is among its own columns.
    let mut kept_by_first_column: Vec<Vec<usize>> = vec![Vec::new(); column_count(rows)];
    let mut kept: Rows = Vec::new();
    for row in rows.drain(..) {
        let mut candidates = row.iter().flat_map(|&column| &kept_by_first_column[column]);
        let is_implied = candidates.any(|&shorter| is_subset(&kept[shorter], &row));
        if !is_implied {
            kept_by_first_column[row[0]].push(kept.len());
            kept.push(row);
        }
    }
    *rows = kept;
}

/// For each column, whether another column covers all its rows. Of two equal columns, the one with
/// the higher number counts as dominated.
fn dominated_columns(rows: &Rows) -> Vec<bool> {
    let columns = transpose(rows);
    let is_dominated = |(column, covered): (usize, &Vec<usize>)| {
        // A column that dominates this column must be in its first row.
        let Some(&first_row) = covered.first() else { return false };
        rows[first_row].iter().any(|&rival| {
            let by_rival = &columns[rival];
            let outranks = by_rival.len() > covered.len()
                || (by_rival.len() == covered.len() && rival < column);
            outranks && is_subset(covered, by_rival)
        })
    };
    columns.iter().enumerate().map(is_dominated).collect()
}

/// A lower bound on the size of a solution: a greedy count of rows that share no column, each of
/// which needs a column of its own.
pub(super) fn lower_bound(rows: &Rows) -> usize {
    let mut used_columns = FxHashSet::default();
    let mut independent_rows = 0;
    for row in rows {
        if row.iter().all(|column| !used_columns.contains(column)) {
            used_columns.extend(row.iter().copied());
            independent_rows += 1;
        }
    }
    independent_rows
}

/// One more than the highest column that any row has.
fn column_count(rows: &Rows) -> usize {
    rows.iter().flatten().max().map_or(0, |last| last + 1)
}

/// Whether the sorted list `large` has every item of `small`.
fn is_subset(small: &[usize], large: &[usize]) -> bool {
    small.len() <= large.len() && small.iter().all(|item| large.binary_search(item).is_ok())
}
