//! The result that was measured on the finished chip, and the warnings of the whole run.

use bistro_ir::Design;
use serde_json::{Map, Value};

use crate::page::Page;

/// The fault classes: each one's key in a result, its name, and what it means.
const CLASSES: [(&str, &str, &str); 5] = [
    ("detected", "Detected", "The test fails if the chip has this fault"),
    ("possibly_detected", "Possibly detected", "The response is unknown, which earns no credit"),
    ("redundant", "Redundant", "Proved unable to change the design in any use"),
    ("blocked", "Blocked", "A black box, a held pin or a repair hides it in test mode"),
    ("undetected", "Undetected", "The test misses it"),
];

/// What the command that writes a report knows, beyond the design's history.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// The figures that were measured on the finished chip. If there are none, the report's
    /// headline has those that the stages recorded.
    pub result: Map<String, Value>,
    /// The warnings that no stage has recorded, each after the name of its command.
    pub warnings: Vec<String>,
}

impl Findings {
    /// The warnings of every stage and then these, each after the name of its stage or command.
    pub(crate) fn all_warnings(&self, design: &Design) -> Vec<String> {
        let mut all = Vec::new();
        for record in &design.history {
            let recorded = record.stats.get("warnings").and_then(Value::as_array);
            for warning in recorded.into_iter().flatten().filter_map(Value::as_str) {
                all.push(format!("{}: {warning}", record.name));
            }
        }
        all.extend(self.warnings.iter().cloned());
        all
    }

    pub(crate) fn list_warnings(&self, page: &mut Page, design: &Design) {
        let warnings = self.all_warnings(design);
        if !warnings.is_empty() {
            page.heading("Warnings");
        }
        for warning in &warnings {
            page.paragraph(warning);
        }
    }

    /// Adds a table of the faults by class, if the result has any.
    pub(crate) fn list_fault_classes(&self, page: &mut Page) {
        let count = |key| self.result.get(key).and_then(Value::as_u64);
        if count("faults").is_none() {
            return;
        }
        let rows = CLASSES.map(|(key, name, meaning)| {
            [name.to_owned(), count(key).unwrap_or(0).to_string(), meaning.to_owned()]
        });
        page.table(
            Some("The faults of the design as it was read"),
            ["Class", "Faults", "Meaning"],
            rows,
        );
        if let Some(replaced @ 1..) = count("replaced") {
            page.paragraph(&format!(
                "{replaced} of these faults lie on gates that a stage has replaced. They count as \
                 detected in the same proportion as the faults of the new gates."
            ));
        }
    }
}
