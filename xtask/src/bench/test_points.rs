//! Measures the fault coverage that test points gain, and the time that it takes to choose them.

use super::rig::{Measurement, RANDOM_PATTERNS, Rig, circuit};
use super::table;
use crate::Result;

/// Each circuit for full scan, and the number of test points that it gets.
const FULL_SCAN_CIRCUITS: [(&str, usize); 9] = [
    ("c2670", 10),
    ("c7552", 20),
    ("s9234", 20),
    ("s13207", 15),
    ("s15850", 30),
    ("s38417", 50),
    ("s38584", 30),
    ("b14", 50),
    ("b15", 100),
];

/// A circuit that Cheng and Lin tested under partial scan.
struct PartialScanCircuit {
    name: &'static str,
    points: usize,
    /// The fault coverage that their paper reports, as a percentage.
    paper_coverage: f64,
}

const PARTIAL_SCAN_CIRCUITS: [PartialScanCircuit; 2] = [
    PartialScanCircuit { name: "s1423", points: 25, paper_coverage: 98.8 },
    PartialScanCircuit { name: "s5378", points: 30, paper_coverage: 98.3 },
];

/// Coverage varies with the random patterns, so it is averaged over this many seeds.
const SEEDS: u32 = 3;

/// A fault coverage as a percentage, and the time of the step that is being measured.
struct TimedCoverage {
    coverage: f64,
    seconds: f64,
}

/// Compares no points, the `crf` method and the `guided` method. `refsim` measures the coverage,
/// so the figures do not rest on Bistro's own simulator.
pub(super) fn under_full_scan(rig: &Rig) -> Result {
    table::start(
        "Test points",
        &[
            "Circuit",
            "Points",
            "None",
            "`crf --no-timing`",
            "`guided`",
            "Its self-test",
            "Time",
            "Over refsim's",
        ],
    );
    for (name, points) in FULL_SCAN_CIRCUITS {
        rig.run(&format!("bistro scan {} -o scanned.ir", circuit(name)))?;
        let without_points = refsim_coverage(rig, "scanned.ir")?;

        let tpi = format!("bistro tpi scanned.ir --points {points}");
        rig.run(&format!("{tpi} --method crf --no-timing -o crf.ir"))?;
        let guided_tpi = rig.run(&format!("{tpi} -o guided.ir"))?;
        require_no_added_delay(&guided_tpi, name)?;

        let crf = refsim_coverage(rig, "crf.ir")?;
        let guided = refsim_coverage(rig, "guided.ir")?;
        let self_test = rig.run("bistro bist stumps guided.ir -o tested.ir")?;
        table::row(&[
            name.into(),
            points.to_string(),
            format!("{:.2}", without_points.coverage),
            format!("{:.2}", crf.coverage),
            format!("{:.2}", guided.coverage),
            format!("{:.2}", self_test.figure("fault_coverage")),
            format!("{:.1} s", guided_tpi.seconds),
            format!("{:.0}", guided_tpi.seconds / without_points.seconds),
        ]);
    }
    Ok(())
}

/// Returns the mean coverage of random patterns on a design's test view, and `refsim`'s mean time.
fn refsim_coverage(rig: &Rig, design: &str) -> Result<TimedCoverage> {
    rig.run(&format!("bistro write {design} --view test -o view.bench"))?;
    let mut mean = TimedCoverage { coverage: 0.0, seconds: 0.0 };
    for seed in 1..=SEEDS {
        let run = rig.run(&format!("refsim view.bench {RANDOM_PATTERNS} --seed {seed}"))?;
        mean.coverage += run.figure("fault_coverage") / f64::from(SEEDS);
        mean.seconds += run.seconds / f64::from(SEEDS);
    }
    Ok(mean)
}

/// Compares the same three choices under partial scan. `refsim` cannot simulate unscanned
/// flip-flops, so the coverage is the self-test's, from Bistro's sequential fault simulation.
pub(super) fn under_partial_scan(rig: &Rig) -> Result {
    table::start(
        "Test points under partial scan",
        &[
            "Circuit",
            "Scanned",
            "Points",
            "None",
            "Cheng and Lin",
            "`crf`",
            "`guided`",
            "Time of `guided`",
        ],
    );
    for PartialScanCircuit { name, points, paper_coverage } in PARTIAL_SCAN_CIRCUITS {
        let file = circuit(name);
        let scan = rig.run(&format!("bistro scan {file} --select near-acyclic -o scanned.ir"))?;
        let without_points = self_test_coverage(rig, name, "--points 0")?;
        let crf = self_test_coverage(rig, name, &format!("--points {points} --method crf"))?;
        let guided = self_test_coverage(rig, name, &format!("--points {points}"))?;
        table::row(&[
            name.into(),
            format!("{} of {}", scan.text("scanned"), scan.text("flip_flops")),
            points.to_string(),
            format!("{:.2}", without_points.coverage),
            paper_coverage.to_string(),
            format!("{:.2}", crf.coverage),
            format!("{:.2}", guided.coverage),
            format!("{:.0} s", guided.seconds),
        ]);
    }
    Ok(())
}

/// Adds test points and a self-test to `scanned.ir`. Returns the coverage of the self-test, and the
/// time that it took to choose the points.
fn self_test_coverage(rig: &Rig, name: &str, tpi_options: &str) -> Result<TimedCoverage> {
    let tpi = rig.run(&format!("bistro tpi scanned.ir {tpi_options} -o points.ir"))?;
    require_no_added_delay(&tpi, name)?;
    let self_test = rig.run("bistro bist stumps points.ir -o tested.ir")?;
    Ok(TimedCoverage { coverage: self_test.figure("fault_coverage"), seconds: tpi.seconds })
}

/// Fails if the test points made the circuit slower, which timing-driven insertion must not do.
fn require_no_added_delay(tpi: &Measurement, name: &str) -> Result {
    if tpi.figure("delay_after") > tpi.figure("delay_before") {
        return Err(format!("{name}: the points lengthen the longest path").into());
    }
    Ok(())
}
