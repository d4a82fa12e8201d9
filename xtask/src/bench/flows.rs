//! Measures the time and the memory of whole commands, and the coverage that reseeding gains.

use super::rig::{Measurement, Rig, circuit, refsim_on};
use super::table;
use super::tiling::write_tiled_circuit;
use crate::Result;

/// The arguments that read an AES core, which is mapped to the sky130 cell library.
const AES: &str =
    "corpus/mapped/sky130hd/aes_sky130hd.v --liberty corpus/liberty/sky130hd/sky130hd_tt.lib.gz";

/// Each stage of the default flow, and its arguments.
const STAGES: [(&str, &str); 7] = [
    ("read", "tiled.bench -o read.ir"),
    ("scan", "read.ir -o scan.ir"),
    ("tpi", "scan.ir -o tpi.ir"),
    ("bist", "stumps tpi.ir -o bist.ir"),
    ("tap", "bist.ir -o tap.ir"),
    ("write", "tap.ir --dir written"),
    ("check", "tap.ir --against read.ir"),
];

/// The gates to ask for in the small circuit of [`scale`], which gives four copies of b17.
const SMALL_GATES: usize = 120_000;

/// The gates to ask for in the large circuit of [`scale`]. This is the first size past a million
/// that has exactly ten times as many copies of b17 as a smaller one.
const LARGE_GATES: usize = 1_230_000;

pub(super) fn run(rig: &Rig) -> Result {
    whole_commands(rig)?;
    reseeding(rig)
}

fn whole_commands(rig: &Rig) -> Result {
    table::start("Whole commands", &["Job", "Time", "Over refsim's on s38417", "Memory"]);
    let jobs = [
        ("Reading sky130 and aes", format!("bistro read {AES} -o read.ir")),
        ("`flow` on aes", format!("bistro flow {AES}")),
        ("`flow` on s38417", format!("bistro flow {}", circuit("s38417"))),
    ];
    for (name, line) in jobs {
        let [job, yardstick] = rig.medians([line, refsim_on("s38417")])?;
        table::row(&[
            name.into(),
            format!("{:.2} s", job.seconds),
            format!("{:.1}", job.seconds / yardstick.seconds),
            format!("{:.0} MB", job.megabytes),
        ]);
    }
    Ok(())
}

fn reseeding(rig: &Rig) -> Result {
    table::start(
        "Reseeding after 32,768 patterns",
        &["Circuit", "Fault coverage before", "After", "Test coverage", "Seeds", "Bits each"],
    );
    for name in ["s9234", "s15850", "s38417"] {
        rig.run(&format!("bistro scan {} -o scanned.ir", circuit(name)))?;
        let bist = rig.run("bistro bist stumps scanned.ir --reseed -o seeded.ir")?;
        table::row(&[
            name.into(),
            format!("{:.2}%", bist.figure("fault_coverage_without_seeds")),
            format!("{:.2}%", bist.figure("fault_coverage")),
            format!("{:.2}%", bist.figure("test_coverage")),
            bist.text("seeds"),
            bist.text("seed_bits"),
        ]);
    }
    Ok(())
}

/// Shows how each stage of the default flow grows, on a million gates and on a tenth of that. The
/// last row is the whole flow on the large circuit.
pub(super) fn scale(rig: &Rig) -> Result {
    let few_copies = write_tiled_circuit(rig, SMALL_GATES)?;
    let small_runs = run_each_stage(rig)?;
    let many_copies = write_tiled_circuit(rig, LARGE_GATES)?;
    let large_runs = run_each_stage(rig)?;

    table::start(
        &format!("The default flow on {few_copies} and on {many_copies} copies of b17"),
        &["Stage", "Time, small", "Time, large", "Ratio", "Memory, large"],
    );
    for (number, (stage, _arguments)) in STAGES.iter().enumerate() {
        let small = &small_runs[number];
        let large = &large_runs[number];
        table::row(&[
            format!("`{stage}`"),
            format!("{:.2} s", small.seconds),
            format!("{:.1} s", large.seconds),
            format!("{:.1}", large.seconds / small.seconds),
            format!("{:.0} MB", large.megabytes),
        ]);
    }

    let flow = rig.run("bistro flow tiled.bench")?;
    println!("| `flow` | | {:.1} s | | {:.0} MB |", flow.seconds, flow.megabytes);
    Ok(())
}

/// Takes `tiled.bench` through the stages, and returns a measurement of each.
fn run_each_stage(rig: &Rig) -> Result<Vec<Measurement>> {
    let mut runs = Vec::new();
    for (stage, arguments) in STAGES {
        let line = format!("bistro {stage} {arguments}");
        // Choosing test points takes too long to repeat.
        if stage == "tpi" {
            runs.push(rig.run(&line)?);
        } else {
            runs.extend(rig.medians([line])?);
        }
    }
    Ok(runs)
}
