//! The speed and the pattern counts of test generation.

use super::rig::{Rig, circuit, require_agreement, table};
use crate::Result;

/// The yardstick of time is refsim on 32,768 random patterns. It also confirms what is detected.
pub(super) fn run(rig: &Rig) -> Result {
    table(
        "Test generation on one thread",
        &["Circuit", "Faults", "Redundant", "Aborted", "Patterns", "Time", "Over refsim's"],
    );
    for name in [
        "c2670", "c7552", "s1423", "s5378", "s9234", "s13207", "s15850", "s38417", "s38584", "b14",
        "b15", "b17",
    ] {
        let file = circuit(name);
        let ours = rig.once(&format!(
            "bistro atpg {file} --threads 1 -o tested.ir --vectors-out vectors.txt"
        ))?;
        require_agreement(
            name,
            &ours,
            &rig.once(&format!("refsim {file} --vectors vectors.txt"))?,
        )?;
        let ratio = ours.seconds / rig.once(&format!("refsim {file} --random 32768"))?.seconds;
        let counts = ["faults", "redundant", "aborted", "patterns"]
            .map(|key| ours.stats[key].to_string())
            .join(" | ");
        println!("| {name} | {counts} | {:.2} s | {ratio:.1} |", ours.seconds);
    }
    Ok(())
}
