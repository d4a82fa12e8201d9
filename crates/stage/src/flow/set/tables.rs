//! Lays out rows of results as a sheet of the overview, as aligned text, and as CSV.
//!
//! The names of designs come from the file system and may hold any character. So each layout keeps
//! them from being taken for commands, by a terminal or by a spreadsheet.

use std::path::PathBuf;

use bistro_ir::{Error, Result};
use bistro_report::Sheet;
use serde_json::{Map, Value};

/// The value in each column. All rows of a table have the same keys, and a table has a row.
pub(super) type Row = Map<String, Value>;

/// The most characters that a cell is padded to, so that one long message widens no other row.
const WIDEST_COLUMN: usize = 200;

/// Escapes the control characters in a text, so that it cannot steer a terminal.
pub(super) fn printable(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

fn cell_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// A sheet with the columns that are worth showing to people. `link` is given a row's index and a
/// column's key, and returns the file that the cell links to.
pub(super) fn sheet(
    title: &str,
    rows: &[Row],
    link: impl Fn(usize, &str) -> Option<PathBuf>,
) -> Sheet {
    let keys: Vec<&String> = rows[0].keys().filter(|key| is_worth_showing(key, rows)).collect();
    let mut sheet = Sheet::new(title, keys.iter().map(|key| key.replace('_', " ")));
    for (index, row) in rows.iter().enumerate() {
        sheet.add_row(keys.iter().map(|&key| (cell_text(&row[key]), link(index, key))));
    }
    sheet
}

fn is_worth_showing(key: &str, rows: &[Row]) -> bool {
    match key {
        // The design and the recipe tell the folder.
        "folder" => false,
        "swapped" => rows.iter().any(|row| row[key] == true),
        _ => rows.iter().any(|row| !cell_text(&row[key]).is_empty()),
    }
}

/// A sheet as plain text, with its columns aligned.
pub(super) fn aligned_text(sheet: &Sheet) -> String {
    let lines: Vec<Vec<String>> =
        sheet.lines().map(|cells| cells.into_iter().map(printable).collect()).collect();

    let mut widths = vec![0; lines[0].len()];
    for cells in &lines {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.chars().count().max(*width).min(WIDEST_COLUMN);
        }
    }

    let mut text = String::new();
    for cells in &lines {
        let padded = cells.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
        text += padded.collect::<String>().trim_end();
        text += "\n";
    }
    text
}

/// The rows as CSV, with all their columns, under a line of keys.
pub(super) fn csv(rows: &[Row]) -> Result<String> {
    let failed = |error: csv::Error| Error::io(error.to_string());
    let mut bytes = Vec::new();
    let mut writer = csv::Writer::from_writer(&mut bytes);
    writer.write_record(rows[0].keys()).map_err(failed)?;
    for row in rows {
        writer.write_record(row.values().map(csv_field)).map_err(failed)?;
    }
    // Dropping the writer flushes it.
    drop(writer);
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// A value as a field of CSV. A text that a spreadsheet would run as a formula gets a `'` in front.
fn csv_field(value: &Value) -> String {
    let looks_like_formula = |text: &str| {
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r', '\n'])
    };
    match value.as_str() {
        Some(text) if looks_like_formula(text) => format!("'{text}"),
        _ => cell_text(value),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn rows(array: Value) -> Vec<Row> {
        serde_json::from_value(array).unwrap()
    }

    #[test]
    fn text_is_aligned_and_leaves_out_columns_that_say_nothing() {
        let rows = rows(json!([
            { "design": "a\n.v", "swapped": false, "cycles": null, "area_overhead": 1.5 },
            { "design": "long_name.v", "swapped": false, "cycles": null, "area_overhead": null },
        ]));
        assert_eq!(
            aligned_text(&sheet("Flows", &rows, |_, _| None)),
            "design       area overhead\na\\n.v        1.5\nlong_name.v\n"
        );
    }

    #[test]
    fn csv_defuses_a_formula_but_not_a_negative_number() {
        let rows = rows(json!([{ "design": "=1+1", "slack": -2, "message": "a, b" }]));
        assert_eq!(csv(&rows).unwrap(), "design,slack,message\n'=1+1,-2,\"a, b\"\n");
    }
}
