//! Unate covering, or set cover: chooses the fewest columns of a table such that every row has one
//! of them. The minimiser uses it to choose product terms.
//!
//! The method has three steps:
//!
//! 1. The table is reduced by essential columns and by dominance.
//! 2. A local search with row weights finds a good solution.
//! 3. Branch and bound proves that solution minimum or finds a better one, as far as the effort
//!    allows.
//!
//! ```
//! use bistro_logic::covering::fewest_columns;
//!
//! let choice = fewest_columns(vec![vec![0, 1], vec![1, 2], vec![3]], 1000);
//! assert_eq!(choice.columns, [1, 3]);
//! assert!(choice.proved);
//! ```

mod local_search;
mod table;

use self::table::{Rows, lower_bound, reduce, transpose};

/// Some columns that cover a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The columns, in ascending order.
    pub columns: Vec<usize>,
    /// Whether it is proved that no fewer columns cover the table.
    pub proved: bool,
}

/// Chooses few columns that cover every row.
///
/// Each row lists the columns that cover it, and must list at least one. Of two columns that cover
/// the same rows, the one with the lower number is taken. `effort` is the number of table entries
/// that branch and bound may look at.
pub fn fewest_columns(mut rows: Vec<Vec<usize>>, effort: usize) -> Choice {
    for row in &mut rows {
        row.sort_unstable();
    }
    let mut columns = reduce(&mut rows);

    let bound = lower_bound(&rows);
    let mut search = BranchAndBound { best: local_search::solve(&rows, bound), effort };
    let proved = search.best.len() == bound || search.branch(rows, Vec::new());

    columns.extend(search.best);
    columns.sort_unstable();
    Choice { columns, proved }
}

/// The exact search.
struct BranchAndBound {
    /// The smallest solution so far.
    best: Vec<usize>,
    /// The table entries that may still be looked at.
    effort: usize,
}

impl BranchAndBound {
    /// Looks for a better solution that includes `chosen`, which leaves `rows` uncovered. Returns
    /// whether this branch was searched completely.
    fn branch(&mut self, mut rows: Rows, mut chosen: Vec<usize>) -> bool {
        let entries: usize = rows.iter().map(Vec::len).sum();
        if entries > self.effort {
            return false;
        }
        self.effort -= entries;

        chosen.extend(reduce(&mut rows));
        if chosen.len() + lower_bound(&rows) >= self.best.len() {
            return true;
        }

        // Branch on the column of the shortest row that covers the most rows.
        let columns = transpose(&rows);
        let widest_of = |row: &Vec<usize>| row.iter().copied().max_by_key(|&at| columns[at].len());
        let Some(column) = rows.first().and_then(widest_of) else {
            self.best = chosen;
            return true;
        };

        let uncovered = rows.iter().filter(|row| !row.contains(&column)).cloned().collect();
        let with_column = [&chosen[..], &[column]].concat();
        if !self.branch(uncovered, with_column) {
            return false;
        }

        for row in &mut rows {
            row.retain(|&other| other != column);
        }
        self.branch(rows, chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn random_tables_get_as_few_columns_as_enumeration_finds() {
        let mut random = Random::new(1);
        for _ in 0..300 {
            let row_count = 1 + random.below(40);
            let row_length = 2 + random.below(3);
            let masks: Vec<u128> = (0..row_count).map(|_| random.mask(12, row_length)).collect();
            let row = |mask: &u128| (0..12).filter(|column| (mask >> column) & 1 == 1).collect();

            let choice = fewest_columns(masks.iter().map(row).collect(), usize::MAX);

            let covers = |chosen: &u128| masks.iter().all(|mask| mask & chosen != 0);
            let fewest = (0..1 << 12).filter(covers).map(u128::count_ones).min();
            assert!(choice.proved);
            assert!(covers(&choice.columns.iter().map(|column| 1 << column).sum()));
            assert_eq!(Some(choice.columns.len() as u32), fewest);
        }
    }
}
