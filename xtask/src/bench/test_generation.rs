//! Measures the speed of test generation, and the number of patterns that it makes.
//!
//! `refsim` simulates the patterns, to confirm that they detect what Bistro says they do.

use super::rig::{Rig, circuit, refsim_on};
use super::table;
use crate::Result;

const CIRCUITS: [&str; 12] = [
    "c2670", "c7552", "s1423", "s5378", "s9234", "s13207", "s15850", "s38417", "s38584", "b14",
    "b15", "b17",
];

pub(super) fn run(rig: &Rig) -> Result {
    table::start(
        "Test generation on one thread",
        &["Circuit", "Faults", "Redundant", "Aborted", "Patterns", "Time", "Over refsim's"],
    );
    for name in CIRCUITS {
        let file = circuit(name);
        let options = "--threads 1 -o tested.ir --vectors-out vectors.txt";
        let atpg = rig.run(&format!("bistro atpg {file} {options}"))?;
        let replay = rig.run(&format!("refsim {file} --vectors vectors.txt"))?;
        atpg.require_same_counts(&replay, name)?;

        let yardstick = rig.run(&refsim_on(name))?;
        table::row(&[
            name.into(),
            atpg.text("faults"),
            atpg.text("redundant"),
            atpg.text("aborted"),
            atpg.text("patterns"),
            format!("{:.2} s", atpg.seconds),
            format!("{:.1}", atpg.seconds / yardstick.seconds),
        ]);
    }
    Ok(())
}
