//! Measures the three self-tests of a data path, beside tables 2 and 3 of Masuzawa and others'
//! *Single-Control Testability of RTL Data Paths for BIST*, and table 5-2 of Avra's thesis.

use super::rig::{Measurement, Rig};
use super::table;
use crate::Result;

/// The behavioural designs, in `testdata/behaviour`.
const DESIGNS: [&str; 5] = ["gcd", "diffeq", "tseng", "ewf", "iir"];

/// The widths of a word, in bits, that Masuzawa's tables have.
const WIDTHS: [usize; 3] = [8, 16, 32];

/// The width, in bits, of the comparisons that are made at only one width.
const MAIN_WIDTH: usize = 16;

/// Masuzawa's figures for the single-control self-test of one design.
struct PaperFigures {
    design: &'static str,
    /// The area overhead at each of `WIDTHS`.
    overheads: [&'static str; 3],
    /// The cycles and the coverage, which the paper gives for only one width.
    cycles_and_coverage: &'static str,
}

/// The paper calls `diffeq` Paulin.
const PAPER_FIGURES: [PaperFigures; 3] = [
    PaperFigures {
        design: "gcd",
        overheads: ["18.7%", "18.4%", "18.1%"],
        cycles_and_coverage: "10178, 99.83",
    },
    PaperFigures {
        design: "diffeq",
        overheads: ["22.5%", "13.2%", "7.3%"],
        cycles_and_coverage: "20531, 99.89",
    },
    PaperFigures {
        design: "iir",
        overheads: ["33.7%", "27.0%", "25.1%"],
        cycles_and_coverage: "604, 99.57",
    },
];

/// The runs that synthesise a design and give it a self-test.
struct TestedDesign {
    hls: Measurement,
    bist: Measurement,
}

pub(super) fn run(rig: &Rig) -> Result {
    compare_architectures(rig)?;
    compare_binders(rig)?;
    compare_controllers(rig)
}

/// Synthesises a design, adds a self-test, and leaves the result in `tested.ir`.
fn synthesise_with_self_test(
    rig: &Rig,
    design: &str,
    width: usize,
    binder: &str,
    architecture: &str,
) -> Result<TestedDesign> {
    let source = format!("testdata/behaviour/{design}.vhd");
    let hls =
        rig.run(&format!("bistro hls {source} --width {width} --bind {binder} -o made.ir"))?;
    let bist = if architecture == "circular" {
        rig.run("bistro scan made.ir --order orthogonal -o scanned.ir")?;
        rig.run("bistro bist circular scanned.ir --patterns 8192 --prove -o tested.ir")?
    } else {
        rig.run(&format!("bistro bist {architecture} made.ir -o tested.ir"))?
    };
    Ok(TestedDesign { hls, bist })
}

/// Compares the three architectures, each under the binder that suits it.
fn compare_architectures(rig: &Rig) -> Result {
    table::start(
        "Area overhead, cycles and test coverage, before `ctrl`; \
         a circular self-test's coverage includes the controller",
        &[
            "Design",
            "Bits",
            "`parallel`",
            "`single-control`",
            "`orthogonal`",
            "Masuzawa's single-control",
        ],
    );
    for design in DESIGNS {
        for (width_index, width) in WIDTHS.into_iter().enumerate() {
            let parallel = synthesise_with_self_test(rig, design, width, "ralloc", "parallel")?;
            let single = synthesise_with_self_test(rig, design, width, "plain", "single-control")?;
            let circular = synthesise_with_self_test(rig, design, width, "orthogonal", "circular")?;
            table::row(&[
                design.into(),
                width.to_string(),
                overhead_cycles_and_coverage(&parallel, "data_path_test_coverage"),
                overhead_cycles_and_coverage(&single, "data_path_test_coverage"),
                overhead_cycles_and_coverage(&circular, "test_coverage"),
                paper_cell(design, width_index),
            ]);
        }
    }
    Ok(())
}

fn overhead_cycles_and_coverage(tested: &TestedDesign, coverage_key: &str) -> String {
    let overhead = 100.0 * (tested.bist.figure("area_after") / tested.hls.figure("area") - 1.0);
    let cycles = tested.bist.text("cycles");
    let coverage = tested.bist.figure(coverage_key);
    format!("{overhead:.1}%, {cycles}, {coverage:.2}")
}

/// Returns Masuzawa's figures for a design at one of `WIDTHS`, or a dash if the paper has none.
fn paper_cell(design: &str, width_index: usize) -> String {
    let Some(paper) = PAPER_FIGURES.iter().find(|paper| paper.design == design) else {
        return "-".into();
    };
    let overhead = paper.overheads[width_index];
    if WIDTHS[width_index] == MAIN_WIDTH {
        format!("{overhead}, {}", paper.cycles_and_coverage)
    } else {
        overhead.into()
    }
}

/// Shows the area that a binder for test saves, and the cycles that testing modules together saves.
fn compare_binders(rig: &Rig) -> Result {
    table::start(
        "The whole area at 16 bits, and the cycles of `single-control`",
        &[
            "Design",
            "`parallel`, `plain`",
            "`parallel`, `ralloc`",
            "`circular`, `plain`",
            "`circular`, `orthogonal`",
            "One at a time",
            "Together",
        ],
    );
    for design in DESIGNS {
        let mut cells = vec![design.to_owned()];
        for (binder, architecture) in [
            ("plain", "parallel"),
            ("ralloc", "parallel"),
            ("plain", "circular"),
            ("orthogonal", "circular"),
        ] {
            let tested = synthesise_with_self_test(rig, design, MAIN_WIDTH, binder, architecture)?;
            cells.push(format!("{:.0}", tested.bist.figure("area_after")));
        }
        for architecture in ["single-control --one-at-a-time", "single-control"] {
            let tested = synthesise_with_self_test(rig, design, MAIN_WIDTH, "plain", architecture)?;
            cells.push(tested.bist.text("cycles"));
        }
        table::row(&cells);
    }
    println!(
        "\nAvra's circular self-tests, area and overhead: \
         Tseng from 14146, 13.5% to 11574, 6.4%; DiffEq from 12342, 11.7% to 11518, 7.3%."
    );
    Ok(())
}

/// Compares the three kinds of test controller that `bistro ctrl` builds.
fn compare_controllers(rig: &Rig) -> Result {
    table::start(
        "`parallel` at 16 bits under each controller: \
         its area, and the test coverage of the data path and the controller",
        &["Design", "Sessions", "`ctrl`", "`--omen`", "`--merge one-hot`"],
    );
    for design in DESIGNS {
        let tested = synthesise_with_self_test(rig, design, MAIN_WIDTH, "ralloc", "parallel")?;
        let mut cells = vec![design.to_owned(), tested.bist.text("sessions")];
        for options in ["", "--omen", "--merge one-hot"] {
            let ctrl = rig.run(&format!("bistro ctrl tested.ir {options} -o whole.ir"))?;
            cells.push(format!(
                "{:.0}, {:.2}, {:.1} ({:.0} s)",
                ctrl.figure("area_after") - ctrl.figure("area_before"),
                ctrl.figure("data_path_test_coverage"),
                ctrl.figure("controller_test_coverage"),
                ctrl.seconds
            ));
        }
        table::row(&cells);
    }
    Ok(())
}
