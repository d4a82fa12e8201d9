//! Runs the flow of one design.
//!
//! The stages write into a scratch folder. Files reach the user's folder only once every stage and
//! every check has passed, so that a failed flow leaves nothing that could be taken for a chip.

use std::path::Path;

use bistro_ir::{Design, Error, Result};
use serde_json::{Map, Value};

use super::audit::{self, Audit, Difference, StageOutput};
use super::options::Options;
use super::{pipeline, steps};
use crate::command::CommonArgs;
use crate::command::summary_line::summary_line;
use crate::export::folder;

/// The figures of the result that are repeated at the top of the flow's statistics, without any
/// `_after`.
const MAIN_FIGURES: [&str; 8] = [
    "faults",
    "fault_coverage",
    "test_coverage",
    "cycles",
    "tck_cycles",
    "area_overhead",
    "area_after",
    "delay",
];

/// Runs the flow, and reports its summary.
pub(super) fn run(common: &CommonArgs, options: &Options) -> Result<()> {
    let scratch = pipeline::scratch_folder()?;
    let outputs = run_stages(common, options, scratch.path())?;
    let audit = Audit::open(&outputs)?;

    if !options.no_check {
        if let Some(difference) = audit.prove()? {
            return report_difference(common, &audit.chip, difference);
        }
        tracing::info!("equivalent in normal mode");
    }
    let measured = audit.test(options.replay)?;
    let written = folder::write(&options.dir, &audit.chip, measured, "flow")?;

    let mut main_figures = main_figures(&written.summary["result"]);
    if !options.no_check {
        main_figures.insert("equivalent".into(), true.into());
    }
    let line = summary_line(&main_figures);
    let mut stats = written.summary;
    for (key, value) in main_figures {
        stats[key] = value;
    }
    common.report(&stats)?;

    let top = &audit.chip.netlist.name;
    common.print(&format!("{top}: {line}; written to {}\n", options.dir.display()))
}

/// Runs the recipe, and keeps the output of each stage in the folder `scratch`.
fn run_stages(common: &CommonArgs, options: &Options, scratch: &Path) -> Result<Vec<StageOutput>> {
    let mut steps = steps::of_recipe(common, options)?;
    let mut outputs = Vec::new();
    for (position, step) in steps.iter_mut().enumerate() {
        step.copy_to = scratch.join(format!("{position}.ir"));
        outputs.push(StageOutput { stage: step.name.clone(), path: step.copy_to.clone() });
    }

    match pipeline::run(steps, common.input.as_deref()) {
        Ok(()) => Ok(outputs),
        Err(error) if options.swaps().next().is_none() => Err(error),
        Err(error) => Err(audit::earlier_mistake(&outputs).unwrap_or(error)),
    }
}

/// Writes the statistics of a flow whose proof has failed, and returns its error.
fn report_difference(common: &CommonArgs, chip: &Design, difference: Difference) -> Result<()> {
    let Difference { stage, what } = difference;
    let mut stats = bistro_report::summary(chip);
    stats["equivalent"] = false.into();
    stats["difference"] = what.as_str().into();
    common.report(&stats)?;

    let cause = format!("stage `{stage}` has changed normal mode, so nothing was written");
    Err(Error::check_failed(cause).remedy(format!("correct it: {what}")))
}

fn main_figures(result: &Value) -> Map<String, Value> {
    let measured = MAIN_FIGURES.into_iter().filter(|&key| !result[key].is_null());
    measured.map(|key| (key.trim_end_matches("_after").into(), result[key].clone())).collect()
}
