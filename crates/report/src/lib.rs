//! What a run of Bistro leaves for people and for scripts.
//!
//! - [`html()`] renders `report.html`, the report of one design.
//! - [`summary`] makes `summary.json`, which holds the same run's figures for scripts.
//! - [`overview()`] renders `index.html`, the tables of a whole set of designs.
//!
//! Each page is a single file that needs no network. Nothing is computed here: the report and the
//! summary show what the stages have recorded in the design. [`html_with`] and [`summary_with`]
//! also take the [`Findings`] that `bistro write` has measured.
//!
//! ```
//! use bistro_ir::{Design, Netlist, Record};
//! use serde_json::json;
//!
//! let mut design = Design::new(Netlist::new("cpu"));
//! design.history.push(Record::new("bist", &(), &json!({ "fault_coverage": 99.5 })));
//!
//! assert!(bistro_report::html(&design).contains("<b>99.5%</b>fault coverage"));
//! let summary = bistro_report::summary(&design);
//! assert_eq!(summary["top"], "cpu");
//! assert_eq!(summary["stages"][0]["stats"]["fault_coverage"], 99.5);
//! ```

mod access;
mod chart;
mod data_path;
mod findings;
mod overview;
mod page;
mod plan;
mod report;
mod stages;
mod wiring;

use bistro_ir::Design;
use serde_json::{Map, Value, json};

pub use findings::Findings;
pub use overview::{Sheet, overview};
pub use report::{html, html_with};

/// The contents of `summary.json`: the name of the top module, the level of each added input in
/// normal mode, the warnings, and the options and statistics of each stage.
pub fn summary(design: &Design) -> Value {
    summary_with(design, &Findings::default())
}

/// [`summary`] with a measured result and further warnings.
pub fn summary_with(design: &Design, findings: &Findings) -> Value {
    let mut normal_mode = Map::new();
    for level in &design.plan.normal_mode {
        normal_mode.insert(design.netlist.bit_name(level.pin), u8::from(level.high).into());
    }
    json!({
        "top": design.netlist.name,
        "result": findings.result,
        "warnings": findings.all_warnings(design),
        "normal_mode": normal_mode,
        "stages": design.history,
    })
}
