//! The output folder: every file that applies to a design, each under a fixed name.

use std::path::{Path, PathBuf};

use bistro_ir::program::Program;
use bistro_ir::{Design, Result};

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

/// The name and the contents of each file that applies to `design`.
pub(super) fn render(design: &Design) -> Result<Vec<(PathBuf, Vec<u8>)>> {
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
        ("report.html", Format::Html, true),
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
    let summary = output::json(&bistro_report::summary(design))?;
    files.push(("summary.json".into(), summary.into_bytes()));
    Ok(files)
}

/// Writes files, each given as its name and its contents, into the folder `dir`. Returns their
/// paths.
pub(crate) fn write(dir: &Path, files: Vec<(PathBuf, Vec<u8>)>) -> Result<Vec<PathBuf>> {
    output::create_folder(dir)?;
    let files: Vec<_> = files.into_iter().map(|(name, bytes)| (dir.join(name), bytes)).collect();
    output::write_files(&files)?;

    let written: Vec<PathBuf> = files.into_iter().map(|(path, _)| path).collect();
    warn_of_stale_files(dir, &written);
    Ok(written)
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
        assert_eq!(names, ["design.v", "design.ir", "report.html", "summary.json"]);
    }
}
