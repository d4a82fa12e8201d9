//! Gathers the outcomes of a set in tables, and writes them as JSON, CSV, text and HTML.
//!
//! One table has a row for each flow. If the user swapped a stage, a second table sets each flow
//! with the swap beside the same flow without it.

use std::path::{Path, PathBuf};

use bistro_ir::Result;
use bistro_report::Sheet;
use serde_json::json;

use super::job::{Job, LOG_FILE};
use super::outcome::{Outcome, Status};
use super::tables::{self, Row};
use crate::command::{CommonArgs, output};

/// The figures of a flow that get a column.
const FIGURES: [&str; 9] = [
    "equivalent",
    "faults",
    "fault_coverage",
    "test_coverage",
    "area",
    "area_overhead",
    "delay",
    "cycles",
    "tck_cycles",
];

/// The columns that the comparison shows both without and with the swap.
const COMPARED: [&str; 8] =
    ["status", "faults", "fault_coverage", "area", "delay", "cycles", "seconds", "equivalent"];

/// Writes the tables into `dir`, and prints them. `outcomes` has one entry for each job.
pub(super) fn publish(
    common: &CommonArgs,
    dir: &Path,
    jobs: &[Job],
    outcomes: &[Outcome],
) -> Result<()> {
    let results = Results::new(jobs, outcomes);
    let sheets = results.sheets();
    let texts: Vec<String> = sheets.iter().map(tables::aligned_text).collect();
    let text = texts.join("\n");

    let total = jobs.len();
    let passed = outcomes.iter().filter(|outcome| outcome.status == Status::Passed).count();
    let stats = json!({
        "passed": passed,
        "failed": total - passed,
        "results": results.flows,
        "comparison": results.comparison,
    });

    let overview = dir.join("index.html");
    let mut files = vec![
        (dir.join("results.json"), output::json(&stats)?),
        (dir.join("results.csv"), tables::csv(&results.flows)?),
        (dir.join("results.txt"), text.clone()),
        (overview.clone(), bistro_report::overview(&sheets)),
    ];
    let comparison = dir.join("comparison.csv");
    if results.comparison.is_empty() {
        // An earlier run may have left a comparison. Usually there is none to remove.
        _ = std::fs::remove_file(comparison);
    } else {
        files.push((comparison, tables::csv(&results.comparison)?));
    }
    output::write_files(&files)?;

    common.report(&stats)?;
    common.print(&format!("{text}\n{passed} of {total} flows passed; see {}\n", overview.display()))
}

struct Results {
    /// A row for each job.
    flows: Vec<Row>,
    /// For each job, the file to link to: its report if it passed, and otherwise its log.
    links: Vec<PathBuf>,
    /// The index of each job with a swap. The job before it is the same flow without the swap.
    swapped_jobs: Vec<usize>,
    /// A row for each of `swapped_jobs`.
    comparison: Vec<Row>,
}

impl Results {
    fn new(jobs: &[Job], outcomes: &[Outcome]) -> Self {
        let mut flows = Vec::new();
        let mut links = Vec::new();
        for (job, outcome) in jobs.iter().zip(outcomes) {
            flows.push(flow_row(job, outcome));
            let file = if outcome.status == Status::Passed { "report.html" } else { LOG_FILE };
            links.push(Path::new(&job.subfolder).join(file));
        }

        let swapped_jobs: Vec<usize> =
            (1..jobs.len()).filter(|&index| jobs[index].is_swapped).collect();
        let compare = |&index: &usize| comparison_row(&flows[index - 1], &flows[index]);
        let comparison = swapped_jobs.iter().map(compare).collect();
        Self { flows, links, swapped_jobs, comparison }
    }

    fn sheets(&self) -> Vec<Sheet> {
        let flow_link = |row: usize, key: &str| (key == "design").then(|| self.links[row].clone());
        let mut sheets = vec![tables::sheet("Flows", &self.flows, flow_link)];

        if !self.comparison.is_empty() {
            let link = |row: usize, key: &str| match key {
                "status" => Some(self.links[self.swapped_jobs[row] - 1].clone()),
                "status_swapped" => Some(self.links[self.swapped_jobs[row]].clone()),
                _ => None,
            };
            let title = "With Bistro's own stage, and with the swapped one";
            sheets.push(tables::sheet(title, &self.comparison, link));
        }
        sheets
    }
}

fn flow_row(job: &Job, outcome: &Outcome) -> Row {
    let mut row = Row::new();
    row.insert("design".into(), json!(job.design));
    row.insert("recipe".into(), json!(job.recipe));
    row.insert("swapped".into(), json!(job.is_swapped));
    row.insert("status".into(), json!(outcome.status));
    for key in FIGURES {
        row.insert(key.into(), outcome.figures.get(key).cloned().unwrap_or_default());
    }
    row.insert("seconds".into(), json!(outcome.seconds));
    row.insert("folder".into(), json!(job.subfolder.to_string_lossy()));
    row.insert("message".into(), json!(outcome.message));
    row
}

fn comparison_row(unswapped: &Row, swapped: &Row) -> Row {
    let mut row = Row::new();
    for key in ["design", "recipe"] {
        row.insert(key.into(), unswapped[key].clone());
    }
    for key in COMPARED {
        row.insert(key.into(), unswapped[key].clone());
        row.insert(format!("{key}_swapped"), swapped[key].clone());
    }
    row
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swapped_flow_is_compared_with_the_flow_before_it() {
        let job = |subfolder: &str, is_swapped| Job {
            subfolder: subfolder.into(),
            is_swapped,
            ..Job::default()
        };
        let jobs = [job("a/stumps", false), job("b/stumps", false), job("b/stumps-swapped", true)];
        let mut passed = Outcome { status: Status::Passed, ..Outcome::lost() };
        passed.figures.insert("area".into(), json!(12.5));

        let results = Results::new(&jobs, &[Outcome::lost(), passed, Outcome::lost()]);
        let [row] = &results.comparison[..] else { panic!("there is one swapped flow") };
        assert_eq!(row["area"], 12.5);
        assert!(row["area_swapped"].is_null());

        let page = bistro_report::overview(&results.sheets());
        assert!(page.contains(r#"<a href="b/stumps/report.html">passed</a>"#));
        assert!(page.contains(r#"<a href="b/stumps-swapped/flow.log">failed</a>"#));
    }
}
