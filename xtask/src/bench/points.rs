//! What test points gain, and how long they take to choose.

use super::rig::{Rig, circuit, table};
use crate::Result;

const CIRCUITS: [(&str, usize); 9] = [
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

/// Coverage is refsim's on the test view, with 32,768 patterns, as the mean of three seeds.
pub(super) fn run(rig: &Rig) -> Result {
    table(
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
    for (name, points) in CIRCUITS {
        rig.once(&format!("bistro scan {} -o scanned.ir", circuit(name)))?;
        let (none, yardstick) = coverage(rig, "scanned.ir")?;
        rig.once(&format!(
            "bistro tpi scanned.ir --points {points} --method crf --no-timing -o crf.ir"
        ))?;
        let run = rig.once(&format!("bistro tpi scanned.ir --points {points} -o guided.ir"))?;
        if run.stats["delay_after"].as_f64() > run.stats["delay_before"].as_f64() {
            return Err(format!("{name}: the points lengthen the longest path").into());
        }
        let (crf, guided) = (coverage(rig, "crf.ir")?.0, coverage(rig, "guided.ir")?.0);
        let hardware =
            rig.once("bistro bist stumps guided.ir -o tested.ir")?.figure("fault_coverage");
        println!(
            "| {name} | {points} | {none:.2} | {crf:.2} | {guided:.2} | {hardware:.2} | {:.1} s | {:.0} |",
            run.seconds,
            run.seconds / yardstick
        );
    }
    Ok(())
}

/// Coverage is the self-test's, by sequential fault simulation of its 32,768 patterns.
pub(super) fn partial_scan(rig: &Rig) -> Result {
    table(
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
    for (name, points, paper) in [("s1423", 25, 98.8), ("s5378", 30, 98.3)] {
        let scan = rig
            .once(&format!("bistro scan {} --select near-acyclic -o scanned.ir", circuit(name)))?;
        let tested = |flags: &str| -> Result<(f64, f64)> {
            let run = rig.once(&format!("bistro tpi scanned.ir {flags} -o points.ir"))?;
            if run.figure("delay_after") > run.figure("delay_before") {
                return Err(format!("{name}: the points lengthen the longest path").into());
            }
            Ok((
                rig.once("bistro bist stumps points.ir -o tested.ir")?.figure("fault_coverage"),
                run.seconds,
            ))
        };
        let (none, crf) =
            (tested("--points 0")?.0, tested(&format!("--points {points} --method crf"))?.0);
        let (guided, seconds) = tested(&format!("--points {points}"))?;
        println!(
            "| {name} | {} of {} | {points} | {none:.2} | {paper} | {crf:.2} | {guided:.2} | {seconds:.0} s |",
            scan.stats["scanned"], scan.stats["flip_flops"]
        );
    }
    Ok(())
}

/// The mean coverage, and the mean time of finding it.
fn coverage(rig: &Rig, design: &str) -> Result<(f64, f64)> {
    rig.once(&format!("bistro write {design} --view test -o view.bench"))?;
    (1..=3).try_fold((0.0, 0.0), |(coverage, seconds), seed| {
        let run = rig.once(&format!("refsim view.bench --random 32768 --seed {seed}"))?;
        Ok((coverage + run.figure("fault_coverage") / 3.0, seconds + run.seconds / 3.0))
    })
}
