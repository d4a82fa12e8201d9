//! The parts of the report that come from the stages' statistics.

use bistro_ir::Record;
use serde_json::Value;

use crate::chart::{Curve, coverage_curves};
use crate::html::{Cell, Page, escape};

/// The most rows of a list that a large design makes long.
pub(crate) const MOST_ROWS: usize = 500;

fn text(value: &Value) -> String {
    if value.is_null() {
        String::new()
    } else {
        value.as_str().map_or_else(|| value.to_string(), str::to_owned)
    }
}

fn latest<'a>(history: &'a [Record], key: &str) -> Option<&'a Value> {
    history.iter().rev().find_map(|record| record.stats.get(key))
}

fn list(value: Option<&Value>) -> &[Value] {
    value.and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

pub(crate) fn headline(page: &mut Page, history: &[Record]) {
    let tiles = [
        ("fault_coverage", "%"),
        ("test_coverage", "%"),
        ("faults", ""),
        ("cycles", ""),
        ("area_overhead", "%"),
    ]
    .into_iter()
    .filter_map(|(key, unit)| {
        Some(format!(
            "<div><b>{}{unit}</b>{}</div>",
            escape(&text(latest(history, key)?)),
            key.replace('_', " ")
        ))
    });
    page.markup(&format!("<div class=\"tiles\">{}</div>", String::from_iter(tiles)));
}

pub(crate) fn coverage(page: &mut Page, history: &[Record]) {
    let mut curves = Vec::new();
    for Record { name, stats, .. } in history {
        let mut add = |key, label: String| {
            let points = Vec::from_iter(
                list(stats.get(key))
                    .iter()
                    .filter_map(|point| point[0].as_f64().zip(point[1].as_f64())),
            );
            curves.extend((!points.is_empty()).then_some(Curve { label, points }));
        };
        add("coverage_curve_without_points", "Random patterns, without test points".into());
        add(
            "coverage_curve",
            match name.as_str() {
                "tpi" => "Random patterns, with test points".into(),
                "bist" => "The self-test".into(),
                "atpg" => "Generated patterns".into(),
                other => other.into(),
            },
        );
    }
    if !curves.is_empty() {
        page.text("h2", "Fault coverage");
        page.markup(&coverage_curves(&curves));
    }
}

pub(crate) fn costs(page: &mut Page, history: &[Record]) {
    let figure = |record: &Record, key: &str| {
        record.stats.get(&format!("{key}_after")).or(record.stats.get(key)).and_then(Value::as_f64)
    };
    let cells = |place: usize, key: &str| {
        let Some(own) = figure(&history[place], key) else { return ["", ""].map(Cell::from) };
        let most = history
            .iter()
            .filter_map(|record| figure(record, key))
            .fold(f64::MIN_POSITIVE, f64::max);
        let change = history[..place]
            .iter()
            .rev()
            .find_map(|record| figure(record, key))
            .map(|before| format!("{:+}", ((own - before) * 1e3).round() / 1e3));
        [
            Cell(format!(
                "<span class=\"bar\" style=\"width: {:.1}rem\"></span>{own}",
                8.0 * own / most
            )),
            change.unwrap_or_default().into(),
        ]
    };
    let rows = (0..history.len()).map(|place| {
        [Cell::from(&history[place].name)]
            .into_iter()
            .chain(cells(place, "area"))
            .chain(cells(place, "delay"))
    });
    page.table(
        Some(("h2", "Area and delay, stage by stage")),
        ["Stage", "Area", "Change", "Longest path, ns", "Change"],
        rows,
    );
}

pub(crate) fn findings(page: &mut Page, history: &[Record]) {
    let faults = list(latest(history, "hardest_faults"))
        .iter()
        .map(|fault| ["site", "fault", "status", "first_pattern"].map(|key| text(&fault[key])));
    page.table(
        Some(("h2", "The hardest faults")),
        ["Site", "Fault", "Status", "First pattern"],
        faults,
    );
    let Some(all) = latest(history, "repaired").map(|all| list(Some(all))) else { return };
    page.text("h2", "Rule violations");
    page.table(
        None,
        ["Rule", "Problem", "Repair"],
        all.iter()
            .take(MOST_ROWS)
            .map(|violation| ["rule", "problem", "repair"].map(|key| text(&violation[key]))),
    );
    match all.len() {
        0 => page.text("p", "The design broke none of the test design rules."),
        count if count > MOST_ROWS => page.text("p", &format!("summary.json has all {count}.")),
        _ => {}
    }
}

pub(crate) fn figures(page: &mut Page, history: &[Record]) {
    page.text("h2", "All figures");
    for record in history {
        page.markup("<details>");
        page.text("summary", &record.name);
        let figures = record.stats.iter().filter(|(_, value)| !value.is_array());
        page.table(
            None,
            ["Figure", "Value"],
            figures.map(|(key, value)| [key.replace('_', " "), text(value)]),
        );
        page.markup("</details>");
    }
}
