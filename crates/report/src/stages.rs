//! The sections of the report that come from the statistics in the design's history.
//!
//! The statistics are free-form JSON, and a user's own stage may have written them. So a key that
//! is missing, or that has an unexpected type, only leaves a gap.

use bistro_ir::Record;
use serde_json::{Map, Value};

use crate::chart::{Curve, Point, coverage_chart};
use crate::page::{Cell, MOST_ROWS, Page, escape};

/// The figures at the top of the report: each one's key, and its unit.
const HEADLINE: [(&str, &str); 5] = [
    ("fault_coverage", "%"),
    ("test_coverage", "%"),
    ("faults", ""),
    ("cycles", ""),
    ("area_overhead", "%"),
];

/// The length of the bar of the largest area or delay, in CSS `rem`.
const LONGEST_BAR: f64 = 8.0;

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// The value of `key` in the last stage that reports it.
fn latest<'a>(history: &'a [Record], key: &str) -> Option<&'a Value> {
    history.iter().rev().find_map(|record| record.stats.get(key))
}

/// The items of a list. Any other value has none.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Adds a tile for each of the main figures. They come from the measured `result`, or from the
/// stages if nothing was measured.
pub(crate) fn headline(page: &mut Page, history: &[Record], result: &Map<String, Value>) {
    let mut tiles = String::new();
    for (key, unit) in HEADLINE {
        let value = if result.is_empty() { latest(history, key) } else { result.get(key) };
        if let Some(value) = value.filter(|value| !value.is_null()) {
            let value = escape(&text(value));
            tiles += &format!("<div><b>{value}{unit}</b>{}</div>", key.replace('_', " "));
        }
    }
    page.markup(&format!("<div class=\"tiles\">{tiles}</div>"));

    let self_tests = count_self_tests(history);
    if self_tests > 1 && !result.is_empty() {
        page.paragraph(&format!(
            "The chip has {self_tests} self-tests. The figures above are those of all its tests \
             together, and the hardest faults are those of the last test alone."
        ));
    } else if self_tests > 1 {
        page.paragraph(&format!(
            "The chip has {self_tests} self-tests. The figures above and the hardest faults are \
             those of the last test alone. `bistro sim` grades the self-tests together."
        ));
    }
}

/// The number of times that `bistro bist` has run.
fn count_self_tests(history: &[Record]) -> usize {
    history.iter().filter(|record| record.name == "bist").count()
}

/// Adds a chart with every coverage curve that a stage has recorded.
pub(crate) fn coverage(page: &mut Page, history: &[Record]) {
    let mut curves = Vec::new();
    for (stage, record) in history.iter().enumerate() {
        let numbered_self_test = format!("Self-test {}", count_self_tests(&history[..=stage]));
        let label = match record.name.as_str() {
            "tpi" => "Random patterns, with test points",
            "bist" if count_self_tests(history) > 1 => &numbered_self_test,
            "bist" => "The self-test",
            "atpg" => "Generated patterns",
            other => other,
        };
        let label_without_points = "Random patterns, without test points";
        curves.extend(curve(record, "coverage_curve_without_points", label_without_points));
        curves.extend(curve(record, "coverage_curve", label));
    }
    if !curves.is_empty() {
        page.heading("Fault coverage");
        page.markup(&coverage_chart(&curves));
    }
}

/// The curve that a stage has recorded under `key`, as a list of `[patterns, coverage]`.
fn curve(record: &Record, key: &str, label: &str) -> Option<Curve> {
    let point =
        |pair: &Value| Some(Point { patterns: pair[0].as_f64()?, coverage: pair[1].as_f64()? });
    let points: Vec<Point> = items(record.stats.get(key)?).iter().filter_map(point).collect();
    (!points.is_empty()).then(|| Curve { label: label.into(), points })
}

/// Adds a table of the area and the delay after each stage.
pub(crate) fn costs(page: &mut Page, history: &[Record]) {
    let rows = history.iter().enumerate().map(|(stage, record)| {
        let (area, area_change) = cost_and_change(history, stage, "area");
        let (delay, delay_change) = cost_and_change(history, stage, "delay");
        [Cell::from(&record.name), area, area_change, delay, delay_change]
    });
    let columns = ["Stage", "Area", "Change", "Longest path, ns", "Change"];
    page.table(Some("Area and delay, stage by stage"), columns, rows);
}

/// Two cells: the cost `key` after a stage, with its bar, and the change that the stage made to it.
fn cost_and_change(history: &[Record], stage: usize, key: &str) -> (Cell, Cell) {
    // A first stage has no figure before its work, so it reports the plain key.
    let cost_after = |record: &Record| {
        record.stats.get(&format!("{key}_after")).or(record.stats.get(key))?.as_f64()
    };
    let Some(cost) = cost_after(&history[stage]) else { return ("".into(), "".into()) };

    let largest = history.iter().filter_map(cost_after).fold(f64::MIN_POSITIVE, f64::max);
    let bar_length = LONGEST_BAR * cost / largest;
    let bar = format!("<span class=\"bar\" style=\"width: {bar_length:.1}rem\"></span>{cost}");

    let change = match history[..stage].iter().rev().find_map(cost_after) {
        Some(before) => format!("{:+}", ((cost - before) * 1e3).round() / 1e3),
        None => String::new(),
    };
    (Cell::markup(bar), change.into())
}

pub(crate) fn hardest_faults(page: &mut Page, history: &[Record]) {
    let Some(faults) = latest(history, "hardest_faults") else { return };
    let keys = ["site", "fault", "status", "first_pattern"];
    let rows = items(faults).iter().map(|fault| keys.map(|key| text(&fault[key])));
    page.table(Some("The hardest faults"), ["Site", "Fault", "Status", "First pattern"], rows);
}

/// Lists the violations of the test design rules that `bistro scan` has repaired.
pub(crate) fn rule_violations(page: &mut Page, history: &[Record]) {
    let Some(violations) = latest(history, "repaired").map(items) else { return };
    page.heading("Rule violations");

    let keys = ["rule", "problem", "repair"];
    let shown = violations.iter().take(MOST_ROWS);
    let rows = shown.map(|violation| keys.map(|key| text(&violation[key])));
    page.table(None, ["Rule", "Problem", "Repair"], rows);

    if violations.is_empty() {
        page.paragraph("The design broke none of the test design rules.");
    } else if violations.len() > MOST_ROWS {
        page.paragraph(&format!("summary.json has all {}.", violations.len()));
    }
}

/// Adds, for each stage, a folded table of all its statistics that are not lists.
pub(crate) fn all_figures(page: &mut Page, history: &[Record]) {
    page.heading("All figures");
    for record in history {
        page.markup("<details>");
        page.element("summary", &record.name);
        let figures = record.stats.iter().filter(|(_, value)| !value.is_array());
        let rows = figures.map(|(key, value)| [key.replace('_', " "), text(value)]);
        page.table(None, ["Figure", "Value"], rows);
        page.markup("</details>");
    }
}
