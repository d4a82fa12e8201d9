//! The report: one HTML file that needs no network.

use std::fmt::Write;

use bistro_ir::{Design, Record};
use serde_json::Value;

use crate::chart;

/// The report of a design: each stage's statistics, the chains, and how to run each session.
pub fn html(design: &Design) -> String {
    let (name, style) = (escape(&design.netlist.name), include_str!("page.css"));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{name}: test report</title>\n\
         <style>\n{style}</style>\n<h1>{name}</h1>\n"
    );
    design.history.iter().for_each(|record| stage(&mut page, record));
    let core = design.core();
    chains(&mut page, &core);
    sessions(&mut page, &core);
    design.tap.iter().for_each(|tap| instructions(&mut page, tap));
    page + "</html>\n"
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn heading(page: &mut String, text: &str) {
    _ = writeln!(page, "<h2>{}</h2>", escape(text));
}

/// A table with no rows is left out.
fn table<const N: usize>(
    page: &mut String,
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) {
    let row = |tag: &str, cells: [&str; N]| {
        format!(
            "<tr>{}</tr>\n",
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).concat()
        )
    };
    let body: String = rows.map(|cells| row("td", cells.each_ref().map(String::as_str))).collect();
    if !body.is_empty() {
        _ = writeln!(page, "<table>\n{}{body}</table>", row("th", header));
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn stage(page: &mut String, record: &Record) {
    heading(page, &format!("Stage: {}", record.name));
    let figures = record.stats.iter().filter(|(_, value)| !value.is_array());
    table(
        page,
        ["Figure", "Value"],
        figures.map(|(key, value)| [key.replace('_', " "), text(value)]),
    );
    let list = |key| record.stats.get(key).and_then(Value::as_array).into_iter().flatten();
    let repairs = list("repaired")
        .map(|violation| ["rule", "problem", "repair"].map(|key| text(&violation[key])));
    table(page, ["Rule", "Problem", "Repair"], repairs);
    let curve: Vec<(f64, f64)> = list("coverage_curve")
        .filter_map(|point| point[0].as_f64().zip(point[1].as_f64()))
        .collect();
    if !curve.is_empty() {
        _ = writeln!(page, "{}", chart::coverage_curve(&curve));
    }
}

fn chains(page: &mut String, design: &Design) {
    let Some(scan) = design.plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) else {
        return;
    };
    heading(page, "Scan chains");
    let rows = scan.chains.iter().map(|chain| {
        let [input, output] =
            [chain.input, chain.output].map(|line| design.netlist.bit_name(line.pin));
        let [first, last] =
            [0, chain.cells.len() - 1].map(|place| design.cell_name(chain.cells[place].cell));
        [input, output, chain.cells.len().to_string(), first, last]
    });
    table(page, ["Input", "Output", "Length", "First cell", "Last cell"], rows);
}

fn instructions(page: &mut String, tap: &bistro_ir::tap::Tap) {
    heading(page, "IEEE 1149.1 port");
    let rows = tap.instructions.iter().map(|own| {
        let opcode = bistro_ir::Bits::from_iter(own.opcode.iter().rev().copied());
        [own.name.clone(), opcode.to_string(), own.register.clone(), own.length.to_string()]
    });
    table(page, ["Instruction", "Opcode", "Register", "Length"], rows);
}

fn sessions(page: &mut String, design: &Design) {
    let levels = |levels: &[bistro_ir::plan::Level]| {
        let each = levels.iter().map(|level| {
            format!("{} = {}", design.netlist.bit_name(level.pin), u8::from(level.high))
        });
        each.collect::<Vec<_>>().join(", ")
    };
    for session in &design.plan.sessions {
        heading(page, &format!("Session: {}", session.name));
        let rows = (session.phases.iter()).map(|phase| {
            [
                phase.name.clone(),
                levels(&phase.set),
                phase.cycles.to_string(),
                levels(&phase.expect),
            ]
        });
        table(page, ["Phase", "Set", "Cycles", "Then expect"], rows);
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::Netlist;
    use serde_json::json;

    use super::*;

    #[test]
    fn names_stay_text() {
        let mut design = Design::new(Netlist::new("<script>"));
        design.history.push(Record::new("<b>", &json!({}), &json!({ "<i>": "<u>" })));
        let page = html(&design);
        assert!(["<script>", "<b>", "<i>", "<u>"].iter().all(|tag| !page.contains(tag)));
        assert!(page.contains("<h1>&lt;script&gt;</h1>"));
    }
}
