//! Measures the speed of fault simulation.

use super::rig::{Measurement, RANDOM_PATTERNS, Rig, circuit, refsim_on};
use super::table;
use super::tiling::write_tiled_circuit;
use crate::Result;

const CIRCUITS: [&str; 5] = ["s38417", "s38584", "b14", "b15", "b17"];

/// Compares Bistro's fault simulator with `refsim`. The two draw the same random patterns, so they
/// must also detect the same number of faults.
pub(super) fn beside_refsim(rig: &Rig) -> Result {
    table::start(
        "Fault simulation of 32,768 random patterns",
        &[
            "Circuit",
            "refsim",
            "One thread",
            "Speed-up",
            "Two threads gain",
            "Portable lanes",
            "Fault-free",
        ],
    );
    let mut product_of_speed_ups = 1.0;
    for name in CIRCUITS {
        let bistro = |flags| format!("bistro sim {} {RANDOM_PATTERNS} {flags}", circuit(name));
        let [reference, one_thread, two_threads, portable, fault_free] = rig.medians([
            refsim_on(name),
            bistro("--threads 1"),
            bistro("--threads 2"),
            bistro("--threads 1 --lanes portable"),
            bistro("--threads 1 --no-faults"),
        ])?;
        for run in [&one_thread, &two_threads, &portable] {
            run.require_same_counts(&reference, name)?;
        }

        let speed_up = reference.seconds / one_thread.seconds;
        product_of_speed_ups *= speed_up;
        table::row(&[
            name.into(),
            milliseconds(&reference),
            milliseconds(&one_thread),
            format!("{speed_up:.1}"),
            format!("{:.2}", one_thread.seconds / two_threads.seconds),
            milliseconds(&portable),
            milliseconds(&fault_free),
        ]);
    }

    let mean = product_of_speed_ups.powf(1.0 / CIRCUITS.len() as f64);
    println!("\nGeometric mean of the speed-ups: {mean:.1}");
    Ok(())
}

fn milliseconds(run: &Measurement) -> String {
    format!("{:.0} ms", 1e3 * run.seconds)
}

/// Shows whether the time grows in proportion to the circuit: it compares many copies of b17 in
/// one file with as many runs on one copy.
pub(super) fn on_a_million_gates(rig: &Rig) -> Result {
    let copies = write_tiled_circuit(rig, 1_000_000)?;
    let simulate = |file| rig.run(&format!("bistro sim {file} {RANDOM_PATTERNS} --threads 2"));
    let single = simulate(circuit("b17"))?;
    let tiled = simulate("tiled.bench".into())?;

    table::start(
        &format!("{copies} copies of b17, 32,768 random patterns, two threads"),
        &["Faults", "Time", "Memory", "Time over that of the copies apart"],
    );
    table::row(&[
        tiled.text("faults"),
        format!("{:.1} s", tiled.seconds),
        format!("{:.0} MB", tiled.megabytes),
        format!("{:.2}", tiled.seconds / (single.seconds * copies as f64)),
    ]);
    Ok(())
}
