//! The internal test bus, beside Mukherjee's tables 4.13 and 4.16.

use super::rig::{Rig, table};
use crate::Result;

const ENCODINGS: [&str; 7] = ["random", "ic", "ow", "oc", "icoz", "icoc", "best"];
const SEEDS: usize = 3;

/// Each design, and either its plan or its recipe.
const DESIGNS: [(&str, &str); 10] = [
    ("plans/demo.v", "demo.tpf"),
    ("plans/pipeline.v", "balanced.tpf"),
    ("plans/pipeline.v", "unbalanced.tpf"),
    ("plans/pipeline.v", "bilbo.tpf"),
    ("designs/mac8.v", "stumps"),
    ("designs/crc8.bench", "partial-scan"),
    ("designs/traffic.blif", "circular"),
    ("designs/transceiver.v", "scan-atpg"),
    ("behaviour/gcd.vhd", "parallel"),
    ("behaviour/diffeq.vhd", "non-scan"),
];

pub(super) fn run(rig: &Rig) -> Result {
    let mut inputs = Vec::new();
    for (design, test) in DESIGNS {
        inputs.push(if test.ends_with(".tpf") {
            format!("testdata/{design} --plan testdata/plans/{test}")
        } else {
            let width = if design.ends_with(".vhd") { "--width 8" } else { "" };
            rig.once(&format!(
                "bistro flow testdata/{design} --recipe {test} {width} --no-tap --dir {test}"
            ))?;
            format!("{test}/design.ir")
        });
    }
    let tap =
        |input: &str, options: &str| rig.once(&format!("bistro tap {input} {options} -o chip.ir"));

    table(
        "Lines, symbols and PLA area of each bus",
        &["Test", "`direct`", "`standard`", "`compact`", "`subcompact`"],
    );
    for ((_, test), input) in DESIGNS.iter().zip(&inputs) {
        print!("| {test} |");
        for bus in ["direct", "standard", "compact", "subcompact"] {
            let stats = tap(input, &format!("--bus {bus}"))?.stats;
            print!(" {}, {}, {} |", stats["bus_lines"], stats["bus_symbols"], stats["pla_area"]);
        }
        println!();
    }

    table(
        "PLA area of the Sub-compact bus, mean of three seeds",
        &[&["Test"], &ENCODINGS[..], &["Saved", "Time of `best`"]].concat(),
    );
    let mut savings = 0.0;
    for ((_, test), input) in DESIGNS.iter().zip(&inputs) {
        let (mut areas, mut seconds) = ([0.0; ENCODINGS.len()], 0.0);
        for (seed, place) in
            (1..=SEEDS).flat_map(|seed| (0..ENCODINGS.len()).map(move |place| (seed, place)))
        {
            let run = tap(input, &format!("--encode {} --seed {seed}", ENCODINGS[place]))?;
            (areas[place], seconds) =
                (areas[place] + run.figure("pla_area") / SEEDS as f64, run.seconds);
        }
        let saved = 100.0 * (1.0 - areas[ENCODINGS.len() - 1] / areas[0]);
        savings += saved / DESIGNS.len() as f64;
        println!(
            "| {test} | {} | {saved:.0}% | {seconds:.1} s |",
            areas.map(|area| format!("{area:.0}")).join(" | ")
        );
    }
    println!("| The paper's Demo | 1275 | 987 | 1120 | 1131 | 1083 | 1083 | | 23% | |");
    println!(
        "\nOn average `best` is {savings:.1}% below `random`; the paper's best encoding is 24.4% below."
    );
    Ok(())
}
