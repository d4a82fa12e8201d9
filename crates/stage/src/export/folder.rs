//! The output folder: every file that applies to a design, each under a fixed name.

use std::path::{Path, PathBuf};

use bistro_ir::program::Program;
use bistro_ir::{Design, Result};
use serde_json::Value;

use super::findings::Measured;
use super::format::Format;
use crate::command::output;

/// The name of every file that an output folder may get.
const FILE_NAMES: [&str; 10] = [
    "design.v",
    "testbench.v",
    "design.ir",
    "report.html",
    "design.bsdl",
    "selftest.svf",
    "patterns.stil",
    "constraints.sdc",
    "scan.def",
    "summary.json",
];

/// The path of every file that the output folder `dir` may get.
pub(crate) fn paths_in(dir: &Path) -> impl Iterator<Item = PathBuf> {
    FILE_NAMES.iter().map(|name| dir.join(name))
}

/// The name and the contents of each file that applies to `design`, except for the report and the
/// summary.
fn render(design: &Design) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let has_test = !Program::of(design).steps.is_empty();
    if !has_test {
        tracing::warn!("the design has no test hardware, so there is no testbench");
    }

    let plan = design.core_plan();
    let has_tap = design.tap.is_some();
    let is_mapped = design.library.technology.is_some();
    let has_constraints = design.constraints != Default::default();
    let has_chains = plan.scan.as_ref().is_some_and(|scan| !scan.chains.is_empty());
    // A self-test needs a tester if it takes a stream of bits, such as its seeds.
    let mut phases = plan.sessions.iter().flat_map(|session| &session.phases);
    let needs_tester = !plan.scan_tests.is_empty() || phases.any(|phase| !phase.drive.is_empty());

    let candidates = [
        ("design.v", Format::Verilog, true),
        ("testbench.v", Format::Testbench, has_test),
        ("design.ir", Format::Ir, true),
        ("design.bsdl", Format::Bsdl, has_tap),
        ("selftest.svf", Format::Svf, has_tap),
        ("patterns.stil", Format::Stil, needs_tester),
        ("constraints.sdc", Format::Sdc, is_mapped || has_constraints),
        ("scan.def", Format::Def, is_mapped && has_chains),
    ];
    let mut files = Vec::new();
    for (name, format, applies) in candidates {
        if applies {
            files.push((name.into(), format.render(design)?));
        }
    }
    Ok(files)
}

/// What has been written into an output folder.
pub(crate) struct Written {
    pub(crate) paths: Vec<PathBuf>,
    /// The contents of `summary.json`.
    pub(crate) summary: Value,
}

/// Writes every file that applies to `design` into the folder `dir`. `command` is the name under
/// which the summary lists the warnings of the running command.
pub(crate) fn write(
    dir: &Path,
    design: &Design,
    measured: Measured,
    command: &str,
) -> Result<Written> {
    let in_folder = |(name, bytes): (PathBuf, Vec<u8>)| (dir.join(name), bytes);
    let mut files: Vec<_> = render(design)?.into_iter().map(in_folder).collect();
    let report_path = dir.join("report.html");
    let summary_path = dir.join("summary.json");
    let mut paths: Vec<PathBuf> = files.iter().map(|(path, _)| path.clone()).collect();
    paths.extend([report_path.clone(), summary_path.clone()]);
    warn_of_stale_files(dir, &paths);

    // The report and the summary come last, because they list the warnings of all the rest.
    let findings = measured.into_findings(command);
    let summary = bistro_report::summary_with(design, &findings);
    files.push((report_path, bistro_report::html_with(design, &findings).into_bytes()));
    files.push((summary_path, output::json(&summary)?.into_bytes()));

    output::create_folder(dir)?;
    output::write_files(&files)?;
    Ok(Written { paths, summary })
}

/// Warns of files that have the name of an output, but that this run did not write. They may be
/// the user's own, so they are not removed.
fn warn_of_stale_files(dir: &Path, written: &[PathBuf]) {
    for path in paths_in(dir) {
        if path.exists() && !written.contains(&path) {
            tracing::warn!("{} is not from this run, and may not fit this design", path.display());
        }
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::Netlist;

    use super::*;

    #[test]
    fn a_design_without_test_hardware_gets_no_test_files() {
        let files = render(&Design::new(Netlist::new("empty"))).unwrap();
        let names: Vec<&str> = files.iter().map(|(name, _)| name.to_str().unwrap()).collect();
        assert_eq!(names, ["design.v", "design.ir"]);
    }
}
