//! The results of a set: JSON, CSV, a table, and an overview in HTML.

use std::path::Path;

use bistro_ir::{Error, Result};
use bistro_report::Sheet;
use serde_json::{Map, Value, json};

use super::job::{Job, LOG, Outcome, Status};
use crate::{CommonArgs, output};

type Row = Map<String, Value>;

const FIGURES: [&str; 8] = [
    "equivalent",
    "fault_coverage",
    "test_coverage",
    "area",
    "area_overhead",
    "delay",
    "cycles",
    "tck_cycles",
];
/// What a comparison sets side by side.
const COMPARED: [&str; 7] =
    ["status", "fault_coverage", "area", "delay", "cycles", "seconds", "equivalent"];

/// A name that cannot steer a terminal.
pub(super) fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|c| if c.is_control() { c.escape_default().collect() } else { vec![c] })
        .collect()
}

fn row(job: &Job, outcome: &Outcome) -> Row {
    let first = [
        ("design", json!(job.design)),
        ("recipe", json!(job.recipe)),
        ("swapped", json!(job.is_swapped)),
        ("status", json!(outcome.status)),
    ];
    let figures = FIGURES.map(|key| (key, outcome.figures.get(key).cloned().unwrap_or_default()));
    let last = [
        ("seconds", json!(outcome.seconds)),
        ("folder", json!(job.place.to_string_lossy())),
        ("message", json!(outcome.message)),
    ];
    first.into_iter().chain(figures).chain(last).map(|(key, value)| (key.into(), value)).collect()
}

fn compared(own: &Row, swapped: &Row) -> Row {
    let names = ["design", "recipe"].map(|key| (key.into(), own[key].clone()));
    names
        .into_iter()
        .chain(COMPARED.iter().flat_map(|&key| {
            [(key.into(), own[key].clone()), (format!("{key}_swapped"), swapped[key].clone())]
        }))
        .collect()
}

fn text(value: &Value) -> String {
    if value.is_null() {
        String::new()
    } else {
        value.as_str().map_or_else(|| value.to_string(), Into::into)
    }
}

pub(super) fn publish(
    common: &CommonArgs,
    dir: &Path,
    jobs: &[Job],
    outcomes: &[Outcome],
) -> Result<()> {
    let rows = Vec::from_iter(jobs.iter().zip(outcomes).map(|(job, outcome)| row(job, outcome)));
    let links = Vec::from_iter(jobs.iter().zip(outcomes).map(|(job, outcome)| {
        Path::new(&job.place).join(if outcome.status == Status::Passed {
            "report.html"
        } else {
            LOG
        })
    }));
    let pairs = Vec::from_iter((1..jobs.len()).filter(|&place| jobs[place].is_swapped));
    let comparison =
        Vec::from_iter(pairs.iter().map(|&place| compared(&rows[place - 1], &rows[place])));

    let mut sheets =
        vec![sheet("Flows", &rows, |row, key| (key == "design").then(|| &*links[row]))];
    let link = |row: usize, key: &str| {
        ["status", "status_swapped"]
            .iter()
            .position(|own| *own == key)
            .map(|side| &*links[pairs[row] - 1 + side])
    };
    sheets
        .extend((!pairs.is_empty()).then(|| {
            sheet("With Bistro's own stage, and with the swapped one", &comparison, link)
        }));
    let table = Vec::from_iter(sheets.iter().map(table)).join("\n");
    let passed = outcomes.iter().filter(|outcome| outcome.status == Status::Passed).count();
    let all = json!({ "passed": passed, "failed": jobs.len() - passed, "results": rows, "comparison": comparison });
    let mut files = vec![
        ("results.json", output::json(&all)?),
        ("results.csv", csv(&rows)?),
        ("results.txt", table.clone()),
        ("index.html", bistro_report::overview(&sheets)),
    ];
    match pairs.is_empty() {
        true => _ = std::fs::remove_file(dir.join("comparison.csv")),
        false => files.push(("comparison.csv", csv(&comparison)?)),
    }
    let files = Vec::from_iter(files.into_iter().map(|(name, text)| (dir.join(name), text)));
    output::write_files(files.iter().map(|(path, text)| (path.as_path(), text.as_bytes())))?;
    common.report(&all)?;
    common.print(&format!(
        "{table}\n{passed} of {} flows passed; see {}\n",
        jobs.len(),
        dir.join("index.html").display()
    ))
}

/// The columns that tell something.
fn sheet<'a>(title: &str, rows: &[Row], link: impl Fn(usize, &str) -> Option<&'a Path>) -> Sheet {
    let tells = |key: &&String| {
        *key != "folder"
            && rows
                .iter()
                .any(|row| !text(&row[*key]).is_empty() && (*key != "swapped" || row[*key] == true))
    };
    let keys = Vec::from_iter(rows[0].keys().filter(tells));
    let mut sheet = Sheet::new(title, keys.iter().map(|key| key.replace('_', " ")));
    for (place, row) in rows.iter().enumerate() {
        sheet.add_row(
            keys.iter().map(|key| (text(&row[*key]), link(place, key).map(Path::to_owned))),
        );
    }
    sheet
}

fn table(sheet: &Sheet) -> String {
    let lines =
        Vec::from_iter(sheet.lines().map(|cells| Vec::from_iter(cells.into_iter().map(printable))));
    let widths =
        Vec::from_iter((0..lines[0].len()).map(|column| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
        }));
    let line = |cells: &Vec<String>| {
        String::from_iter(
            cells
                .iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("{cell:width$}  ", width = width.min(200))),
        )
        .trim_end()
        .to_owned()
            + "\n"
    };
    lines.iter().map(line).collect()
}

/// A spreadsheet takes a text that starts with a sign for a formula, unless a quote comes first.
fn csv(rows: &[Row]) -> Result<String> {
    let field = |value: &Value| match value.as_str() {
        Some(text)
            if text.trim_start().starts_with(['=', '+', '-', '@'])
                || text.starts_with(['\t', '\r', '\n']) =>
        {
            format!("'{text}")
        }
        _ => text(value),
    };
    let (mut bytes, header) = (Vec::new(), Vec::from_iter(rows[0].keys().cloned()));
    let mut writer = csv::Writer::from_writer(&mut bytes);
    let written = [header]
        .into_iter()
        .chain(rows.iter().map(|row| row.values().map(field).collect()))
        .try_for_each(|record| writer.write_record(record));
    drop(writer);
    written
        .map(|()| String::from_utf8_lossy(&bytes).into())
        .map_err(|error| Error::new(error.to_string()))
}
