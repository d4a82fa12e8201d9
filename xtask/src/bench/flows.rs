//! The time and the memory of reading and of whole flows.

use super::rig::{Rig, circuit, table};
use crate::Result;

const AES: &str =
    "corpus/mapped/sky130hd/aes_sky130hd.v --liberty corpus/liberty/sky130hd/sky130hd_tt.lib.gz";

/// The yardstick of time is refsim on s38417 with 32,768 random patterns.
pub(super) fn run(rig: &Rig) -> Result {
    table("Whole commands", &["Job", "Time", "Over refsim's on s38417", "Memory"]);
    let jobs = [
        ("Reading sky130 and aes", format!("bistro read {AES} -o read.ir")),
        ("`flow` on aes", format!("bistro flow {AES}")),
        ("`flow` on s38417", format!("bistro flow {}", circuit("s38417"))),
    ];
    for (name, line) in jobs {
        let [ours, reference] =
            rig.in_turn([line, format!("refsim {} --random 32768", circuit("s38417"))])?;
        println!(
            "| {name} | {:.2} s | {:.1} | {:.0} MB |",
            ours.seconds,
            ours.seconds / reference.seconds,
            ours.megabytes
        );
    }

    table(
        "Reseeding after 32,768 patterns",
        &["Circuit", "Fault coverage before", "After", "Test coverage", "Seeds", "Bits each"],
    );
    for name in ["s9234", "s15850", "s38417"] {
        rig.once(&format!("bistro scan {} -o scanned.ir", circuit(name)))?;
        let stats = rig.once("bistro bist stumps scanned.ir --reseed -o seeded.ir")?.stats;
        let [before, after, test] =
            ["fault_coverage_without_seeds", "fault_coverage", "test_coverage"]
                .map(|key| stats[key].as_f64().unwrap_or_default());
        println!(
            "| {name} | {before:.2}% | {after:.2}% | {test:.2}% | {} | {} |",
            stats["seeds"], stats["seed_bits"]
        );
    }
    Ok(())
}

/// Each stage of the default flow on a million gates and on a tenth of that, and then the whole flow.
pub(super) fn scale(rig: &Rig) -> Result {
    const STAGES: [(&str, &str); 7] = [
        ("read", "tiled.bench -o read.ir"),
        ("scan", "read.ir -o scan.ir"),
        ("tpi", "scan.ir -o tpi.ir"),
        ("bist", "stumps tpi.ir -o bist.ir"),
        ("tap", "bist.ir -o tap.ir"),
        ("write", "tap.ir --dir written"),
        ("check", "tap.ir --against read.ir"),
    ];
    let stages = |gates: usize| -> Result<_> {
        let tiles = super::simulation::tile(rig, gates)?;
        let runs = STAGES.iter().map(|(name, rest)| {
            let line = format!("bistro {name} {rest}");
            if *name == "tpi" { rig.once(&line) } else { rig.in_turn([line]).map(|[run]| run) }
        });
        Ok((tiles, runs.collect::<Result<Vec<_>>>()?))
    };
    // The first sizes past a million gates that are whole copies and exactly ten to one.
    let ((few, small), (many, large)) = (stages(120_000)?, stages(1_230_000)?);
    table(
        &format!("The default flow on {few} and on {many} copies of b17"),
        &["Stage", "Time, small", "Time, large", "Ratio", "Memory, large"],
    );
    for (((name, _), small), large) in STAGES.iter().zip(&small).zip(&large) {
        let ratio = large.seconds / small.seconds;
        println!(
            "| `{name}` | {:.2} s | {:.1} s | {ratio:.1} | {:.0} MB |",
            small.seconds, large.seconds, large.megabytes
        );
    }
    let whole = rig.once("bistro flow tiled.bench")?;
    println!("| `flow` | | {:.1} s | | {:.0} MB |", whole.seconds, whole.megabytes);
    Ok(())
}
