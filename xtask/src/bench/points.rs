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
            rig.once("bistro bist stumps guided.ir -o tested.ir")?.stats["fault_coverage"]
                .as_f64()
                .unwrap_or_default();
        println!(
            "| {name} | {points} | {none:.2} | {crf:.2} | {guided:.2} | {hardware:.2} | {:.1} s | {:.0} |",
            run.seconds,
            run.seconds / yardstick
        );
    }
    Ok(())
}

/// The mean coverage, and the mean time of finding it.
fn coverage(rig: &Rig, design: &str) -> Result<(f64, f64)> {
    rig.once(&format!("bistro write {design} --view test -o view.bench"))?;
    (1..=3).try_fold((0.0, 0.0), |(coverage, seconds), seed| {
        let run = rig.once(&format!("refsim view.bench --random 32768 --seed {seed}"))?;
        Ok((
            coverage + run.stats["fault_coverage"].as_f64().unwrap_or_default() / 3.0,
            seconds + run.seconds / 3.0,
        ))
    })
}
