//! What a run leaves for people and for scripts: the HTML report, the summary, and the overview of a set.

mod chart;
mod data_path;
mod html;
mod overview;
mod page;
mod plan;
mod stages;

use bistro_ir::Design;
use serde_json::{Map, Value, json};

pub use overview::{Sheet, overview};
pub use page::html;

/// `summary.json`: the top module, the level of each added input in normal use, and each stage.
pub fn summary(design: &Design) -> Value {
    let levels = design.plan.normal_mode.iter();
    let normal_mode: Map<String, Value> = levels
        .map(|level| (design.netlist.bit_name(level.pin), u8::from(level.high).into()))
        .collect();
    json!({ "top": design.netlist.name, "normal_mode": normal_mode, "stages": design.history })
}
