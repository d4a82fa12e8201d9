//! Prints the benchmarks' tables in Markdown, a row at a time, so that a long run shows progress.

/// Prints a table's title and the names of its columns.
pub(super) fn start(title: &str, columns: &[&str]) {
    println!("\n{title}\n");
    println!("| {} |", columns.join(" | "));
    println!("|{}", " --- |".repeat(columns.len()));
}

/// Prints one row of a table.
pub(super) fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// Returns by how many percent `value` is less than `baseline`.
pub(super) fn percent_below(value: f64, baseline: f64) -> f64 {
    100.0 * (1.0 - value / baseline)
}
